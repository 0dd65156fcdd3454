"""The estimated error against the true one."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import ControlAffine, Dirichlet, Eikonal, Wall
from references.wedges import KINDS, draw

WAVE = "sin(2*pi*(x - t) + 2*pi*(y - t/2))"


def effectivity(problem, end, exact, **options):
    estimate = hj.estimate_error(problem, end, **options)
    errors = np.abs(estimate.solution.values[-1] - exact)
    print(f"mean {estimate.mean / errors.mean():.2f}, max {estimate.max / errors.max():.2f} of the truth. {estimate}")
    return estimate.mean / errors.mean(), estimate


@pytest.mark.parametrize(
    "options", [{}, {"cfl": 0.3}, {"dt": 0.02}, {"tolerance": 1e-3}, {"scheme": "monotone", "cfl": 0.5}]
)
@pytest.mark.parametrize(("cells", "as_array"), [(64, False), (64, True), (75, True)])
def test_a_smooth_wave(cells, as_array, options):
    grid = hj.Grid.uniform([(0, 1)] * 2, cells)
    phase = 2 * np.pi * grid.points.sum(axis=-1)
    problem = hj.Problem("px + py/2", grid, np.sin(phase) if as_array else WAVE, "periodic")
    ratio, estimate = effectivity(problem, 0.2, np.sin(phase - 0.6 * np.pi), **options)
    # A tolerance makes steps of several lengths, and the coarser runs know only their mean.
    assert (1 / 5 if "tolerance" in options else 1 / 3) < ratio < 5
    assert estimate.order == pytest.approx(1, abs=0.3) if "scheme" in options else estimate.order > 2


@pytest.mark.parametrize("cells", [60, 61])
def test_a_smooth_wave_on_a_disc(cells):
    mesh, wave = hj.embed(shapely.Point(0, 0).buffer(1, 256), cells=cells), "sin(2*(x - t) + y - t/2)"
    problem = hj.Problem("px + py/2", mesh, wave, Dirichlet(wave))
    assert 1 / 3 < effectivity(problem, 1, np.sin(mesh.points @ [2, 1] - 2.5))[0] < 5


def round_a_disc(points, source, radius):
    """The length of the shortest path that avoids a disc about the origin."""
    far, near = np.maximum(np.hypot(*points.T), radius), np.hypot(*source)
    angle = np.arccos((points @ source / (far * near)).clip(-1, 1)) - np.arccos(radius / far) - np.arccos(radius / near)
    bent = np.sqrt(far**2 - radius**2) + np.sqrt(near**2 - radius**2) + radius * angle
    return np.where(angle > 0, bent, np.hypot(*(points - source).T))


@pytest.mark.parametrize("cells", [64, 101])
@pytest.mark.parametrize("speed", ["number", "array", "raster"])
@pytest.mark.first_case_only
def test_a_front_round_an_obstacle(speed, cells):
    mesh = hj.embed(shapely.box(-1, -1, 1, 1).difference(shapely.Point(0, 0).buffer(0.3, 256)), cells=cells)
    speed = {"number": 1, "array": np.ones(mesh.size), "raster": hj.Raster([[-2, 2]] * 2, np.ones((2, 2)))}[speed]
    distance = round_a_disc(mesh.points, np.array([-0.6, 0.1]), 0.3)
    problem = hj.Problem(Eikonal(speed), mesh, distance - 0.15, Wall())
    assert 1 / 3 < effectivity(problem, 0.7, np.maximum(distance - 0.7, 0) - 0.15)[0] < 5


@pytest.mark.parametrize("cells", [64, 51])
def test_a_tube_from_an_array_past_a_moving_obstacle(cells):
    grid = hj.Grid.uniform([(-2, 2)] * 2, cells)
    radius = np.linalg.norm(grid.points - 0.013, axis=-1)
    game = hj.Reachability(
        ControlAffine([0, 0], {"radius": 1}, horizon=0.8), grid, radius - 0.5, tube=True, obstacle="9 + t - x"
    )
    assert 1 / 3 < effectivity(game, 0.8, np.maximum(radius - 0.8, 0) - 0.5)[0] < 5


@pytest.mark.filterwarnings("ignore:The results do not converge")
@pytest.mark.parametrize(
    ("hamiltonian", "sign", "exact"),
    [
        ("px**2/2", -1, lambda x: -np.abs(x) - 0.25),
        ("px**2/2", 1, lambda x: np.where(np.abs(x) < 0.5, x**2, np.abs(x) - 0.25)),
        ("px", 1, lambda x: np.abs(x - 0.5)),
        ("abs(px)", 1, lambda x: np.maximum(np.abs(x) - 0.5, 0)),
    ],
    ids=["shock", "fan", "contact", "plateau"],
)
@pytest.mark.first_case_only
def test_a_lone_kink_is_not_underrated(hamiltonian, sign, exact):
    for cells in 48, 96, 101, 160, 333:
        for place in 0, 0.013, 0.1:
            (x,) = (grid := hj.Grid.uniform([(-1, 1)], cells)).axes
            problem = hj.Problem(hamiltonian, grid, f"{sign}*abs(x - {place})", "extrapolation")
            assert effectivity(problem, 0.5, exact(x - place))[0] > 1 / 3


@pytest.mark.filterwarnings("ignore:The results do not converge")
@pytest.mark.study
def test_nor_is_a_plateau_wherever_its_kink_falls_in_a_cell():
    (x,) = (grid := hj.Grid.uniform([(-1, 1)], 224)).axes
    for place in np.linspace(0.031, 0.041, 12):
        problem = hj.Problem("abs(px)", grid, f"abs(x - {place})", "extrapolation")
        assert effectivity(problem, 0.5, np.maximum(np.abs(x - place) - 0.5, 0))[0] > 1 / 3


def test_a_plane_agrees_to_rounding():
    estimate = hj.estimate_error(hj.Problem("abs(px)", hj.Grid.uniform([(0, 1)], 40), "x", Dirichlet("x - t")), 1)
    assert estimate.converges and estimate.max < 1e-12 and "rounding" in str(estimate)


def test_data_that_no_mesh_resolves_does_not_converge():
    grid = hj.Grid.uniform([(0, 1)] * 2, 128)
    noise = np.random.default_rng(0).normal(size=grid.shape)
    with pytest.warns(UserWarning, match="do not converge"):
        assert not hj.estimate_error(hj.Problem("hypot(px, py)", grid, noise, Wall()), 0.1).converges


def test_the_output_and_the_callback_are_the_fine_runs(tmp_path):
    problem, seen = hj.Problem("px", hj.Grid.uniform([(0, 1)], 64), "sin(2*pi*x)", "periodic"), []
    estimate = hj.estimate_error(
        problem, 1, output=tmp_path / "a.run", callback=lambda s: seen.append(s) or s.time > 0.5
    )
    assert len(seen) == estimate.solution.steps < 64
    assert hj.load(tmp_path / "a.run").values.shape[1:] == (65,) and estimate.mean < 1e-3


def test_an_axis_that_cannot_be_halved_is_named():
    with pytest.raises(hj.HJError, match="12 cells"):
        hj.estimate_error(hj.Problem("px", hj.Grid.uniform([(0, 1)], 8), "x", "extrapolation"), 1)
    with pytest.warns(UserWarning, match="Axis 1"):
        hj.estimate_error(hj.Problem("px", hj.Grid.uniform([(0, 1)] * 2, [40, 4]), "sin(2*pi*x)", "periodic"), 1)


def share_within_bounds(seeds, sizes, spelling):
    ratios = []
    for seed in seeds:
        random = np.random.default_rng([seed, 7])
        ndim, cells = sizes[seed % len(sizes)]
        wedge, cells = draw(random, ndim, KINDS[random.integers(3)]), int(cells * random.uniform(1, 2))
        exact = wedge.exact(cells, wedge.end)
        ratios.append(effectivity(wedge.problem(cells, spelling), wedge.end, exact, cfl=random.choice([0.5, 1, 2]))[0])
    print(f"from {np.percentile(ratios, [0, 5, 50, 95, 100]).round(2)}")
    return np.mean([1 / 3 <= ratio <= 5 for ratio in ratios])


@pytest.mark.study
@pytest.mark.filterwarnings("ignore:The results do not converge")
def test_generated_problems():
    assert share_within_bounds(range(20), [(1, 200)], "function") >= 0.85


@pytest.mark.study
@pytest.mark.filterwarnings("ignore:The results do not converge")
@pytest.mark.parametrize("sizes", [[(1, 100), (1, 400), (1, 1600)], [(2, 50), (2, 80)]], ids=["1D", "2D"])
def test_many_generated_problems(sizes):
    assert share_within_bounds(range(100, 200), sizes, "formula") >= (0.85 if sizes[0][0] == 1 else 0.9)
