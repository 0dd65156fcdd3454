"""An embedded domain on any number of ranks gives the solution of one process."""

import functools
import sys

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.case import read_case
from hjframe.cli import main
from hjframe.distributed.strips import balanced_cuts
from hjframe_geometry.embedding import lay_out
from mpi_runs import mpiexec, needs_mpi, run_all, solutions
from references.outlines import COASTS, coast
from vtk_files import VtkFile, series

pytestmark = needs_mpi

# Long and thin, so that few nodes make strips which are far wider than their overlap.
_X = np.linspace(-6, 6, 90)
_BANKS = [np.c_[_X, 0.5 + 0.1 * np.sin(2 * _X)], np.c_[_X, -0.5 + 0.15 * np.sin(3 * _X) ** 3][::-1]]
RIVER = shapely.Polygon(np.vstack(_BANKS)) - shapely.Point(0.05, 0).buffer(0.23) - shapely.box(-3.2, -0.1, -1.9, 0.12)
DOMAIN = f'domain = {{wkt = "{RIVER.wkt}"}}\n'
MESH = DOMAIN + "cells = 331"
GRADED = DOMAIN + (
    'axes = [{bounds = [-6, 6], cells = 331, grading = "s + 0.03*sin(2*pi*s)"}, {bounds = [-0.7, 0.7], cells = 30}]'
)
FRONT, BURGERS = "sqrt(px**2 + py**2)", "(px + py + 1)**2/2"
RINGS, WAVE = "sqrt(sin(x)**2 + (y - 0.3)**2) - 0.15", "-0.3*cos(pi*(x + y))"
VALUE = '{name = "dirichlet", value = "-0.3*cos(pi*(x + y - 2*t)) - t/2"}'
SLOPE, WALL, OPEN = '{name = "neumann", value = 0}', '"state-constraint"', '"extrapolation"'
REGION = '[[problem.regions]]\nshape = {box = [5, -1, 7, 1]}\nboundary = {name = "neumann", value = "0.1*sin(t + y)"}'


def case(hamiltonian, initial, boundary, solve, mesh=MESH, problem="", output="vtk = false\npicture = false"):
    initial = initial if initial.startswith("{") else f'"{initial}"'
    return (
        f'[problem]\nhamiltonian = "{hamiltonian}"\ninitial = {initial}\nboundary = {boundary}\n{problem}\n'
        f"[mesh]\n{mesh}\n[solve]\n{solve}\n[output]\n{output}\n"
    )


CASES = {
    "front": case(
        FRONT, RINGS, SLOPE, "times = [0, 0.2, 0.4]\narrival = true", output="gradient = true\npicture = false"
    ),
    "long-front": case(FRONT, RINGS, WALL, "cfl = 2\ntimes = 0.3"),
    "dirichlet": case(BURGERS, WAVE, VALUE, "times = 0.2"),
    "regions": case(BURGERS, WAVE, f"{{exterior = {VALUE}, holes = {OPEN}}}", "times = 0.05", problem=REGION),
    "graded": case(BURGERS, WAVE, VALUE, "cfl = 0.6\ntimes = 0.05", GRADED),
    "very-long": case(BURGERS, WAVE, SLOPE, "cfl = 20\ntimes = 0.3"),
    "speeding-up": case("(0.2 + 9*t)*px + py/9", WAVE, OPEN, "dt = 0.03\ntimes = [0.06, 0.24]\narrival = true"),
    "tolerance": case(BURGERS, WAVE, SLOPE, "tolerance = 1e-2\ntimes = 0.04"),
    "obstacle": case(FRONT, RINGS, WALL, "steady = 1e-3\ntimes = 3", problem="lower = -0.1"),
    "heat": case("px - 0.01*(pxx + pyy)", WAVE, VALUE, "times = 0.1"),
    "by-point": case(FRONT, '{file = "by-point.npy"}', SLOPE, "times = 0.03"),
    "by-node": case(FRONT, '{file = "by-node.npy"}', SLOPE, "times = 0.03"),
}
CORE = ["front", "long-front", "dirichlet"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("strips")
    for name, text in CASES.items():
        (folder / f"{name}.toml").write_text(text)
    mesh = read_case(folder / "front.toml").mesh.build()
    for name, points in ("by-point", mesh.points), ("by-node", mesh.grid.points):
        np.save(folder / f"{name}.npy", np.sin(points @ [3, 1]))
    return folder


@functools.cache
def alone(path):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["run", str(path), "-q", "--out", str(path.parent / "alone")])
    return hj.load(path.parent / "alone" / f"{path.stem}.run")


def assert_same_cells(split, whole):
    def in_order(frame):
        """Points that lie on a cut are in two pieces."""
        return np.unique(frame.points, axis=0, return_index=True)[1]

    assert len(split.cell_sizes(2)) == len(whole.cell_sizes(2))
    assert split.cell_sizes(2).sum() == pytest.approx(RIVER.area, rel=1e-12)
    np.testing.assert_array_equal(split.points[in_order(split)], whole.points[in_order(whole)])
    for field in "phi", "grad_phi", "arrival":
        np.testing.assert_allclose(split.field(field)[in_order(split)], whole.field(field)[in_order(whole)], atol=1e-8)


