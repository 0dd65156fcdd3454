"""Any dynamics with finite sets of inputs, warm starts, and paths along real coasts."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.cli import main
from hjframe_plugins import ControlAffine, ControlSystem, Wall
from references.outlines import FOLDER, outline
from references.paths import middle_of

GRID, CELL = hj.Grid.uniform([(-1, 1)] * 2, 80), 0.025
HEADINGS, TIMES, HARBOUR = np.arange(48) * np.pi / 24, np.linspace(0, 0.6, 25), "hypot(x - 0.2, y) - 0.15"
AFFINE = ControlAffine(["0.4*y", 0], {"radius": 1})
BOATS = {
    "text": ControlSystem(["cos(u) + 0.4*y", "sin(u)"], {"u": HEADINGS}),
    "functions": ControlSystem([lambda x, y, u: np.cos(u) + 0.4 * y, "sin(u)"], {"u": HEADINGS}),
}


@pytest.mark.study
@pytest.mark.parametrize("spelling", BOATS)
def test_a_boat_with_48_headings(spelling):
    problems = [
        hj.Reachability(boat, GRID, HARBOUR, tube=True, obstacle="hypot(x + 0.2, y - 0.3) - 0.1")
        for boat in (BOATS[spelling], AFFINE)
    ]
    tube, affine = (hj.solve(problem, TIMES) for problem in problems)
    gap = shapely.hausdorff_distance(tube.contour(), affine.contour()) / CELL
    print(gap, tube.scheme)
    assert gap < 0.5
    for start in GRID.points[(tube.values[-1] < -CELL) & (tube.values[-4] > -CELL)][::60]:
        path = problems[0].trajectory(tube, start)
        assert path.reached and path.clearance > -0.2 * CELL and np.isin(path.controls, HEADINGS).all()


def test_a_boat_that_goes_along_the_axes_reaches_a_rounded_diamond():
    boat = ControlSystem(["cos(u)", "sin(u)"], {"u": HEADINGS[::12]})
    problem = hj.Reachability(boat, GRID, "hypot(x, y) - 0.15", tube=True)
    tube, exact = hj.solve(problem, TIMES), shapely.Point(0, 0).buffer(0.6, quad_segs=1).buffer(0.15)
    assert shapely.hausdorff_distance(tube.contour(), exact.boundary) < 0.5 * CELL
    assert problem.trajectory(tube, [0.4, 0.3]).reached


def brute_force(rates, signs, p, x, t):
    gains = np.array(
        [[[-(p * rates(*x, t, u, w, d)).sum(axis=0) for d in (-1, 0.5, 2)] for u in (-1, 1)] for w in (0, 1, 2)]
    )
    return signs[0] * (signs[0] * signs[1] * (signs[1] * gains).max(axis=2)).max(axis=(0, 1))


@pytest.mark.parametrize("as_function", [False, True])
@pytest.mark.parametrize(
    ("minimiser", "signs"), [("control", (1, -1)), ("disturbance", (-1, 1)), ("both", (1, 1)), ("neither", (-1, -1))]
)
def test_the_control_moves_first(minimiser, signs, as_function):
    first = (lambda x, y, t, u, d: (u - d) ** 2 * y + t) if as_function else "(u - d)**2*y + t"
    game = ControlSystem(
        [first, "sin(x*w) + u"], {"u": [-1, 1], "w": range(3)}, {"d": [-1, "1/2", 2]}, minimiser, horizon=3
    )
    game = game if as_function else pickle.loads(pickle.dumps(game))
    p, x = np.random.default_rng(0).normal(size=(2, 2, 50))
    exact = brute_force(lambda x, y, t, u, w, d: [(u - d) ** 2 * y + t, np.sin(x * w) + u], signs, p, x, 2)
    assert game(p, x, 1) == pytest.approx(exact) and not game.steady
    assert -(p * game.velocity(x, *game.inputs(p, x, 1), 1)).sum(axis=0) == pytest.approx(exact)


def test_a_game_in_a_case_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.toml").write_text("""
        mesh = { bounds = [[-2, 2]], cells = 200 }
        solve.times = 0.5
        output = { picture = false, vtk = false }
        [problem]
        hamiltonian.name = "control-system"
        hamiltonian.rates = ["u**3 + d"]
        hamiltonian.control.u = [-1, 0, 1]
        hamiltonian.disturbance.d = [-0.4, 0.4]
        target = "abs(x) - 0.2"
        initial = "abs(x) - 0.5"
        tube = true
        boundary = "extrapolation"
    """)
    with pytest.raises(SystemExit, match="0"):
        main(["run", "a.toml"])
    assert hj.load("out/a.run").sample([-0.8, 0.8]) == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((["u + v"], {"u": [1]}), "'v'"),
        ((["u"], {"u": []}), "list of values"),
        ((["u"], {"u": [np.nan]}), "finite"),
        ((["u"], {"u": [1], "v": [1]}), "No rate depends on the input 'v'"),
        ((["x"], {"x": [1]}), "cannot be called 'x'"),
        ((["u"], {"u": [1]}, {"u": [1]}), "cannot be called 'u'"),
        ((["u*t"], {"u": [1]}), "horizon"),
        ((["u*v"], {"u": range(50), "v": range(50)}), "2,500 combinations"),
        (([lambda x, v, w: v], {"u": [1]}), "It must take"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(hj.HJError, match=cause):
        ControlSystem(*arguments)


@pytest.mark.parametrize("direction", ["backward", "forward"])
@pytest.mark.parametrize("given", ["array", "coarser solution"])
def test_a_warm_start(given, direction):
    boat, coarse = ControlAffine(["0.4*y", 0], {"radius": 1}, direction=direction), hj.Grid.uniform([(-1, 1)] * 2, 50)
    cold = hj.Reachability(boat, GRID, HARBOUR, tube=True)
    whole = hj.solve(cold, TIMES)
    initial = (
        whole.values[16] if given == "array" else hj.solve(hj.Reachability(boat, coarse, HARBOUR, tube=True), TIMES[16])
    )
    warm = hj.Reachability(boat, GRID, HARBOUR, tube=True, initial=initial)
    rest = hj.solve(warm, TIMES[:9])
    assert shapely.hausdorff_distance(rest.contour(), whole.contour()) < 0.1 * CELL
    assert warm.optimal_inputs(rest, [-0.4, 0.2])[0] == pytest.approx(
        cold.optimal_inputs(whole, [-0.4, 0.2])[0], abs=0.02
    )
    for start in [-0.4, 0.2], [0, 0.1], [0.2, 0]:
        path, other = warm.trajectory(rest, start), cold.trajectory(whole, start)
        assert path.reached and np.ptp(path.times) == pytest.approx(np.ptp(other.times), abs=CELL)
        assert np.abs(path.states[[0, -1]] - other.states[[0, -1]]).max() < CELL


def strandings(domain, cells, harbour, count, starts=()):
    mesh, current = hj.embed(domain, cells=cells), [0.2, 0.1] if count else [0, 0]
    cell, end = mesh.spacing[0], 0.8 * np.diff(mesh.bounds).max()
    target = hj.signed_distance(shapely.Point(harbour).buffer(3 * cell))
    problem = hj.Reachability(ControlAffine(current, {"radius": 1}), mesh, target, Wall(), tube=True)
    tube, random = hj.solve(problem, np.linspace(0, end, 41)), np.random.default_rng(cells)
    # Those on the outline and near the tube's edge are the hardest.
    for frame in (40, 25) if count else ():
        held = np.flatnonzero(tube.values[frame] < -2 * cell)
        hardest = held[np.argsort(-tube.values[frame, held])[:count]]
        chosen = [*hardest, *random.choice(held, count), *random.choice(held[held >= mesh.node_count], count)]
        starts = [*starts, *((mesh.points[k], frame) for k in chosen)]
    paths = [(start, problem.trajectory(tube, start, time=tube.times[frame])) for start, frame in starts]
    room = domain.buffer(1e-6 * cell)
    return [
        start for start, path in paths if not (path.reached and room.covers(shapely.LineString([start, *path.states])))
    ]


@pytest.mark.skipif(not (FOLDER / "lake_superior.geojson").exists(), reason=f"Lake Superior is not in {FOLDER}")
def test_the_boat_gets_through_the_channel_of_lake_superior():
    lake = hj.project(outline("lake_superior.geojson"), "+proj=aeqd +lon_0=-88.2 +lat_0=47.7")
    start, harbour = (hj.project(shapely.Point(place), lake).coords[0] for place in ((-88.2, 46.98), (-91.9, 46.78)))
    assert strandings(lake, 200, harbour, 0, [(start, 40)]) == []


def test_a_boat_gets_through_a_bent_channel_that_is_narrower_than_a_cell():
    channel = shapely.LineString([(0.9, 0.5), (1.2, 0.52), (1.3, 0.7), (1.6, 0.69)]).buffer(0.015)
    lakes = shapely.union_all([shapely.box(0, 0, 1, 1), channel, shapely.box(1.5, 0, 2.5, 1)])
    assert strandings(lakes, 50, (1.8, 0.6), 0, [((0.7, 0.2), 40)]) == []


@pytest.mark.study
def test_paths_that_start_on_a_rough_coast_stay_inside():
    domain = outline("iceland.geojson")
    assert strandings(domain, 50, middle_of(domain), 3) == []


@pytest.mark.study
@pytest.mark.parametrize("cells", [150, 220, 300])
@pytest.mark.parametrize(
    "name", ["iceland.geojson", "italy.geojson", "lake_superior.geojson", "south_africa.geojson", "manicouagan.wkt"]
)
def test_every_path_along_a_coast_arrives(name, cells):
    domain = outline(name)
    assert strandings(domain, cells, middle_of(domain), 3) == []


def test_the_safety_filter():
    example = runpy.run_path(Path(__file__).parents[2] / "docs/examples/safety/safety_filter.py")
    problem, solution = example["clearances"](66)
    for seed in range(3):
        careless, filtered = (example["drive"](problem, each, 40, seed) for each in (None, solution))
        assert not example["FLOOR"].contains(shapely.LineString(careless[:2].T))
        assert example["FLOOR"].buffer(-0.05).contains(shapely.LineString(filtered[:2].T)) and filtered[3].mean() < 0.5
