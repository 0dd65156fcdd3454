"""What a band costs, how it resumes, and what it refuses."""

import tracemalloc

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.running import stepper_for
from hjframe.stepping.settings import Settings
from hjframe_plugins import Dirichlet, Eikonal, Neumann, Wall
from processes import printed

SQUARE = hj.Grid.uniform([(-1, 1)] * 2, 40)
DISC = shapely.Point(0, 0).buffer(1)


def test_a_step_touches_no_more_of_a_large_mesh_than_of_a_small_one():
    """Its temporary arrays, and the places at which it asks for the speed, tell."""

    def cost(half):
        asked, grid = [], hj.Grid.uniform([(-half, half)] * 2, 2 * half)
        speed = Eikonal(lambda x, y, t: asked.append(x.size) or 1 + np.sin(x / 9 + t) / 3)
        problem = hj.Problem(speed, grid, "abs(x) + abs(y) - 20", Wall(), lower="5 - hypot(x - 26, y)")
        stepper = stepper_for(problem, Settings(band=8, arrival=True), 5.0)
        for step in range(8):
            if step == 4:
                asked.clear()
                tracemalloc.start()
            stepper.step(5.0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak, max(asked), stepper.updates

    assert (np.array(cost(500)) < 1.6 * np.array(cost(100))).all()


@pytest.mark.parametrize(
    "problem",
    [
        lambda: hj.Problem("sin(3*y)*px - 2*x*py", SQUARE, "hypot(x - 0.2, y) - 0.4", "periodic"),
        lambda: hj.Problem("eikonal", hj.embed(DISC, cells=70), hj.signed_distance(shapely.Point(0.4, 0)), Wall()),
    ],
    ids=["flow", "source"],
)
def test_a_resumed_run_has_the_same_bits(problem, tmp_path):
    options, times = {"band": 4, "arrival": True}, [0.05, 0.5, 1.2]
    whole = hj.solve(problem(), times, **options)
    for count in 1, 2, 3:
        parts = hj.solve(problem(), times[:count], output=tmp_path / "front.run", resume=True, **options)
    np.testing.assert_array_equal(parts.values, whole.values)
    np.testing.assert_array_equal(parts.arrival, whole.arrival)


@pytest.mark.parametrize(("hamiltonian", "most"), [("x*py - y*px", 3400), ("py", 2200)])
def test_a_band_visits_few_nodes_beyond_its_thickness(hamiltonian, most):
    """Within 8 cells of this circle lie 1,500 nodes. The kink at the band's edge leaves a tail beyond them."""
    problem = hj.Problem(hamiltonian, hj.Grid.uniform([(-1, 1)] * 2, 200), "hypot(x - 0.5, y) - 0.15", "periodic")
    stepper = stepper_for(problem, Settings(band=8), 2.0)
    while stepper.time < 2:
        stepper.step(2.0)
    assert stepper.space.subdomain.active.size < most


@pytest.mark.study
def test_threads_do_not_change_the_bits():
    code = """
import numba, hjframe as hj
grid = hj.Grid.uniform([(-1, 1)] * 3, 50)
problem = hj.Problem("sqrt(px**2 + py**2 + pz**2) + x*py", grid, "sqrt((x - 0.4)**2 + y**2 + z**2) - 0.4", "periodic")
three = hj.solve(problem, 0.1, band=5).values
numba.set_num_threads(1)
print((three == hj.solve(problem, 0.1, band=5).values).all())"""
    assert printed(code, NUMBA_NUM_THREADS="3") == ["True"]


@pytest.mark.parametrize(
    ("stated", "options", "cause"),
    [
        ({"hamiltonian": "hypot(px, py) - 1"}, {}, r"moves a flat φ.*H\(0\) is -1"),
        ({"hamiltonian": "px + where(hypot(x - 0.9, y) < 0.01, t, 0)"}, {}, r"H\(0\) is .* at \(0.9, 0\)"),
        ({"hamiltonian": "hypot(px, py) + phi"}, {}, "depends on φ"),
        ({"hamiltonian": "px**2 + py**2"}, {}, "not proportional"),
        ({"hamiltonian": "px - pxx - pyy"}, {}, "second derivatives do not move each level"),
        ({"hamiltonian": "-pxx", "mesh": hj.embed(DISC, cells=20), "boundary": Neumann(0)}, {}, "embedded domain"),
        ({"boundary": Dirichlet(1)}, {}, "Dirichlet condition's data"),
        ({"boundary": Neumann(0.5)}, {}, "Neumann condition's data"),
        ({"mesh": hj.Grid([np.sinh(np.linspace(-1, 1, 20))] * 2)}, {}, "graded"),
        ({}, {"cfl": 2}, "CFL number up to 1.3.*Lower cfl"),
        ({}, {"dt": 0.2}, "Lower dt"),
        ({}, {"order": 1}, "short kernel"),
        ({}, {"beta": 1}, "beta asks for the long kernel"),
        ({}, {"scheme": "paper"}, "paper"),
        ({}, {"tolerance": 1e-3}, "tolerance"),
        *(({}, {"band": band}, "band must be a number of cells") for band in (2, 0, True, 8.5, "8")),
    ],
)
def test_what_a_band_cannot_serve_is_refused_before_anything_is_written(stated, options, cause, tmp_path):
    usual = {"hamiltonian": "eikonal", "mesh": SQUARE, "initial": "hypot(x, y) - 0.3", "boundary": "periodic"}
    with pytest.raises(hj.HJError, match=cause):
        hj.solve(hj.Problem(**usual | stated), 1, output=tmp_path / "front.run", **{"band": 8} | options)
    assert not list(tmp_path.iterdir())


def test_a_case_file_takes_a_band(tmp_path):
    (case := tmp_path / "case.toml").write_text("""
[problem]
hamiltonian = "eikonal"
initial = "abs(x) - 0.2"
boundary = "periodic"
[mesh]
bounds = [[-1, 1]]
cells = 200
[solve]
times = 0.3
band = 6
[output]
picture = false
""")
    printed(f"import sys, hjframe.cli; sys.argv = ['hjframe', 'run', {str(case)!r}]; hjframe.cli.main()")
    values = hj.load(next(tmp_path.rglob("*.run"))).values[-1]
    assert abs(values[150]) < 1e-3 and 0.04 < values.max() < 0.07
