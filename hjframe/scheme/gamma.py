"""The choice of γ = β/(αΔt) on each axis, which is one over the length ℓ of its kernel.

It is worked out again only when Δt or the bounds α on the speeds change.
"""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.flux import Bounds, packed_limits
from hjframe.scheme.stability import Decay
from hjframe.scheme.symbols import ShortAxes

SPEED_MARGIN = 1.03
"""How far a stage may exceed the speeds that set γ. It is the margin between the default β and β_max."""
# The sum for a second derivative magnifies a fit's noise more than that for a first, and needs a longer fit.
_DIFFUSIVE_REACH = 1.7  # Tuned for test_diffusion_with_a_mixed_derivative_converges
# A kernel of several cells uses up the default β's margin at an outline. Between these CFL numbers it is made longer.
_LONG_FROM, _LONG_AT, _OUTLINE_MARGIN = 2.5, 3.5, 1.15  # Tuned for test_a_plane_is_exact_on_real_coasts


class Plan(NamedTuple):
    dt: float
    cfl: float
    speeds: np.ndarray
    """The bounds on the speeds that set γ, which have a floor."""
    reach: tuple[float, ...]
    """For each axis, the length that a fit at the boundary must answer to."""
    rates: tuple[float, ...] = ()
    """γ for each axis's one-sided derivatives. It is infinite for the short kernel."""
    centred_rates: tuple[float, ...] = ()
    limits: Sequence[float] = ()
    """From `packed_limits`."""
    stiffness: float = 0.0
    """`Update.stiffness`"""
    short_axes: tuple[int, ...] = ()
    """Those that have the short kernel."""
    explicit: bool = True
    """Whether first differences would be stable too: the CFL number is at most 1 in the narrowest cells."""

    def allows(self, found: Sequence[float]) -> bool:
        """Whether the step is stable, given the packed `Measures` of its stages."""
        return not any(map(operator.gt, found, self.limits))

    @classmethod
    def standing(cls, bounds: Bounds) -> "Plan":
        """A step of no length, which needs no kernel. Its speeds have a floor too, so that a flow can graze a side."""
        speeds = np.maximum(bounds.speeds, 1e-4 * max(bounds.speeds))
        return cls(0.0, 0.0, speeds, (0.0,) * len(speeds))


@dataclass
class Planner:
    beta: tuple[float, float]
    """That of the first derivatives, and that of the second."""
    spacing: np.ndarray
    finest: np.ndarray
    """Each axis's mean cell, and its narrowest."""
    diffusive: bool
    on_outline: bool
    short_axes: ShortAxes | None
    decay: Decay | None
    """The integrator's, if H depends on φ."""

    def allow_short(self, allowed: bool) -> None:
        self.short = self.short_axes if allowed else None
        self._made_for: object = None

    def floor(self, dt: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Speeds, diffusions and a discount too slight to matter in this step. γ is set by these at the least."""
        speeds = 1e-4 / dt * self.finest
        return speeds, speeds * self.finest, np.array([1e-4 / dt])

    def plan(self, dt: float, bounds: Bounds) -> Plan:
        if (wanted := (dt, bounds.speeds, bounds.diffusions, bounds.discount)) != self._made_for:
            speeds, diffusions = np.maximum([bounds.speeds, bounds.diffusions], (floor := self.floor(dt))[:2])
            discount = SPEED_MARGIN * max(bounds.discount, floor[2].item())
            # To the kernels, a step that leaves them less room is a longer one.
            long = dt / self.decay.room(discount * dt) if self.decay else dt
            lengths, spreads = speeds * (long / self.beta[0]), np.sqrt(diffusions * (long / self.beta[1]))
            cfl = float(dt * (speeds / self.spacing).sum())
            lengths *= np.interp(cfl, (_LONG_FROM, _LONG_AT), (1, _OUTLINE_MARGIN)) if self.on_outline else 1
            limits = packed_limits(SPEED_MARGIN * speeds, SPEED_MARGIN * diffusions, discount)
            short = self.short.choose(SPEED_MARGIN * long * speeds / self.spacing) if self.short else ()
            kernels, stiffness = self._kernels(lengths, spreads, short), dt / self.decay.plateau if self.decay else 0.0
            explicit = bool(dt * (speeds / self.finest).sum() <= SPEED_MARGIN)
            self._plan = Plan(float(dt), cfl, speeds, *kernels, limits, stiffness, short, explicit)
            self._made_for = wanted
        return self._plan

    def probe(self) -> Plan:
        """For a look at the scale of the cells."""
        short = self.short.axes if self.short else ()
        kernels = self._kernels(self.spacing / 2, self.spacing / 2, short)
        return Plan(0.0, 0.0, 0 * self.spacing, *kernels, short_axes=short, explicit=False)

    def _kernels(
        self, lengths: np.ndarray, spreads: np.ndarray, short: tuple[int, ...]
    ) -> tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]:
        lengths[list(short)] = 0
        reach = np.maximum(lengths, _DIFFUSIVE_REACH * spreads) if self.diffusive else lengths
        cells = self.spacing.tolist()
        return tuple(reach.tolist()), tuple(map(_rate, lengths, cells)), tuple(map(_rate, spreads, cells))


def _rate(length: float, cell: float) -> float:
    """γ = 1/ℓ, rounded down in its seventh digit: the weights are kept by γ, and rounding in αΔt must not miss them.

    It is γΔx that is rounded, so that the units do not matter.
    """
    if not length:
        return math.inf
    mantissa, exponent = math.frexp(cell / length * (1 + 1e-10))
    return math.ldexp(math.floor(mantissa * 2**22), exponent - 22) / cell
