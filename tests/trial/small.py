"""Features of a few cells in a box of 40 to 300 cells. Lengths are in cells of that mesh, the second to be solved."""

import numpy as np

from trial.answers import euler, spot, upwind
from trial.case import Case, at, ball, distance, draw, draw_log, linear, problem, short, squared_distance

CURVATURE = "-(pxx*py**2 - 2*px*py*pxy + pyy*px**2)/(px**2 + py**2)"


def shrinking_disc(rng):
    centre, radius = draw(rng, -2, 2, 2), draw(rng, 8, 12)
    initial, end = ball(centre, radius), short(radius**2 * (1 - draw(rng, 0.35, 0.7) ** 2) / 2)

    def first_order(grid):
        h = grid.axes[0][1] - grid.axes[0][0]

        def rate(phi):
            px, py = np.gradient(phi, h)
            pxx, pyy = ((np.roll(phi, 1, axis) - 2 * phi + np.roll(phi, -1, axis)) / h**2 for axis in (0, 1))
            pxy = np.gradient(px, h, axis=1)
            return (pxx * py**2 - 2 * px * py * pxy + pyy * px**2) / (px**2 + py**2 + 1e-30)

        # The band does not feel the rest of the box, so that is left as it starts.
        phi, near = at(initial, np.meshgrid(*grid.axes, indexing="ij")), np.abs(grid.axes[0]) < 25
        phi[np.ix_(near, near)] = euler(phi[np.ix_(near, near)], rate, end, h**2 / 2)
        return phi

    def exact(*x):
        return np.sqrt(distance(x, centre) ** 2 + 2 * end) - radius

    return _boxed(
        rng, CURVATURE, initial, end, exact, (-radius, np.inf), band=2, has_front=True, first_order=first_order
    )


def hot_spot(rng):
    centre, width = draw(rng, -2, 2, 2), draw(rng, 3.5, 4.5)
    initial, end = _bump(centre, width), short(width**2 * draw(rng, 0.2, 0.5))

    def first_order(grid):
        x = np.meshgrid(*grid.axes, indexing="ij")
        return upwind(at(initial, x), grid.axes[0][1] - grid.axes[0][0], [0, 0], 1, end)

    return _boxed(
        rng, "-pxx - pyy", initial, end, lambda *x: spot(x, centre, width, 1, end), (0, 1), first_order=first_order
    )


def small_front(rng):
    centre, radius, end = draw(rng, -2, 2, 2), draw(rng, 3, 6), draw(rng, 3, 8)

    def exact(*x):
        return np.maximum(distance(x, centre) - end, 0) - radius

    return _boxed(rng, "hypot(px, py)", ball(centre, radius), end, exact, (-radius, np.inf), band=3, has_front=True)


def small_bump(rng):
    velocity, width, end = draw(rng, -1, 1, 2), draw(rng, 3.5, 4.5), draw(rng, 6, 12)
    centre = [short(-u * end / 2) for u in velocity]
    initial = _bump(centre, width)

    def exact(x, y):
        return at(initial, [x - velocity[0] * end, y - velocity[1] * end])

    return _boxed(rng, linear(velocity, ["px", "py"]), initial, end, exact, (0, 1))


def _bump(centre, width):
    return f"exp(-({squared_distance(centre)})/{width}**2)"


def _boxed(rng, hamiltonian, initial, end, exact, limits, **more):
    half, boundary = round(draw_log(rng, 20, 150)), ["periodic", "extrapolation"][rng.integers(2)]
    return Case(problem(hamiltonian, initial, boundary), end, [f"{half}*s"] * 2, half, exact, limits, **more)
