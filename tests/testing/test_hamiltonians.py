from dataclasses import replace

import numpy as np
import pytest
import sympy

import hjframe as hj
from hjframe import registry
from hjframe.plugin import Formula
from hjframe.testing import CheckFailed, check_hamiltonian

PARAMETERS = {
    "expression": {"expression": "c*abs(px) + max(py, 0)**2", "c": lambda x, y, t: 2 + np.sin(x * y + t)},
    "control-affine": {"drift": ["y", "-sin(x)"], "control": {"radius": 1}, "disturbance": {"radius": 0.3}},
    "control-system": {"rates": ["y*u", "d - u**2"], "control": {"u": [-1, 0, 1]}, "disturbance": {"d": [0, 0.3]}},
    "ellipse": {"head": "2 + x", "ratio": 3, "direction": "y - t"},
    "navigation": {"speed": 1, "current": ["y", "2*x"]},
}


@pytest.mark.parametrize("name", [o.name for o in registry.offers("hamiltonian") if o.provider == "hjframe"])
def test_the_built_in_hamiltonians_pass(name):
    measured = check_hamiltonian(registry.create("hamiltonian", name, **PARAMETERS.get(name, {})))
    assert measured["gradient error"] < 1e-6


class Sine:
    def __call__(self, p, x, t):
        return (1 + t) * np.sin(p[0])

    def gradient(self, p, x, t):
        return (1 + t) * np.cos(p)

    def speeds(self, lower, upper, x, t):
        return np.full(lower.shape, 1 + t)


class RightAtFirst(Sine):
    def gradient(self, p, x, t):
        return np.cos(p)


class BoundedAtTheEndsOnly(Sine):
    def speeds(self, lower, upper, x, t):
        return np.maximum(np.abs(self.gradient(lower, x, t)), np.abs(self.gradient(upper, x, t)))


class Unbounded(Sine):
    def speeds(self, lower, upper, x, t):
        return np.full(lower.shape, np.nan)


class FormulaWithALowBound(Formula):
    def symbolic(self, ndim):
        return replace(super().symbolic(ndim), speeds=(sympy.Float(0.9),))


def in_place(p, x, t):
    p *= p
    return p[0]


def test_a_sound_one_reports_how_tight_its_bound_is():
    assert check_hamiltonian(Sine(), [(0, 1)])["speed / bound"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("hamiltonian", "message"),
    [
        (RightAtFirst(), r"gives ∂H/∂p0 = \S+ at p = .*, t = 0.382, but its differences give"),
        (BoundedAtTheEndsOnly(), r"bounds \|∂H/∂p0\| by \S+ over a box of slopes, but it is"),
        (Unbounded(), "by nan"),
        (FormulaWithALowBound("sin(px)"), "by 0.9 over"),
        (lambda p, x, t: p[0] ** 2 / np.abs(p[0]), r"is nan at p = \[0.0\]"),
        (lambda p, x, t: np.linalg.norm(p), "when other points are left out"),
        (in_place, "writes into p or x"),
    ],
)
def test_a_broken_one_fails_with_what_was_measured(hamiltonian, message):
    with pytest.raises(CheckFailed, match=message):
        check_hamiltonian(hamiltonian, [(0, 1)])


@pytest.mark.parametrize(
    ("hamiltonian", "options", "message"),
    [
        (Sine, {}, "is not a Hamiltonian"),
        ("eikonel", {}, "Did you mean 'eikonal'"),
        ("eikonal", {"slope": 0}, "slope must be positive"),
        (Formula("c*px", c=np.ones((3, 3))), {}, "no values off its mesh"),
    ],
)
def test_what_cannot_be_checked_is_refused(hamiltonian, options, message):
    with pytest.raises(hj.HJError, match=message):
        check_hamiltonian(hamiltonian, **options)


@pytest.mark.parametrize(("word", "message"), [("concave", "bends the other way"), ("convexx", "ignores")])
def test_a_declared_convexity_is_checked(word, message):
    def hamiltonian(p):
        return (p**2).sum(axis=0)

    hamiltonian.convexity = "convex"
    assert check_hamiltonian(hamiltonian)
    hamiltonian.convexity = word
    with pytest.raises(CheckFailed, match=message):
        check_hamiltonian(hamiltonian)
