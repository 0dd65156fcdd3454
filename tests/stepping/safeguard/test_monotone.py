"""The monotone scheme by itself: Godunov's flux against a dense search, and the comparison principle."""

import numpy as np
import pytest

import hjframe as hj
from hjframe.hamiltonian.flux import Bounds
from hjframe.plugin import Formula
from hjframe.running import stepper_for
from hjframe.scheme.gamma import Plan
from hjframe.stepping.safeguard.monotone import PlannedStep
from hjframe.stepping.settings import Settings
from hjframe_plugins import Dirichlet, Neumann, Wall
from references.outlines import spiky

ELLIPSE = "hypot(px + 0.5*py, 0.4*py) + 0.3*px"


def monotone_step(problem, dt, cfl):
    """A function from values at the nodes to those after one step."""
    problem.initial = "sin(7*x + 5*y)"  # H is classified at the slopes that the run has.
    stepper = stepper_for(problem, Settings(), 1.0)
    space, count = stepper.space, getattr(problem.mesh, "node_count", problem.mesh.size)

    def step(values):
        field = space.new_field()
        field[:count] = values.ravel()
        plan, bounds = Plan(dt, cfl, np.ones(2), (0, 0)), Bounds((1, 1), (0, 0), (4.0, 4.0), 1)
        return space.monotone.advance(PlannedStep(field, 0.0, plan, bounds), np.arange(count)).values

    return step


@pytest.mark.parametrize(
    "text",
    [
        *(ELLIPSE, "-hypot(px, py - 0.3)", "(px + py + 1)**2/2 + py**2", "abs(px) - abs(py)", "sin(px) + py**3/3 - py"),
        # These have sonic points at 0 and close beside it, where a guess could go wrong.
        *("hypot(px, py)", "-hypot(px, py) + 0.5*px", "abs(px + py) + 0.1*(px - py)", "max(0, abs(py) - 0.4*px)"),
        *("max(0, abs(px - 2*py) - abs(py) + px/2)", "(x - 0.5)*hypot(px, py)"),
    ],
)
@pytest.mark.first_case_only
def test_the_flux_is_the_extremum_over_the_box_of_slopes(text):
    grid, dt = hj.Grid.uniform([(0, 1)] * 2, 12), 1e-5
    values = np.pad(np.random.default_rng(0).uniform(-1, 1, (12, 12)) / 12, (0, 1), mode="wrap")
    flux = (values.ravel() - monotone_step(hj.Problem(text, grid, 0, "periodic"), dt, 1)(values)).reshape(13, 13) / dt
    formula, share = Formula(text), np.linspace(0, 1, 301)
    for i, j in np.random.default_rng(1).integers(1, 12, (40, 2)):
        sides = 12 * np.diff(values[i - 1 : i + 2, j]), 12 * np.diff(values[i, j - 1 : j + 2])
        p = np.array(np.meshgrid(*(left + (right - left) * share for left, right in sides), indexing="ij"))
        minima = tuple(axis for axis, (left, right) in enumerate(sides) if left <= right)
        assert flux[i, j] == pytest.approx(formula(p, 0 * p + i / 12, 0.0).min(axis=minima).max(), abs=5e-3)


@pytest.mark.parametrize("cfl", [1, 7])
@pytest.mark.parametrize("condition", [Dirichlet("x*y"), Neumann("x + ny"), Wall()], ids=repr)
@pytest.mark.parametrize("text", [ELLIPSE, "0.7*px - 0.7*py"])
@pytest.mark.parametrize("embedded", [False, True])
def test_raising_the_data_never_lowers_the_result(embedded, text, condition, cfl):
    random = np.random.default_rng(4)
    mesh = hj.embed(spiky(random), cells=40) if embedded else hj.Grid.uniform([(-1, 1)] * 2, 20)
    step = monotone_step(hj.Problem(text, mesh, 0, condition), cfl * mesh.spacing[0] / 2.3, cfl)
    lower = random.uniform(-0.1, 0.1, getattr(mesh, "node_count", mesh.size))
    raised = step(lower + 0.05 * (random.random(len(lower)) < 0.2)) - step(lower)
    assert -1e-8 < raised.min() <= 0.005 < raised.max() < 0.05 + 1e-8
