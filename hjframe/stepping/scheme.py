"""The rule by which the scheme follows from the options and from the traits of H.

A convex H has no composite waves, so it gets the sharpest weights and no cap. Any other gets
weights that open a fan, and the cap. "Which scheme runs" in the manual has the table.
"""

import math
from typing import NamedTuple

from hjframe.protocols import NonlinearQuadrature, Quadrature
from hjframe.scheme.differences import has_nonconvex_weights
from hjframe.stepping.settings import Settings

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


def choose_scheme(settings: Settings, convex: bool, quadrature: Quadrature) -> Scheme:
    if settings.scheme == "paper":
        return Scheme(convex, short=False, filtered=True, cap=math.inf)
    if convex:
        return Scheme(convex, short=True, filtered=False, cap=math.inf)
    if has_nonconvex_weights(quadrature):
        # The filter feeds on its own ripples in a fan, and the safeguard finds composite waves without it.
        return Scheme(convex, short=True, filtered=not settings.safeguard, cap=_WIDER_CAP)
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
    limits = "the cap" if scheme.cap < math.inf else "no cap"
    guard = "the safeguard" if settings.safeguard else "no safeguard"
    return f"auto: {used}, {limits} and {guard}, since H is {'convex or concave' if scheme.convex else 'not convex'}"
