"""The strong-stability-preserving Runge-Kutta methods of Shu and Osher, and of Ketcheson.

The first three are equations (2.16) to (2.18) of the paper, and its Table 1 has their β_max.
"""

from types import MappingProxyType

from hjframe.plugin import Stage


class SSPRK1:
    """Forward Euler."""

    order = 1
    stages = (Stage((1,), 1),)
    beta_max = MappingProxyType({1: 2.0})


class SSPRK2:
    """Heun's method: two stages, second order."""

    order = 2
    stages = (Stage((1,), 1), Stage((1 / 2, 1 / 2), 1 / 2))
    beta_max = MappingProxyType({1: 2.0, 2: 1.0})


class SSPRK3:
    """Three stages, third order."""

    order = 3
    stages = (Stage((1,), 1), Stage((3 / 4, 1 / 4), 1 / 4), Stage((1 / 3, 0, 2 / 3), 2 / 3))
    beta_max = MappingProxyType({1: 2.512, 2: 1.256, 3: 1.243})


def _euler(number: int) -> Stage:
    """As the stage of this number, a forward Euler step of Δt/6."""
    return Stage((0,) * (number - 1) + (1,), 1 / 6)


class SSPRK104:
    """Ketcheson's method: ten stages, fourth order. The short kernel is stable with it up to a CFL number of 3."""

    order = 4
    stages = (
        *map(_euler, (1, 2, 3, 4)),
        Stage((3 / 5, 0, 0, 0, 2 / 5), 1 / 15),
        *map(_euler, (6, 7, 8, 9)),
        Stage((-1 / 2, 0, 0, 0, 0, 9 / 10, 0, 0, 0, 3 / 5), 1 / 10),
    )
    beta_max = MappingProxyType({1: 12.0, 2: 5.137, 3: 4.31})
