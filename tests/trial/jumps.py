"""Jumps in the initial data or in the speed, about the centre of a periodic [-1, 1]ᵈ."""

import numpy as np

from trial.case import Case, at, distance, draw, draw_log, linear, problem, short

RADIUS = {1: "abs(x)", 2: "hypot(x, y)"}
CELLS = {1: 100, 2: 40}


def carried(rng):
    ndim = rng.integers(1, 3)
    velocity, end = draw(rng, -1, 1, ndim), draw(rng, 0.3, 1.5)
    initial = f"where({RADIUS[ndim]} < {_edge(rng, ndim, 0.3, 0.5)}, -1, 1)"

    def exact(*x):
        return at(initial, [(each - u * end + 1) % 2 - 1 for each, u in zip(x, velocity, strict=True)])

    return _periodic(linear(velocity, ["px", "py"]), initial, ndim, end, exact, (-1, 1), has_front=True)


def growing(rng):
    ndim = rng.integers(1, 3)
    radius, end = _edge(rng, ndim, 0.2, 0.4), draw(rng, 0.2, 0.45)

    def exact(*x):
        return np.where(distance(x, [0] * ndim) < radius + end, -1.0, 1.0)

    initial = f"where({RADIUS[ndim]} < {radius}, -1, 1)"
    return _periodic(_slope(ndim), initial, ndim, end, exact, (-1, 1), has_front=True)


def trench(rng):
    """A graph that sinks at a unit normal speed, so that the foot of each wall opens into a quarter circle."""
    radius, depth, end = _edge(rng, 1, 0.15, 0.4), draw(rng, 0.3, 1.5), draw(rng, 0.15, 0.5)

    def exact(x):
        beyond = np.maximum(np.abs(x) - radius, 0)
        floor = np.where(beyond < end, -np.sqrt(np.abs(end**2 - beyond**2)), np.inf)
        return np.minimum(floor, depth - end)

    return _periodic("sqrt(1 + px**2)", f"where(abs(x) < {radius}, 0, {depth})", 1, end, exact, (-end, depth - end))


def other_medium(rng):
    return _ring(rng, rng.integers(1, 3), draw_log(rng, 0.3, 3))


def slow_strip(rng):
    return _ring(rng, 1, draw_log(rng, 0.02, 0.3))


def barrier(rng):
    return _ring(rng, rng.integers(1, 3), 0)


def _ring(rng, ndim, speed):
    """The speed is 1 but in a ring. Each value of φ = r - 0.2 moves out along a ray, and φ is least at the centre."""
    inner = _edge(rng, ndim, 0.3, 0.4)
    outer = round(inner + 2 / CELLS[ndim] * rng.integers(3, 6), 6)
    end = draw(rng, 0.3, 0.7) if speed > 0.3 else draw(rng, 0.5, 1.1 if speed else 2)
    radii = [0, inner, outer, 2]
    times = np.cumsum([0, *np.diff(radii) / [1, max(speed, 1e-9), 1]])

    def exact(*x):
        return np.interp(np.interp(distance(x, [0] * ndim), radii, times) - end, times, radii) - 0.2

    hamiltonian = f"where({inner} < {RADIUS[ndim]} < {outer}, {speed}, 1)*{_slope(ndim)}"
    # To misplace a slow strip's edge by a cell is to misplace the front beyond it by 1/speed cells.
    limits, has_front = (-0.2, ndim**0.5 - 0.2), not 0 < speed < 0.3
    return _periodic(hamiltonian, f"{RADIUS[ndim]} - 0.2", ndim, end, exact, limits, has_front=has_front)


def _edge(rng, ndim, low, high):
    """A third of a cell from a node on every mesh, so that none places the jump better by luck."""
    h = 2 / CELLS[ndim]
    return short(h * (round(draw(rng, low, high) / h) + 1 / 3))


def _slope(ndim):
    return "abs(px)" if ndim == 1 else "hypot(px, py)"


def _periodic(hamiltonian, initial, ndim, end, exact, limits, **more):
    return Case(problem(hamiltonian, initial, "periodic"), end, ["s"] * ndim, CELLS[ndim], exact, limits, **more)
