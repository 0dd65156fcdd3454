"""The rule by which the scheme follows from the options and from the traits of H.

A convex H has no composite waves, so it gets the sharpest weights and no cap. Any other gets
weights that open a fan, and the cap. "Which scheme runs" in the manual has the table.

The safeguard acts for both. But the cap needs no help to converge, and from three dimensions on the safeguard would
take most of a game's time. So there it is kept for jumps, boundary data and long steps.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.flux import Bounds
from hjframe.hamiltonian.traits import is_continuous
from hjframe.protocols import NonlinearQuadrature, Quadrature
from hjframe.scheme.differences import has_nonconvex_weights
from hjframe.scheme.gamma import Plan
from hjframe.stepping.settings import Settings
from hjframe_geometry import Grid

# The constant of `hjframe.scheme.cap`. A larger one leaves more waves alone, but a wrong kink lasts to finer meshes.
# Weights that are made for a non-convex H keep no such kink, so they get a wider cap.
_CAP, _WIDER_CAP = 1.0, 2.0


class Scheme(NamedTuple):
    convex: bool
    short: bool
    """Whether a step may take the short kernel."""
    filtered: bool
    """Whether the long kernel has the paper's filter, which finds composite waves, and smears a contact."""
    cap: float
    """The constant of `hjframe.scheme.cap`, or infinity."""
    guards_kinks: bool = True
    """Whether the safeguard acts even where the cap makes the scheme converge."""

    def may_do_without_safeguard(self, plan: Plan, bounds: Bounds, grid: Grid) -> bool:
        """In a step that the theorem covers, from a φ that has no jump. G is about twice the steepest slope."""
        if self.guards_kinks or not (plan.explicit and plan.short_axes):
            return False
        rises = np.multiply(bounds.slope_ranges, grid.spacing) / 2
        return is_continuous(rises, bounds.value_range, grid.shape)


def choose_scheme(settings: Settings, convex: bool, quadrature: Quadrature, is_smooth: Callable[[], bool]) -> Scheme:
    """`is_smooth` tells whether the problem is one whose kinks can be left to the cap."""
    if settings.scheme == "paper":
        return Scheme(convex, short=False, filtered=True, cap=math.inf)
    if convex:
        return Scheme(convex, short=True, filtered=False, cap=math.inf)
    if has_nonconvex_weights(quadrature):
        # The filter feeds on its own ripples in a fan, and the safeguard finds composite waves without it.
        return Scheme(
            convex,
            short=True,
            filtered=not settings.safeguard,
            cap=_WIDER_CAP,
            guards_kinks=not (settings.is_safeguarded and is_smooth()),
        )
    # Any other limiter may count on its filter, which the short kernel does not have.
    return Scheme(convex, short=not isinstance(quadrature, NonlinearQuadrature), filtered=True, cap=_CAP)


class Kernels(NamedTuple):
    """Which ones a run has used so far."""

    short: bool = False
    long: bool = False


def describe(settings: Settings, scheme: Scheme, kernels: Kernels, quadrature: Quadrature) -> str:
    """The text of `Solution.scheme`."""
    if settings.scheme == "monotone":
        return "monotone: first differences, Godunov's flux and forward Euler, as was asked"
    name = settings.quadrature if isinstance(settings.quadrature, str) else type(quadrature).__name__
    other_weights = " for a non-convex H" * (not scheme.convex and has_nonconvex_weights(quadrature))
    filtered = " and the filter" * (scheme.filtered and isinstance(quadrature, NonlinearQuadrature))
    names = f"the short kernel with {name} weights{other_weights}", f"the long kernel with {name} weights{filtered}"
    used = " and ".join(each for each, is_used in zip(names, kernels, strict=True) if is_used) or "no kernel"
    if settings.scheme == "paper":
        return f"paper: {used}, a fixed β and no safeguard, as was asked"
    band = f" in a band of {settings.band} cells" * bool(settings.band)
    limits = "the cap" if scheme.cap < math.inf else "no cap"
    guard = (
        "no safeguard"
        if not settings.safeguard
        else "the safeguard" + " for jumps and long steps" * (not scheme.guards_kinks)
    )
    return (
        f"auto: {used}{band}, {limits} and {guard}, since H is {'convex or concave' if scheme.convex else 'not convex'}"
    )
