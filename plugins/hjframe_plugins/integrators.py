"""The strong-stability-preserving Runge-Kutta methods of Shu and Osher."""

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
