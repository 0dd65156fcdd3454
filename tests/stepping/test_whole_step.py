"""The compiled step, with its safeguard, against the plain one in references/step.py."""

import numpy as np
import pytest

import hjframe as hj
from hjframe.running import stepper_for
from hjframe.stepping.settings import Settings
from references.step import Equation, Step


def constant(speed):
    return lambda a, b: speed + 0 * a


def largest(a, b):
    return np.maximum(np.abs(a), np.abs(b))


class Burgers:
    def __call__(self, p, x, t):
        return (p**2).sum(axis=0) / 2 + 1

    def speeds(self, lower, upper, x, t):
        return largest(lower, upper)


EQUATIONS = {
    "advection": ("px - py/2", Equation([lambda p: p, lambda p: -p / 2], [constant(1), constant(0.5)], True)),
    "front": ("abs(px) + abs(py)/2", Equation([abs, lambda p: abs(p) / 2], [constant(1), constant(0.5)], True)),
    "game": ("abs(px) - abs(py)/2", Equation([abs, lambda p: -abs(p) / 2], [constant(1), constant(0.5)], False)),
    "burgers": (Burgers(), Equation([lambda p: p**2 / 2 + 0.5] * 2, [largest] * 2, True)),
}


@pytest.mark.parametrize("cfl", [0.4, 0.9])
@pytest.mark.parametrize("name", EQUATIONS)
def test_a_step_from_data_with_kinks(name, cfl):
    hamiltonian, equation = EQUATIONS[name]
    grid = hj.Grid.uniform([(0, 2 * np.pi), (0, np.pi)], [61, 44])
    initial = "max(sin(x + 2*y + 0.3), cos(2*x + 1)/2) - abs(sin(y - 0.2))/3 + sin(x - 2*y)/5"
    stepper = stepper_for(hj.Problem(hamiltonian, grid, initial, "periodic"), Settings(cfl=cfl), 1.0)
    stepper.space.need.mask = lambda plan: np.empty(0)  # The safeguard then acts everywhere.
    for _ in range(4):
        stepper.step(1.0)
    before, bounds, changed, t = stepper.values()[:-1, :-1], stepper.bounds, stepper.changed, stepper.time
    stepper.step(1.0)

    step = Step(equation, grid.spacing, stepper.time - t, np.array(bounds.speeds), np.array(bounds.slope_ranges))
    expected, limited = step(before)
    # For a game, Godunov's flux is found by a search.
    np.testing.assert_allclose(stepper.values()[:-1, :-1], expected, rtol=0, atol=1e-10 if equation.convex else 1e-7)
    assert 20 < limited.sum() <= stepper.changed - changed < 0.5 * limited.size