@pytest.mark.parametrize(
    ("ranks", "names"),
    [
        pytest.param(2, CORE, marks=pytest.mark.study),
        (3, [*CORE, "by-point"]),
        pytest.param(4, CORE, marks=pytest.mark.study),
        pytest.param(3, CASES, marks=pytest.mark.study),
    ],
    ids=["2", "3", "4", "3-all"],
)
def test_ranks_match_one_process(ranks, names, folder, tmp_path):
    expected = {name: alone(folder / f"{name}.toml") for name in names}
    apart = {}
    for name, split in solutions(ranks, names, folder, tmp_path).items():
        one = expected[name]
        assert (split.steps, split.safeguarded) == (one.steps, pytest.approx(one.safeguarded, abs=1e-3)), name
        if one.arrival is not None:
            np.testing.assert_allclose(split.arrival, one.arrival, rtol=0, atol=1e-8)
        apart[name] = np.abs(split.values - one.values).max()
        print(f"{name:12} {one.steps:3} steps  {apart[name]:.1e}")
    assert {name: error for name, error in apart.items() if not error < 1e-9} == {}
    assert_same_cells(*(VtkFile(series(place / "front.pvd")[-1][1]) for place in (tmp_path, folder / "alone")))


@pytest.mark.study
@pytest.mark.parametrize("name", COASTS)
def test_ranks_match_one_process_on_a_coast(name, tmp_path):
    mesh = f'domain = {{wkt = "{coast(name).wkt}"}}\ncells = 700'
    rings = "sqrt(sin(5*x)**2 + sin(5*y)**2)/5 - 0.05"
    cases = {
        "front": case(FRONT, rings, SLOPE, "times = 0.1", mesh),
        "wall": case(FRONT + " + px/2", rings, WALL, "cfl = 2.5\ntimes = 0.05", mesh),
        "waves": case(BURGERS, WAVE, VALUE, "times = 0.02", mesh),
        "curvature": case(
            FRONT + " - 0.001*(pxx*py**2 - 2*pxy*px*py + pyy*px**2)/(px**2 + py**2 + 1e-6)",
            rings,
            SLOPE,
            "times = 0.005",
            mesh,
        ),
    }
    for each, text in cases.items():
        (tmp_path / f"{each}.toml").write_text(text)
    expected = {each: alone(tmp_path / f"{each}.toml") for each in cases}
    outcomes = run_all(4, {each: ["run", f"{each}.toml", "-q"] for each in cases}, tmp_path)
    apart = {}
    for each, one in expected.items():
        assert outcomes[each].statuses == [0] * 4, outcomes[each].printed
        apart[each] = np.abs(hj.load(tmp_path / "out" / f"{each}.run").values - one.values).max()
    print(name, apart)
    assert max(apart.values()) < 1e-8


@pytest.mark.parametrize("ranks", [2, 3, 7, 40])
def test_ranks_have_equal_nodes_but_for_a_column(ranks):
    skeleton = lay_out(shapely.Polygon([(0, 0), (4, 1), (0, 2)]) | shapely.box(9, 0, 10, 1), None, 500, None)
    counts = np.diff(skeleton.column_starts[balanced_cuts(skeleton, ranks)])
    assert np.abs(counts - skeleton.node_count / ranks).max() <= np.diff(skeleton.column_starts).max()


def test_each_rank_gets_a_column_however_uneven_they_are():
    skeleton = lay_out(
        shapely.box(0, 0, 1.5, 50) | shapely.box(0, 0, 5.5, 1.5),
        None,
        None,
        hj.Grid.uniform([(0, 6), (0, 50)], [6, 50]),
    )
    assert np.diff(skeleton.column_starts[balanced_cuts(skeleton, 5)]).tolist() == [49, 1, 1, 1, 1]


# Each rank says how many nodes it holds as it begins a step. The run is stopped between frames, and resumed.
EACH_RANK = """
import pytest
from hjframe.cli import main
from hjframe.stepping.stepper import Stepper
from hjframe.io.storage import recorders

step, held = Stepper.step, []

def interrupted(stepper, until):
    held.append(stepper.mesh.node_count / stepper.mesh.whole.node_count)
    if len(held) == 4:
        raise KeyboardInterrupt
    step(stepper, until)

Stepper.step, recorders.CHECKPOINT_SECONDS = interrupted, 0
for options, status in ([], 130), (["--resume"], 0):
    with pytest.raises(SystemExit, match=f"^{status}$"):
        main(["run", "speeding-up.toml", "-q", "--out", "resumed", *options])
assert held[0] < 0.6 and held[0] < held[-1], held
"""


@pytest.mark.study
def test_a_run_resumes_and_widens_its_overlap_as_it_must(folder):
    expected = alone(folder / "speeding-up.toml")
    launch = mpiexec(2, sys.executable, "-c", EACH_RANK, folder=folder)
    assert launch.returncode == 0, launch.stdout
    np.testing.assert_allclose(hj.load(folder / "resumed/speeding-up.run").values, expected.values, rtol=0, atol=1e-9)
