"""The result depends on the equation alone: not on rounding, a mirror, or how H was written."""

import numpy as np
import pytest
import shapely
from scipy.interpolate import RegularGridInterpolator, interp1d
from shapely import affinity

import hjframe as hj
from hjframe.plugin import Formula
from hjframe_plugins import ControlAffine, Dirichlet, Eikonal, Neumann, Wall
from references.outlines import fjords


def square(cells):
    return hj.Grid.uniform([(-1, 1)] * 2, cells)


def mirrored_island():
    half = fjords(np.random.default_rng(3), 400) & shapely.box(-2, 0, 2, 2)
    return hj.embed(half | affinity.scale(half, 1, -1, origin=(0, 0)), cells=61)


def pond():
    return hj.embed(shapely.box(-1, -1, 1, 1) - shapely.Point(0.3, 0).buffer(0.3), cells=50)


PATCHES = "where(sin(7*x)*cos(9*y) > 0.3, 0.1, 1)*hypot(px, py)"
SYMMETRIC = {
    "cone": ("hypot(px, py)", lambda: square(40), "extrapolation"),
    "patches": (PATCHES, lambda: square(60), Neumann(0)),
    "ring": (PATCHES + " + 0.05*px", lambda: square(50), "periodic"),
    "pond-neumann": ("hypot(px, py)", pond, Neumann(0)),
    "pond-wall": ("hypot(px, py) + 0.4*px", pond, Wall()),
    "island-wall": (PATCHES, mirrored_island, Wall()),
    "island-flow": ("px", mirrored_island, Neumann(0)),
    "island-data": ("(px + 1)**2/2 + py**2/2", mirrored_island, Dirichlet("hypot(x + 0.4, y) - 0.2 - t")),
}


@pytest.mark.parametrize("cfl", [1, 4])
@pytest.mark.parametrize("name", SYMMETRIC)
@pytest.mark.first_case_only
def test_symmetry_is_kept_and_rounding_stays_small(name, cfl):
    hamiltonian, make_mesh, boundary = SYMMETRIC[name]
    points = (mesh := make_mesh()).points.reshape(-1, 2)
    initial = np.hypot(points[:, 0] + 0.4, points[:, 1]) - 0.2
    plain, nudged = (
        hj.solve(hj.Problem(hamiltonian, mesh, data.reshape(mesh.shape), boundary), [0.2, 0.8, 2], cfl=cfl).values
        for data in (initial, initial + 1e-15 * np.random.default_rng(0).uniform(-1, 1, mesh.size))
    )
    order, mirror = (np.lexsort((points * [1, sign]).round(9).T) for sign in (1, -1))
    asymmetry, change = np.abs(plain.reshape(3, -1)[:, order] - plain.reshape(3, -1)[:, mirror]), np.abs(plain - nudged)
    print(f"{name} {cfl}: asymmetry {asymmetry.max():.0e}, change {change.max():.0e}")
    assert max(asymmetry.max(), 100 * change.max()) < (0.03 if (name, cfl) == ("patches", 1) else 1e-6)


@pytest.mark.parametrize(
    ("cells", "quadrature"), [((30, 24, 30), "weno"), ((34, 28, 32), "weno"), ((26, 22, 26), "linear")]
)
def test_a_game_in_three_dimensions_keeps_its_symmetry(cells, quadrature):
    game = ControlAffine(
        drift=["-4 + 5*cos(z)", "5*sin(z)", 0],
        control={"matrix": [["y"], ["-x"], [-1]], "box": [[-1.5, 1.5]]},
        disturbance={"matrix": [[0], [0], [1]], "box": [[-0.7, 0.7]]},
        minimiser="disturbance",
    )
    grid = hj.Grid.uniform([(-6, 20), (-10, 10), (0, 2 * np.pi)], cells)
    sides = {"x": "extrapolation", "y": "extrapolation", "z": "periodic"}
    found = hj.solve(
        hj.Reachability(game, grid, "hypot(x, y) - 5", sides, tube=True), 2.8, quadrature=quadrature
    ).values[-1]
    print(np.abs(found - found[:, ::-1, ::-1]).max())
    np.testing.assert_allclose(found, found[:, ::-1, ::-1], rtol=0, atol=1e-6)


def gust(px, t):
    return (0.55 < t < 0.8) * px


gust.switch_times = [0.55, 0.8]


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("px", lambda px: px),
        ("px**2/2 + py", lambda p: p[0] ** 2 / 2 + p[1]),
        ("hypot(px, py)", lambda px, py: np.hypot(px, py)),
        pytest.param("sin(px) + py**2", lambda px, py: np.sin(px) + py**2, marks=pytest.mark.study),
        ("where(0.55 < t < 0.8, 1, 0)*px", gust),
    ],
)
def test_one_scheme_however_h_is_written(text, function):
    first, *others = (
        hj.solve(hj.Problem(h, square(30), "abs(sin(pi*x/2 + 0.3)) + cos(pi*y)/4", "periodic"), 1)
        for h in (text, Formula(text), function)
    )
    for other in others:
        assert other.steps == first.steps > 4
        np.testing.assert_allclose(other.values, first.values, atol=1e-6)


