"""Small problems on which a high-order scheme is apt to converge to the wrong function."""

import numpy as np
import pytest

import hjframe as hj
from hjframe_plugins import ControlAffine, Dirichlet
from references.wedges import Wedge

GAME = ControlAffine(
    [0, 0], control={"matrix": [[1], [0]], "box": [[-1, 1]]}, disturbance={"matrix": [[0], [1]], "box": [[-1, 1]]}
)


def line(cells, half=1):
    return hj.Grid.uniform([(-half, half)], cells)


class Sine:
    def __call__(self, p, x, t):
        return np.sin(p[0])

    def speeds(self, lower, upper, x, t):
        return np.ones_like(lower)


@pytest.mark.parametrize("hamiltonian", [GAME, "abs(px) - abs(py)"], ids=["dynamics", "text"])
def test_the_simplest_game(hamiltonian):
    wedge, errors = Wedge("abs({0}) - abs({1})", np.array([[-1.0, -3], [3, 1]]), 1, np.zeros(2)), []
    for cells in 100, 200:
        found = hj.solve(hj.Problem(hamiltonian, wedge.grid(cells), wedge.exact(cells, 0), "extrapolation"), 0.3)
        errors.append(np.abs(found.values[-1] - wedge.exact(cells, 0.3))[wedge.inner(cells)].max())
    assert errors[0] < 0.021 and errors[1] < errors[0] / 1.7


@pytest.mark.parametrize(
    ("hamiltonian", "options"),
    [
        (Sine(), {}),
        ("sin(px)", {}),
        pytest.param("sin(px)", {"quadrature": "linear"}, marks=pytest.mark.study),
        ("sin(px)", {"cfl": 2}),
    ],
    ids=["speeds", "text", "linear", "long"],
)
@pytest.mark.first_case_only
def test_a_composite_wave(hamiltonian, options):
    wedge, errors = Wedge("sin({0})", np.pi * np.array([[3.5], [0.25]]), -1, np.zeros(1)), []
    for cells in 400, 3200:
        problem = hj.Problem(hamiltonian, line(cells), wedge.exact(cells, 0), "extrapolation")
        errors.append(np.abs(hj.solve(problem, 0.5, **options).values[-1] - wedge.exact(cells, 0.5)).max())
    assert errors[1] < min(0.02 if "quadrature" in options else 0.006 if options else 0.003, errors[0] / 2.5)


def test_a_convexity_that_is_misspelt_is_named():
    hamiltonian = Sine()
    hamiltonian.convexity = "convx"
    with pytest.warns(UserWarning, match="'convx', is ignored.*convex"):
        hj.solve(hj.Problem(hamiltonian, line(20), "x", "extrapolation"), 0.01)


@pytest.mark.parametrize("k", [1e-7, *(pytest.param(k, marks=pytest.mark.study) for k in (1, 1e7))])
@pytest.mark.study
def test_the_units_do_not_make_a_quartic_convex(k):
    def quartic(px):
        return ((k * px) ** 2 - 1) * ((k * px) ** 2 - 4) / 4

    solution = hj.solve(hj.Problem(quartic, line(400, k), f"-2*abs(x)/{k}", Dirichlet(-2)), 1)
    assert solution.values[-1, 200] == pytest.approx(-1, abs=5e-3)


@pytest.mark.parametrize("cells", [400, 3200])
def test_a_plateau_between_jumps_does_not_sink(cells):
    problem = hj.Problem("abs(px)", line(cells), "where(abs(x) < 0.3001, 0, 1)", "periodic")
    assert hj.solve(problem, 0.5, cfl=0.5).values.min() > -1e-5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scheme", ["auto", "monotone"])
def test_a_jump_opens_into_a_fan(scheme):
    for cells in 200, 800, 3200:
        problem = hj.Problem("sqrt(1 + px**2)", line(cells), "where(abs(x) < 0.3001, 0, 1)", "periodic")
        found = hj.solve(problem, 0.3, scheme=scheme).sample([[0.5]])
        assert found == pytest.approx(-np.sqrt(0.3**2 - 0.2**2), abs=2e-3 if cells > 1000 else 3 / cells)


def faceted(cells, slow, steep, centre=0):
    h = f"min(hypot(px, py), {slow}*hypot(px, py) + {steep}*min(abs(px), abs(py)))"
    grid = hj.Grid.uniform([(-0.6, 0.6)] * 2, cells)
    return hj.solve(hj.Problem(h, grid, f"hypot(x - {centre}, y - {centre}/6) - 0.3", "periodic"), 0.5)


def test_a_slow_facet_moves_at_its_own_speed():
    errors = [faceted(cells, 0.01, 4).contour().bounds[2] - 0.305 for cells in (50, 100)]
    assert abs(errors[1]) < 1e-4 and abs(errors[0]) < 5e-4


@pytest.mark.parametrize("cells", [30, 60])
def test_a_pit_between_slow_facets_does_not_dig_itself(cells):
    assert faceted(cells, 0.028, 2.4, centre=0.0454).values.min() > -0.3


@pytest.mark.parametrize("cells", [60, 80, 100])
@pytest.mark.parametrize("jump", [0, 1])
@pytest.mark.parametrize("front", ["abs(px)", "(sqrt(1 + px**2) - 1)"])
@pytest.mark.first_case_only
def test_nor_does_one_that_a_flow_squeezes(front, jump, cells):
    grid = hj.Grid.uniform([(-1.97, 2.03)], cells)
    problem = hj.Problem(
        f"{front}/10 - 2*x*px", grid, f"min(abs(x) + 0.5, 2) + where(x > 1.6, {jump}, 0)", "extrapolation"
    )
    assert hj.solve(problem, 10).values.min() > 0.5 - grid.spacing[0] / 2


@pytest.mark.study
def test_shape_from_shading_keeps_its_boundary_values():
    """Rouy and Tourin's problem, whose five singular points are pinned."""
    grid = hj.Grid.uniform([(0, 1)] * 2, 40)
    exact = np.prod(np.sin(2 * np.pi * grid.points), axis=-1)
    lower, upper = np.full(grid.shape, -100.0), np.full(grid.shape, 100.0)
    for node in (10, 10), (10, 30), (30, 10), (30, 30), (20, 20):
        lower[node] = upper[node] = exact[node]
    h = "hypot(px, py) - 2*pi*hypot(cos(2*pi*x)*sin(2*pi*y), sin(2*pi*x)*cos(2*pi*y))"
    found = hj.solve(hj.Problem(h, grid, 2, Dirichlet(0), lower=lower, upper=upper), 3, cfl=0.5).values[-1]
    assert max(np.abs(found[[0, -1]]).max(), np.abs(found[:, [0, -1]]).max()) < 1e-3


def test_the_safeguard_lets_go_of_a_smooth_steady_state():
    grid = hj.Grid.uniform([(0, 2 * np.pi)] * 2, 128)
    problem = hj.Problem("px + 0.5*py + 0.2*phi - (1.5*cos(x + y) + 0.2*sin(x + y))", grid, 0, "periodic")
    assert np.abs(hj.solve(problem, 45, cfl=5).values[-1] - np.sin(grid.points.sum(axis=-1))).max() < 0.004
