from types import SimpleNamespace

import pytest

import hjframe as hj
from hjframe import registry
from hjframe.plugin import Stage
from hjframe.testing import CheckFailed, check_integrator, stability_limits
from hjframe_plugins.integrators import SSPRK2, SSPRK3

# Its polynomial is that of every three-stage third-order method, so a linear equation would see third order.
THIRD_ORDER_IF_LINEAR = (Stage((1,), 1 / 3), Stage((1, 0), 1 / 2), Stage((1, 0, 0), 1))


@pytest.mark.parametrize("name", [o.name for o in registry.offers("integrator") if o.provider == "hjframe"])
def test_the_built_in_integrators_pass_and_declare_all_that_they_may(name):
    integrator = registry.create("integrator", name)
    assert check_integrator(name)["order"] == pytest.approx(integrator.order, abs=0.1)
    assert stability_limits(integrator.stages) == integrator.beta_max


@pytest.mark.parametrize(
    ("order", "stages", "beta_max", "message"),
    [
        (3, THIRD_ORDER_IF_LINEAR, {3: 1.2}, r"at order 2\.\d\d, not 3. The error is \S+ with 16 steps"),
        (3, SSPRK3.stages, {3: 1.25}, r"beta_max\[3\] = 1.25, .* a factor of 1\.0\d+ .* The limit is 1.243"),
        (2, SSPRK2.stages, {3: 0.5}, r"beta_max\[3\] = 0.5, but"),
        (2, SSPRK2.stages, {2: 0}, "must be positive"),
        (1, (Stage((1,), 0.9),), {1: 1}, r"at order -?0\.\d\d, not 1"),
    ],
)
def test_a_broken_one_fails_with_what_was_measured(order, stages, beta_max, message):
    with pytest.raises(CheckFailed, match=message):
        check_integrator(SimpleNamespace(order=order, stages=stages, beta_max=beta_max))


def test_a_malformed_one_is_refused():
    with pytest.raises(hj.HJError, match="cannot be the integrator"):
        check_integrator(SSPRK3)
    with pytest.raises(hj.HJError, match="weights that sum to 1"):
        check_integrator(SimpleNamespace(order=1, stages=(Stage((0.9,), 1),), beta_max={1: 2}))
    with pytest.raises(hj.HJError, match="The first weighs one state"):
        stability_limits([Stage((0.5, 0.5), 1)])
