import numpy as np
import pytest

import hjframe as hj
from hjframe_examples.discount import DISCOUNT, HARBOURS, INFINITE_HORIZON
from hjframe_examples.games import AIR3D, double_integrator


def test_the_double_integrators_time_to_reach_converges():
    """The front takes 0.09 to cross a cell of the last mesh. It has a kink that the flow carries, of order 5/6."""
    errors = []
    for cells in (40, 80, 160):
        problem = double_integrator(cells)
        x, y = problem.mesh.coordinates
        side = np.where(x + y * np.abs(y) / 2 > 0, 1, -1)
        exact = side * y + 2 * np.sqrt(side * x + y**2 / 2) - 1
        arrival = hj.solve(problem, 2, arrival=True).arrival
        error = np.abs(np.minimum(arrival, 2) - exact)[(exact > 0) & (exact < 1.5)]
        errors.append(error.mean())
    assert errors[0] / errors[-1] > 2.9 and errors[-1] < 0.045


def test_air3d_head_on_and_side_by_side():
    solution = hj.solve(AIR3D.build(26), [0.2, 1])
    # Head on, they close at 10, and in so short a time can hardly swerve.
    ahead = solution.sample([[6.8, 0, np.pi], [7.2, 0, np.pi]], frame=0)
    assert ahead[0] < 0 < ahead[1]
    # On the same heading, the evader copies each turn and keeps its distance.
    angle = np.linspace(0, 2 * np.pi, 24)
    rim = 5 * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    assert solution.sample(rim) == pytest.approx(0, abs=solution.mesh.spacing[0] / 2)


def test_the_infinite_horizon_cost_converges_to_its_closed_form():
    errors = []
    for cells in (30, 60, 120):
        solution = hj.solve(INFINITE_HORIZON.build(cells), 6)
        distance = np.linalg.norm(solution.mesh.points[..., None, :] - HARBOURS, axis=-1).min(axis=-1)
        exact = distance / DISCOUNT - (1 - np.exp(-DISCOUNT * distance)) / DISCOUNT**2
        errors.append(np.abs(solution.values[-1] - exact).mean())
    assert (np.divide(errors[:-1], errors[1:]) > 3).all()
    assert errors[-1] < 2e-5
