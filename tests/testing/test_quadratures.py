import numpy as np
import pytest

import hjframe as hj
from hjframe import registry
from hjframe.plugin import interpolatory_weights
from hjframe.testing import CheckFailed, check_quadrature
from hjframe_examples.catalogue import find_example
from references.formulas import quartic_riemann


class Rule:
    """Interpolates on some of the six nodes."""

    def __init__(self, order=5, used=slice(None)):
        self.order, self.used = order, used

    def weights(self, nodes, nu):
        weights = np.zeros_like(nodes)
        weights[:, self.used] = interpolatory_weights(nodes[:, self.used], nu)
        return weights


class Filtered(Rule):
    """Leaves the integrals alone, and turns the higher partial sums off where the slope jumps."""

    def table(self, widths, gamma):
        return 1 / widths

    def limiter(self, values, table, scale):
        differences = np.lib.stride_tricks.sliding_window_view(np.diff(values, axis=0), 5, axis=0)
        slopes = differences * table[:, None]
        roughness = np.abs(np.diff(slopes, n=2)).max(axis=-1) / scale
        return 0, 0, 1 / (1 + roughness**4)


class Cancelling:
    """The trapezoidal rule in closed form."""

    order = 1

    def weights(self, nodes, nu):
        weights = np.zeros_like(nodes)
        weights[:, 2] = (1 - np.exp(-nu)) / nu - np.exp(-nu)
        weights[:, 3] = 1 - np.exp(-nu) - weights[:, 2]
        return weights


class EvenNodesOnly(Rule):
    def weights(self, nodes, nu):
        return super().weights(np.broadcast_to(np.arange(3.0, -3, -1), nodes.shape), nu)


class AlwaysFiltered(Filtered):
    def limiter(self, values, table, scale):
        return 0, 0, 0


class Sharpening(Filtered):
    def limiter(self, values, table, scale):
        bend = np.diff(values, n=2, axis=0)
        return -0.3 * bend[2:-1], -0.3 * bend[1:-2], 1


@pytest.mark.parametrize("name", [o.name for o in registry.offers("quadrature") if o.provider == "hjframe"])
def test_the_built_in_quadratures_pass(name):
    assert check_quadrature(name)["degree"] == 5


@pytest.mark.parametrize(
    ("quadrature", "message"),
    [
        (Rule(order=4, used=slice(1, 5)), r"declares the order 4, but integrates s\^4 with a relative error"),
        (Rule(order=6), "Six nodes allow 1 to 5"),
        (Cancelling(), r"integrates s\^1 .* at ν = \S+e-08"),
        (EvenNodesOnly(), r"integrates s\^1 "),
        (
            Rule(order=3, used=slice(2, 6)),
            r"at CFL 0.01 with order=1, is unstable: a wave of \S+ cells grows",
        ),
        (AlwaysFiltered(), r"long kernel .* at CFL 1, converges at order [01]\.\d\d, not 3"),
        (Sharpening(), "at CFL 0.01, (is unstable|stopped the solver)"),
    ],
    ids=lambda given: type(given).__name__,
)
def test_a_broken_one_fails_with_what_was_measured(quadrature, message):
    with pytest.raises(CheckFailed, match=message):
        check_quadrature(quadrature)


def test_a_numpy_limiter_passes():
    assert check_quadrature(Filtered())["order"] > 2.8


def test_a_numpy_limiter_finds_the_viscosity_solution_that_its_linear_rule_misses():
    problem = find_example("riemann-1d").build(80)

    def error(quadrature):
        solution = hj.solve(problem, 1, cfl=0.5, quadrature=quadrature, scheme="paper")
        return np.abs(solution.values[-1] - quartic_riemann(problem.mesh.points[:, 0], 1)).max()

    assert error(Filtered()) < 0.06
    assert error(Rule()) > 0.25


def test_an_error_in_a_numpy_limiter_reaches_its_author():
    class Faulty(Filtered):
        def limiter(self, values, table, scale):
            raise ZeroDivisionError("in the limiter")

    with pytest.raises(ZeroDivisionError, match="in the limiter"):
        check_quadrature(Faulty())
