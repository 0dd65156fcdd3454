"""An integrator."""

from types import MappingProxyType

from hjframe.plugin import Stage


class SSPRK43:
    """Four stages, third order. The extra stage buys a larger β, and so a smaller error at the same step."""

    order = 3
    stages = (
        Stage((1,), 1 / 2),
        Stage((0, 1), 1 / 2),
        Stage((2 / 3, 0, 1 / 3), 1 / 6),
        Stage((0, 0, 0, 1), 1 / 2),
    )
    # From hjframe.testing.stability_limits(stages).
    beta_max = MappingProxyType({1: 4.0, 2: 1.926, 3: 1.822})
