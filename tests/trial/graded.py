"""Features on graded meshes of [-1, 1], each a few cells wide all along its path."""

import numpy as np

from trial.case import Case, at, ball, distance, draw, evaluate, problem, short


def bump(rng):
    axis, centre, width = _place(rng, 100)
    width = short(min(width * draw(rng, 1, 2), (1 - abs(centre)) / 6))  # It starts well clear of the inflow.
    velocity, end = float(rng.choice([-1, 1])), short(width * draw(rng, 2, 5))
    initial = f"exp(-((x - {short(centre - velocity * end / 2)})/{width})**2)"
    statement = problem(f"{velocity}*px", initial, "extrapolation")
    return Case(statement, end, [axis], 100, lambda x: at(initial, [x - velocity * end]), (0, 1))


def valley(rng):
    """Burgers' equation from a parabola that is cut off at 1. By the Hopf-Lax formula, it stays one."""
    axis, centre, width = _place(rng, 100)
    end = short(width**2 * draw(rng, 0.5, 3))
    statement = problem("px**2/2", f"min(((x - {centre})/{width})**2, 1)", "extrapolation")
    return Case(statement, end, [axis], 100, lambda x: np.minimum((x - centre) ** 2 / (width**2 + 2 * end), 1), (0, 1))


def front(rng):
    """A growing disc. Its centre is inside the box, so nothing enters."""
    axis, centre, radius = _place(rng, 32)
    centre, end = [centre, short(radius * draw(rng, -0.5, 0.5))], short(radius * draw(rng, 0.5, 1.5))
    return Case(
        problem("hypot(px, py)", ball(centre, radius), "extrapolation"),
        end,
        [axis, f"sinh({(k := draw(rng, 1, 3))}*s)/sinh({k})"],
        32,
        exact=lambda *x: np.maximum(distance(x, centre) - end, 0) - radius,
        limits=(-radius, np.inf),
        band=radius / 2,
        has_front=True,
    )


def _place(rng, cells):
    """An axis, a place in its fine part or its coarse one, and a length of three to four of the cells there."""
    k = draw(rng, 1.5, 4)
    if rng.integers(2):
        axis, fine, coarse = f"sinh({k}*s)/sinh({k})", draw(rng, -0.1, 0.1), draw(rng, 0.4, 0.55)
    else:
        axis, fine, coarse = (
            f"2*(exp({k}*(1 + s)/2) - 1)/(exp({k}) - 1) - 1",
            draw(rng, -0.5, -0.3),
            draw(rng, 0.3, 0.5),
        )
    s = [fine, coarse][rng.integers(2)]
    place, next_node = evaluate(axis, s=np.array([s, s + 2 / cells]))
    return axis, short(place), short((next_node - place) * draw(rng, 3, 4))
