from dataclasses import dataclass

import pytest

import hjframe as hj
from hjframe import registry
from hjframe.testing import CheckFailed, check_boundary
from hjframe_plugins import Dirichlet, Neumann, Oblique

BUILT_IN = {
    "dirichlet": lambda value, slope: Dirichlet(value),
    "neumann": lambda value, slope: Neumann(slope),
    "oblique": lambda value, slope: Oblique(["2*nx", "2*ny"], f"2*{slope}"),
    "extrapolation": lambda value, slope: registry.create("boundary", "extrapolation"),
    "state-constraint": lambda value, slope: registry.create("boundary", "state-constraint"),
    "wall": lambda value, slope: registry.create("boundary", "wall"),
    "periodic": lambda value, slope: registry.create("boundary", "periodic"),
}


# A contact angle has a check of its own, in boundary/test_nonlinear.py.
@pytest.mark.parametrize(
    "name", [o.name for o in registry.offers("boundary") if o.provider == "hjframe" and o.name != "contact-angle"]
)
def test_the_built_in_conditions_pass(name):
    measured = check_boundary(BUILT_IN[name])
    assert ("order on an embedded disc" in measured) == (name != "periodic")


@dataclass(frozen=True, eq=False)
class Flattened(Dirichlet):
    def refine(self, inflow):
        jet = inflow.jet.copy()
        jet[3:] = 0
        return jet


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda value, slope: Neumann(f"-{slope}"), r"Neumann, on an interval, converges at order -?0\.\d\d"),
        (
            lambda value, slope: Flattened(value),
            r"at order [12]\.\d\d, not 3. The error is \S+ with 32 cells",
        ),
        # This one goes astray only after the runs that measure the order have ended.
        (lambda value, slope: Dirichlet(f"{value} + max(t - 2, 0)"), "at CFL 10: by t = 20 the error is"),
    ],
)
def test_a_broken_one_fails_with_what_was_measured(make, message):
    with pytest.raises(CheckFailed, match=message):
        check_boundary(make)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (Neumann, "Give a function"),
        (Neumann(0), "Give a function"),
        (lambda value, slope: 3, "has no relation"),
    ],
)
def test_what_cannot_be_checked_is_refused(make, message):
    with pytest.raises(hj.HJError, match=message):
        check_boundary(make)
