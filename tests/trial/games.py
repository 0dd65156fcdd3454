"""Reachable sets of ẋ = Ax + Gu + Dd through the open sides of [-2, 2]ᵈ, by their support functions."""

from functools import partial

import numpy as np
from scipy.linalg import expm

import hjframe as hj
from hjframe_plugins import ControlAffine
from trial.answers import hopf
from trial.case import Case, ball, draw, draw_log, linear


def steered(rng):
    return _reachable(rng, draw(rng, -1, 1, (2, 2)), draw(rng, -0.6, 0.6, (2, 1)), None, draw_log(rng, 0.3, 2))


def damped(rng):
    """The forward set of a stable system, which draws the box in through its sides."""
    matrix = np.diag(draw(rng, -1.2, -0.5, 2)) + np.diag([draw(rng, -1, 1)], -1) + np.diag([draw(rng, -0.3, 0.3)], 1)
    return _reachable(rng, matrix.tolist(), draw(rng, -0.6, 0.6, (2, 1)), None, draw(rng, 0.8, 2.5), "forward")


def disturbed(rng):
    return _reachable(rng, draw(rng, -1, 1, (2, 2)), None, draw(rng, -0.3, 0.3, (2, 1)), draw_log(rng, 0.3, 1.5))


def contested(rng):
    """Both players act, so H is not convex. With A = λI, it changes along the drift only by a factor."""
    matrix = (draw(rng, -0.6, 0.6) * np.eye(2)).tolist()
    return _reachable(rng, matrix, draw(rng, -0.8, 0.8, (2, 1)), draw(rng, -0.4, 0.4, (2, 1)), draw(rng, 0.3, 1.2))


def steered_in_3d(rng):
    """The inputs fill an ellipsoid, whose smooth support function needs few directions."""
    control = np.diag(draw(rng, 0.2, 0.6, 3)).tolist()
    return _reachable(rng, draw(rng, -0.7, 0.7, (3, 3)), control, None, draw(rng, 0.3, 1))


def _reachable(rng, matrix, control, disturbance, end, direction=None):
    """Each input lies in the unit ball, and acts through its matrix. The control makes the set large."""
    ndim, direction = len(matrix), direction or ["forward", "backward"][rng.integers(2)]
    centre, radius = draw(rng, -0.3, 0.3, ndim), draw(rng, 0.5, 0.8)
    players = {"control": control, "disturbance": disturbance}
    inputs = {name: {"matrix": each, "radius": 1} for name, each in players.items() if each}
    dynamics = {"drift": [linear(row, "xyz") for row in matrix], **inputs, "direction": direction}

    # From a node, the drift leads to the initial data: with the clock if backward, and against it if forward.
    rate, steps = np.array(matrix) * (1 if direction == "backward" else -1), 100
    dt = end / steps
    midway = np.array([expm(rate * (step + 0.5) * dt) for step in range(steps)])

    def reach(q, player):
        """For each direction q and each step, how far along q the player's input can move the end of the path."""
        if not player:
            return np.zeros((steps, len(q)))
        return dt * np.linalg.norm(q @ (midway @ player), axis=-1)

    def exact(*x):
        feet = np.stack(x, -1) @ expm(rate * end).T - centre
        return hopf(feet, lambda q: np.sum(reach(q, control) - reach(q, disturbance), axis=0)) - radius

    def determined(*x):
        """Where no inputs can take the path out of the box."""
        spread = np.cumsum(reach(np.eye(ndim), control) + reach(np.eye(ndim), disturbance), axis=0)
        x = np.stack(x, -1)
        return np.all([np.abs(x @ midway[k].T) + spread[k] < 2 for k in range(0, steps, 9)], axis=(0, -1))

    statement = partial(game, target=ball(centre, radius), **dynamics)
    cells = 40 if ndim == 2 else 14
    return Case(statement, end, ["2*s"] * ndim, cells, exact, (-radius, np.inf), determined, has_front=True)


def game(mesh, target, **dynamics):
    return hj.Reachability(ControlAffine(**dynamics), mesh, target)
