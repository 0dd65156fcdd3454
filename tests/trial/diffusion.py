"""Advection with diffusion, at cell Péclet numbers from 0.01 to 1000 on the coarsest mesh."""

from dataclasses import replace

import numpy as np
import shapely

from hjframe_plugins import Dirichlet
from trial.answers import spot, upwind
from trial.case import Case, at, draw, draw_log, linear, problem, short, squared_distance


def periodic_spot(rng):
    return _drifting_spot(rng, rng.integers(1, 3), "periodic", draw(rng, 0.4, 2))


def open_spot(rng):
    return _drifting_spot(rng, rng.integers(1, 3), "extrapolation", draw(rng, 0.2, 0.5))


def embedded_spot(rng):
    octagon = shapely.Point(draw(rng, -0.02, 0.02, 2)).buffer(0.97, quad_segs=2)
    return replace(_drifting_spot(rng, 2, Dirichlet(0), draw(rng, 0.2, 0.4)), domain=octagon, cells=32)


def _drifting_spot(rng, ndim, boundary, travel):
    """Unless the box [-1, 1]ᵈ is periodic, the spot stays three widths from the sides, where it is 1e-4."""
    is_periodic, cells = boundary == "periodic", 100 if ndim == 1 else 40
    angle = draw(rng, 0, 2 * np.pi) if ndim == 2 else np.pi * rng.integers(2)
    velocity = [short(u) for u in (np.cos(angle), np.sin(angle))[:ndim]]
    diffusion, width = short(2 / cells / draw_log(rng, 0.01, 1000)), draw(rng, 0.13, 0.16)
    last_width = draw(rng, 0.2, 0.4 if is_periodic else 0.23)
    end = short(min(travel, (last_width**2 - width**2) / (4 * diffusion)))
    centre = [short(-u * min(end, 0.4) / 2) for u in velocity]
    last_centre = np.add(centre, np.multiply(velocity, end))
    initial = f"exp(-({squared_distance(centre)})/{width}**2)"

    def first_order(grid):
        x = np.meshgrid(*grid.axes, indexing="ij")
        return upwind(at(initial, x), grid.axes[0][1] - grid.axes[0][0], velocity, diffusion, end)

    return Case(
        problem(_hamiltonian(velocity, diffusion), initial, boundary),
        end,
        ["s"] * ndim,
        cells,
        exact=lambda *x: spot(x, last_centre, width, diffusion, end, 2 if is_periodic else None),
        limits=(0, 1),
        first_order=first_order,
    )


def layer(rng):
    """The steady layer at x = 1 under a unit speed, with or without a periodic flow along it."""
    ndim = rng.integers(1, 3)
    cells = 64 if ndim == 1 else 20
    diffusion = short(1 / cells / draw_log(rng, 0.01, 1000))
    # The initial data is washed out by t = 1, and what is left of it decays at this rate.
    end = short(min(1.5, 1 / diffusion) + 10 / (1 / (4 * diffusion) + np.pi**2 * diffusion))

    def profile(x, thickness):
        return (np.exp((x - 1) / thickness) - np.exp(-1 / thickness)) / -np.expm1(-1 / thickness)

    def first_order(grid):
        """The upwind scheme's steady state, in which each difference is 1 + h/ε times the last."""
        h = grid.axes[0][1]
        return profile(np.meshgrid(*grid.axes, indexing="ij")[0], h / np.log1p(h / diffusion))

    boundary = {"x": Dirichlet("x")} | ({"y": "periodic"} if ndim == 2 else {})
    return Case(
        problem(_hamiltonian([1.0, draw(rng, -1, 1)][:ndim], diffusion), "x", boundary),
        end,
        ["(1 + s)/2"] * ndim,
        cells,
        exact=lambda *x: profile(x[0], diffusion),
        limits=(0, 1),
        is_resolved=diffusion > 1 / cells,
        first_order=first_order,
    )


def _hamiltonian(velocity, diffusion):
    return f"{linear(velocity, ['px', 'py'])} - {diffusion}*({' + '.join(['pxx', 'pyy'][: len(velocity)])})"
