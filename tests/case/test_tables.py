import numpy as np
import pytest
import shapely

import hjframe as hj
from cases import stated
from hjframe import registry
from hjframe.case import read_case
from hjframe.running import Run
from made_solutions import POND


@pytest.fixture
def case(tmp_path):
    def read(mesh, problem='hamiltonian = "px"\ninitial = 0\nboundary = "periodic"', solve="times = 1"):
        (tmp_path / "case.toml").write_text(f"[mesh]\n{mesh}\n[problem]\n{problem}\n[solve]\n{solve}")
        return read_case(tmp_path / "case.toml")

    return read


def solved(case):
    problem, settings, times = stated(case)
    (run := Run(problem, settings, times)).open()
    run.finish()
    return run.solution()


def test_axes_are_listed_uniform_or_graded(case):
    axes = "axes = [[0, 1, 3], {bounds = [0, 'pi'], cells = 2}, {bounds = [1, 8], cells = 3, grading = '8**s'}]"
    listed, uniform, graded = case(axes).mesh.build().axes
    assert (listed.tolist(), uniform.tolist()) == ([0, 1, 3], [0, np.pi / 2, np.pi])
    np.testing.assert_allclose(graded, [1, 2, 4, 8])
    with pytest.raises(hj.HJError, match="increase as s goes"):
        case(axes.replace("8**s", "sin(3*s)")).mesh.build()


@pytest.mark.parametrize(
    ("background", "shape"),
    [
        ("cells = 8", (9, 5)),
        ("spacing = 0.25", (17, 9)),
        ("bounds = [[-1, 5], [-1, 3]]\ncells = [9, 7]", (10, 8)),
    ],
)
def test_a_domain_is_built_from_shapes_in_any_background(case, background, shape):
    domain = """domain.wkt = "POLYGON ((0 0, 3 0, 3 2, 0 2, 0 0))"
domain.plus = [{box = [2, 0, 4, 2]}]
domain.minus = [{disc = [2, 1, 0.4]}]"""
    mesh = case(f"{domain}\n{background}").mesh.build()
    assert mesh.grid.shape == shape
    assert mesh.domain.area == pytest.approx(8 - np.pi * 0.16, rel=1e-5)


@pytest.mark.parametrize(
    ("times", "expected"),
    [("2", [0, 2]), ("[0.5, '3/2']", [0.5, 1.5]), ("{start = 1, end = 2, frames = 3}", [1, 1.5, 2])],
)
def test_times(case, times, expected):
    assert case("bounds = [[0, 1]]\ncells = 8", solve=f"times = {times}").solve.times.build().tolist() == expected


def test_a_grid_case_gives_what_python_gives(case, tmp_path):
    grid = hj.Grid.uniform([(0, 3)], 20)
    np.save(tmp_path / "start.npy", np.sin(grid.axes[0]))
    np.save(tmp_path / "speed.npy", 1 + grid.axes[0] / 3)
    problem = """
hamiltonian = {name = "eikonal", speed = {file = "speed.npy"}}
initial = {file = "start.npy"}
boundary = {"x-" = {name = "dirichlet", value = "-t"}, "x+" = "extrapolation"}
lower = -0.3
upper = "0.9 - t/10"
"""
    solve = "times = 0.5\ncfl = 0.7\norder = 2\nbeta = 0.8\nquadrature = 'linear'"
    same = hj.Problem(
        registry.create("hamiltonian", "eikonal", speed=1 + grid.axes[0] / 3),
        grid,
        np.sin,
        {"x-": registry.create("boundary", "dirichlet", value="-t"), "x+": "extrapolation"},
        lower=-0.3,
        upper="0.9 - t/10",
    )
    expected = hj.solve(same, 0.5, cfl=0.7, order=2, beta=0.8, quadrature="linear")
    assert np.array_equal(solved(case("bounds = [[0, 3]]\ncells = 20", problem, solve)).values, expected.values)


def test_an_embedded_case_gives_what_python_gives(case, tmp_path):
    (tmp_path / "shapes").mkdir()
    (tmp_path / "shapes" / "pond.geojson").write_text(shapely.to_geojson(POND))
    problem = """
hamiltonian = "sqrt(px**2 + py**2)"
initial.signed_distance.box = [-1, -1, 0.5, 3]
boundary = {name = "neumann", value = 0}
regions = [{shape.box = [-1, -1, 0.01, 3], boundary = {name = "dirichlet", value = "-0.5 - t"}}]
"""
    wall = registry.create("boundary", "neumann", value=0)
    inlet = registry.create("boundary", "dirichlet", value="-0.5 - t")
    same = hj.Problem(
        "sqrt(px**2 + py**2)",
        hj.embed(hj.read_domain(tmp_path / "shapes" / "pond.geojson"), cells=24),
        hj.signed_distance(shapely.box(-1, -1, 0.5, 3)),
        {"exterior": wall, "holes": wall, shapely.box(-1, -1, 0.01, 3): inlet},
    )
    mesh = "domain = 'shapes\\pond.geojson'\ncells = 24"
    assert np.array_equal(solved(case(mesh, problem)).values, hj.solve(same, 1).values)


def test_an_array_of_objects_is_not_unpickled(case, tmp_path):
    np.save(tmp_path / "start.npy", np.array([{}]))
    problem = 'hamiltonian = "px"\ninitial.file = "start.npy"\nboundary = "periodic"'
    with pytest.raises(hj.HJError, match="not an array of numbers"):
        stated(case("bounds = [[0, 1]]\ncells = 8", problem))