@pytest.mark.parametrize("embedded", [False, True])
def test_data_where_the_flow_leaves_is_ignored_even_if_it_is_nearly_right(embedded):
    mesh = hj.embed(shapely.Point(0, 0).buffer(1, quad_segs=256), cells=80) if embedded else square(80)
    wave = "sin(2*(x - t) + 1.5*(y - 0.6*t))"
    right, wrong = (
        hj.solve(hj.Problem("px + 0.6*py", mesh, wave, Dirichlet(data)), 0.5).values
        for data in (wave, f"{wave} + where(nx + 0.6*ny > 0.2, 0.002, 0)")
    )
    np.testing.assert_allclose(wrong, right, atol=1e-12)


@pytest.mark.parametrize("embedded", [False, True])
def test_data_is_sampled_only_within_the_mesh(embedded):
    mesh, grid = hj.embed(shapely.box(-1, -1, 1, 1), cells=20) if embedded else square(20), square(7)
    table = RegularGridInterpolator(grid.axes, grid.points @ [1, 2])
    problem = hj.Problem("px + py", mesh, "x + 2*y", Dirichlet(lambda x, y, t: table((x, y)) - 3 * t))
    np.testing.assert_allclose(hj.solve(problem, 1).values[-1], mesh.points @ [1, 2] - 3, atol=1e-9)


def test_it_leaves_a_smooth_problem_alone_and_says_how_much_it_did(tmp_path):
    smooth = hj.Problem("(px + py + 1)**2/2", square(60), "-cos(pi*(x + y))/4", "periodic")
    guarded, bare = (hj.solve(smooth, 0.03, safeguard=choice) for choice in (True, False))
    assert guarded.safeguarded == 0
    np.testing.assert_array_equal(guarded.values, bare.values)

    rough = hj.Problem(Eikonal("where(x > 0, 0.1, 1)"), square(40), "hypot(x + 0.5, y) - 0.2", Neumann(0))
    guarded, bare = (hj.solve(rough, 0.5, safeguard=choice) for choice in (True, False))
    assert bare.safeguarded == 0 < guarded.safeguarded < 0.5
    assert hj.load(guarded.save(tmp_path / "rough.npz")).safeguarded == guarded.safeguarded


def test_a_resumed_run_is_the_same_in_every_bit(tmp_path):
    problem, times = hj.Problem(PATCHES, mirrored_island(), "hypot(x, y) - 0.2", Wall()), [0.3, 0.6]
    whole, output = hj.solve(problem, times, cfl=2), tmp_path / "fire.run"
    hj.solve(problem, times, cfl=2, output=output, callback=lambda step: step.steps == 12)
    with pytest.raises(hj.HJError, match="changed in its safeguard"):
        hj.solve(problem, times, cfl=2, output=output, resume=True, safeguard=False)
    for resumed in hj.solve(problem, times, cfl=2, output=output, resume=True), hj.load(output):
        np.testing.assert_array_equal(resumed.values, whole.values)
        assert resumed.safeguarded == whole.safeguarded > 0


def test_a_run_that_diverges_without_it_is_told_so():
    grid = hj.Grid.uniform([(-1, 1)], 200)
    problem = hj.Problem("where(x > 0.005, 0.1, 1)*abs(px)", grid, "abs(x + 0.5) - 0.1", Neumann(0))
    with pytest.raises(hj.HJError, match="Leave out safeguard=False") as raised:
        hj.solve(problem, 30, quadrature="linear", safeguard=False, beta=3, cfl=4)
    assert "cfl" not in str(raised.value)


def test_a_hamiltonian_that_is_known_only_for_some_slopes_is_not_asked_for_others():
    table = interp1d(np.linspace(-5, 5, 1001), np.linspace(-5, 5, 1001) ** 2 / 2, "quadratic")
    grid = hj.Grid.uniform([(-1, 1)], 80)
    found, expected = (
        hj.solve(hj.Problem(h, grid, "-cos(pi*x)/2", "periodic"), 0.5).values for h in (lambda px: table(px), "px**2/2")
    )
    np.testing.assert_allclose(found, expected, atol=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cfl", [1, 4])
def test_an_axis_with_no_speed_may_be_either(cfl):
    along_x, along_y = (
        hj.solve(hj.Problem(f"p{a}", square(30), f"abs({a} + 0.3*{b})", Neumann(0)), 0.5, cfl=cfl)
        for a, b in ("xy", "yx")
    )
    assert along_x.safeguarded == along_y.safeguarded and (along_x.safeguarded > 0) == (cfl > 1)
    np.testing.assert_allclose(along_x.values[-1], along_y.values[-1].T, atol=1e-12)
