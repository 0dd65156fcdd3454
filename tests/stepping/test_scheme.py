"""The rule that chooses the scheme, and the two schemes that have names."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.plugin import Formula
from hjframe_plugins import Dirichlet, Wall

GRID = hj.Grid.uniform([(-1, 1)] * 2, 16)


def scheme_of(hamiltonian, initial="sin(pi*x)*cos(pi*y)/2", end=0.02, **options):
    return hj.solve(hj.Problem(hamiltonian, GRID, initial, "periodic"), end, **options).scheme


@pytest.mark.parametrize(
    ("text", "convex"),
    [
        ("hypot(px, py) + sin(x)*px", True),
        pytest.param("sin(3*x)*hypot(px, py)", True, marks=pytest.mark.study),
        ("-(px + py + 1)**2/2", True),
        pytest.param("px**2 + px*py + py**2", True, marks=pytest.mark.study),
        ("px*py", False),
        pytest.param("abs(px) - abs(py)", False, marks=pytest.mark.study),
        ("cos(3*px)", False),
    ],
)
@pytest.mark.first_case_only
def test_the_spelling_does_not_choose(text, convex):
    formula = Formula(text)
    found = {scheme_of(h) for h in (text, lambda p, x, t: formula(p, x, t))}
    assert len(found) == 1
    assert found.pop().endswith("convex or concave" if convex else "not convex")


def test_slopes_that_the_run_makes_count_too():
    def hamiltonian(p, x, t):
        return np.sin(np.pi * x[0]) - np.cos(p[0])

    assert "not convex" not in scheme_of(hamiltonian, 0, 0.1)
    assert "not convex" in scheme_of(hamiltonian, 0, 2)


def test_a_plugin_may_declare_its_convexity():
    def hamiltonian(p):
        return (p**2).sum(axis=0)

    hamiltonian.convexity = "neither"
    assert "the cap" in scheme_of(hamiltonian)


def test_the_text_names_the_kernel_that_ran():
    assert "short" in scheme_of("px", end=1) and "long" not in scheme_of("px", end=1)
    assert "long kernel" in scheme_of("px", end=1, cfl=4)
    assert "no safeguard" in scheme_of("px", safeguard=False)


def test_paper_is_a_fixed_beta_with_no_safeguard():
    problem = hj.Problem("cos(3*px) + py", GRID, "abs(x) + sin(pi*y)", "periodic")
    named, spelt = hj.solve(problem, 0.2, scheme="paper"), hj.solve(problem, 0.2, scheme="paper", beta=0.6)
    np.testing.assert_allclose(named.values, spelt.values, atol=1e-12)
    assert named.safeguarded == 0 and named.scheme.startswith("paper: the long kernel with weno weights and the filter")


def test_monotone_is_upwinding():
    grid = hj.Grid.uniform([(0, 1)], 50)
    solution = hj.solve(hj.Problem("px", grid, "sin(2*pi*x)", "periodic"), 0.1, dt=0.01, scheme="monotone")
    expected = solution.values[0, :-1]
    for _ in range(10):
        expected = (expected + np.roll(expected, 1)) / 2
    np.testing.assert_allclose(solution.values[-1, :-1], expected, atol=1e-14)


@pytest.mark.parametrize("cfl", [1, 3])
@pytest.mark.parametrize("boundary", [Wall(), Dirichlet(1)])
def test_monotone_keeps_order_on_an_outline(boundary, cfl):
    mesh = hj.embed(shapely.Point(0, 0).buffer(1), cells=24)
    lower, rise = np.random.default_rng(0).uniform(0, 1, (2, mesh.size))
    below, above = (
        hj.solve(hj.Problem("abs(px) - abs(py)/2", mesh, data, boundary), 0.3, cfl=cfl, scheme="monotone").values[-1]
        for data in (lower, lower + rise)
    )
    assert (below <= above + 1e-12)[: mesh.node_count].all()


@pytest.mark.parametrize(
    ("h", "options", "message"),
    [
        ("px", {"scheme": "papre"}, "paper"),
        ("px", {"scheme": "monotone", "order": 2}, "no use for order"),
        ("-pxx", {"scheme": "monotone"}, "no second derivatives"),
    ],
)
def test_refusals(h, options, message):
    with pytest.raises(hj.HJError, match=message):
        scheme_of(h, **options)


def test_the_scheme_is_saved_and_a_run_resumes_only_with_its_own(tmp_path):
    problem, output = hj.Problem("cos(3*px)", GRID, "abs(x)", "periodic"), tmp_path / "a.run"
    solution = hj.solve(problem, 0.1, output=output)
    assert hj.load(solution.save(tmp_path / "a.npz")).scheme == hj.load(output).scheme == solution.scheme != ""
    with pytest.raises(hj.HJError, match="scheme"):
        hj.solve(problem, 0.1, output=output, resume=True, scheme="paper")
