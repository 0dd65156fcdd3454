"""A user's script: the five sample plugins by name, from Python and from a case file, on both kinds of mesh.

It never imports the sample, so it works only where that package's entry point is visible.
"""

import contextlib
import io
from pathlib import Path

import numpy as np
import shapely

import hjframe as hj
from hjframe import registry
from hjframe.cli import main

# With these speeds the ellipse is a circle, which grows at 0.6 and drifts at 0.4.
SPEEDS = {"head": 1.0, "back": 0.2, "flank": 0.6}
DISTANCE = "hypot(x + 3 - 0.4*t, y)"
EXACT = f"{DISTANCE} - 0.6*t"
DATA = f"(nx*(x + 3 - 0.4*t) + ny*y)/{DISTANCE} + 2*({EXACT})"
POND = shapely.Point(0, 0).buffer(1, quad_segs=64)

CASE = f"""
[problem]
hamiltonian = {{ name = "wind-front", head = 1.0, back = 0.2, flank = 0.6 }}
initial = "{EXACT}"
boundary = {{ name = "robin", rate = 2, data = "{DATA}" }}

[solve]
times = 0.5
flux = "central-upwind"
quadrature = "cubic"
integrator = "ssprk43"

[output]
picture = false

[mesh]
cells = 24
"""
MESHES = {
    "grid": (hj.Grid.uniform([(-1, 1), (-1, 1)], 24), "bounds = [[-1, 1], [-1, 1]]"),
    "embedded": (hj.embed(POND, cells=24), f'domain = {{ wkt = "{POND.wkt}" }}'),
}


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main(arguments)
        except SystemExit as ending:
            assert ending.code == 0
    return printed.getvalue()


listed = [line.split("(")[0].strip() for line in command("plugins").splitlines() if "from hjframe-sample" in line]
assert listed == ["wind-front", "central-upwind", "cubic", "robin", "ssprk43", "spot-fires", ".circles"], listed

for name, (mesh, table) in MESHES.items():
    front = registry.create("hamiltonian", "wind-front", **SPEEDS)
    problem = hj.Problem(front, mesh, EXACT, registry.create("boundary", "robin", rate=2, data=DATA))
    scheme = {"flux": "central-upwind", "quadrature": "cubic", "integrator": "ssprk43"}
    values = hj.solve(problem, 0.5, **scheme).values[-1]
    x, y = mesh.coordinates
    error = np.abs(values - (np.hypot(x + 2.8, y) - 0.3)).max()
    print(f"{name}: the error is {error:.1e}")
    assert error < 1e-3
    for built_in in ({"flux": "lax-friedrichs"}, {"quadrature": "linear"}, {"integrator": "ssprk3"}):
        assert not np.array_equal(hj.solve(problem, 0.5, **scheme | built_in).values[-1], values)

    Path(f"{name}.toml").write_text(CASE + table, encoding="utf-8")
    command("run", f"{name}.toml", "--quiet")
    np.testing.assert_allclose(hj.load(f"out/{name}.run").values[-1], values, rtol=1e-9)

    # The bare names take the default parameters, with which the fire's head runs at 1.
    fire = hj.solve(hj.Problem("wind-front", mesh, "hypot(x, y) - 0.3", "robin"), 0.3, **scheme)
    assert abs(fire.sample([0.6, 0])) < 0.02

Path("pond.circles").write_text("0 0 1\n1.5 0 1\n", encoding="utf-8")
Path("spots.toml").write_text(
    """
problem = { hamiltonian = "eikonal", initial = "hypot(x, y) - 0.22", boundary = "state-constraint" }
mesh = { domain = "pond.circles", spacing = 0.05 }
solve = { times = 0.3, arrival = true, hooks = [{ name = "spot-fires", jump = [1.2, 0] }] }
output = { picture = false }
""",
    encoding="utf-8",
)
command("run", "spots.toml", "--quiet")
assert abs(hj.load("out/spots.run").arrival_at([1.65, 0]) - 0.25) < 0.02
