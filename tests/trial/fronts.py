"""A disc that grows at a speed which depends on its normal, by Hopf's formula."""

import numpy as np

from trial.answers import hopf
from trial.case import Case, ball, draw, draw_log, evaluate, linear, problem, short


def ellipse_in_wind(rng):
    along, across = _along(angle := draw(rng, 0, np.pi)), _along(angle + np.pi / 2, draw(rng, 0.15, 0.8))
    return _grown_disc(rng, f"hypot({along}, {across}) + {linear(draw(rng, -0.3, 0.3, 2), ['px', 'py'])}")


def polygon(rng):
    angles = draw(rng, 0, np.pi) + np.pi / 3 * np.arange(3)
    return _grown_disc(rng, f"max({', '.join(f'abs({_along(angle, draw(rng, 0.7, 1))})' for angle in angles)})")


def non_convex(rng):
    first = _along(angle := draw(rng, 0, np.pi), draw(rng, 0.2, 0.8))
    second = _along(angle + draw(rng, 0.7, 2.4), draw(rng, 0.3, 0.8))
    return _grown_disc(rng, f"hypot(px, py) + abs({first}) - abs({second})")


def slow_facets(rng):
    """An etch that all but stops at the faces along the axes."""
    slow, steep = draw_log(rng, 0.01, 0.2), draw(rng, 1.5, 4)
    return _grown_disc(rng, f"min(hypot(px, py), {slow}*hypot(px, py) + {steep}*min(abs(px), abs(py)))", 60)


def _along(angle, size=1):
    return linear([short(size * np.cos(angle)), short(size * np.sin(angle))], ["px", "py"])


def _grown_disc(rng, hamiltonian, cells=40):
    """Each level set moves by itself, so the sides do not reach those of the band, which stay well inside the box."""
    centre, radius = draw(rng, -0.05, 0.05, 2), draw(rng, 0.25, 0.4)

    def speed(q):
        return evaluate(hamiltonian, px=q[:, 0], py=q[:, 1])

    # Along an axis, the front goes no further than the speed of that normal takes it.
    end = short(draw(rng, 0.15, 0.35) / max(speed(np.vstack([np.eye(2), -np.eye(2)])).max(), 0.6))
    return Case(
        problem(hamiltonian, ball(centre, radius), ["periodic", "extrapolation"][rng.integers(2)]),
        end,
        ["s"] * 2,
        cells,
        exact=lambda *x: hopf(np.stack(x, -1) - centre, lambda q: end * speed(q)) - radius,
        limits=(-radius, np.inf),
        band=0.08,
        has_front=True,
    )
