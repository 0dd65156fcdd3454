"""Flows through the open sides of [-2, 2]², by their characteristics."""

import numpy as np

from trial.case import Case, at, ball, draw, draw_log, linear, problem


def affine(rng):
    return _carried_disc(rng, np.array(draw(rng, -1, 1, (2, 2))), draw(rng, 0.3, 1.5))


def contracting(rng):
    """A shear flow into a sink, for long enough that nearly all of the box has entered by the sides."""
    matrix = np.diag(draw(rng, -1.2, -0.3, 2)) + np.fliplr(np.diag(draw(rng, -1, 1, 2)))
    return _carried_disc(rng, matrix, draw(rng, 1, 4))


def wavy(rng):
    return _carried_disc(rng, np.array(draw(rng, -0.7, 0.7, (2, 2))), draw_log(rng, 0.4, 3), draw(rng, 0.1, 0.4))


def _carried_disc(rng, matrix, end, wave=0):
    radius = draw(rng, 0.4, 0.7)
    initial = ball(draw(rng, -0.4, 0.4, 2), radius)
    velocity = [f"{linear(row, 'xy')} + {draw(rng, -0.2, 0.2)}" for row in matrix]
    if wave:
        velocity = [f"{u} + {wave}*sin({draw(rng, 1, 2)}*{name})" for u, name in zip(velocity, "yx", strict=True)]

    def backwards(x):
        return -np.array([at(u, x) for u in velocity])

    def path(x):
        """The characteristics that end at x, back to the start, by the classical Runge-Kutta method."""
        steps = int(np.ceil(end / 0.1))
        places, dt = [np.array(x)], end / steps
        for _ in range(steps):
            k1 = backwards(x := places[-1])
            k2 = backwards(x + dt / 2 * k1)
            k3 = backwards(x + dt / 2 * k2)
            places.append(x + dt / 6 * (k1 + 2 * k2 + 2 * k3 + backwards(x + dt * k3)))
        return places

    return Case(
        problem(f"({velocity[0]})*px + ({velocity[1]})*py", initial, "extrapolation"),
        end,
        ["2*s"] * 2,
        40,
        exact=lambda *x: at(initial, path(x)[-1]),
        limits=(-radius, np.inf),
        determined=lambda *x: np.abs(path(x)).max(axis=(0, 1)) < 2,
        has_front=True,
    )


def burgers(rng):
    """In X = log(1 + ax)/a, H is |p|²/2 and φ is a plane wave, which the Hopf-Lax formula gives along its phase."""
    a, kx, ky, end = draw(rng, 0.02, 0.15), draw(rng, 1, 2), draw(rng, 0.5, 1.5), draw_log(rng, 0.2, 3)
    stretched, k2 = f"log(1 + {a}*x)/{a}", kx**2 + ky**2
    phase = f"{kx}*{stretched} + {ky}*y"

    def exact(*x):
        # No characteristic crosses a trough, so the feet lie between the same two troughs.
        phases = np.linspace(-np.pi / 2, 3 * np.pi / 2, 1001)
        wave = np.min(np.sin(phases) + (phases[:, None] - phases) ** 2 / (2 * k2 * end), axis=1)
        return np.interp(at(phase, x), phases[:-1], wave[:-1], period=2 * np.pi)

    def determined(x, y):
        x = at(stretched, [x])
        return (x.min() + kx * end < x) & (x < x.max() - kx * end) & (np.abs(y) < 2 - ky * end)

    # A slope that enters keeps lowering φ, but no faster than the largest H of the initial data.
    statement = problem(f"((1 + {a}*x)**2*px**2 + py**2)/2", f"sin({phase})", "extrapolation")
    return Case(statement, end, ["2*s"] * 2, 32, exact, (-1 - k2 / 2 * end, 1), determined)
