"""The rule by which the scheme follows from the options and from the traits of H.

A convex H has no composite waves, so it gets the sharpest weights. Any other gets weights that open a fan. So does
a convex one whose fan opens from a jump, where the cap is unbounded. See "Which scheme runs" in the manual.
"""

from typing import NamedTuple

from hjframe.protocols import NonlinearQuadrature, Quadrature
from hjframe.scheme.differences import has_nonconvex_weights
from hjframe.stepping.settings import Settings


class Scheme(NamedTuple):
    convex: bool
    sharp: bool
    """Whether the short kernel has the weights for a convex H."""
    short: bool
    """Whether a step may take the short kernel."""
    filtered: bool
    """Whether the long kernel has the paper's filter, which finds composite waves, and smears a contact."""
    capped: bool = True
    """Whether `hjframe.scheme.cap` acts."""


def choose_scheme(settings: Settings, convex: bool, jumps: bool, quadrature: Quadrature) -> Scheme:
    """`jumps` is whether the data do, and H is not one under which each level of φ moves by itself."""
    if settings.scheme == "paper":
        return Scheme(convex, False, short=False, filtered=True, capped=False)
    if convex:
        return Scheme(convex, not jumps, short=True, filtered=False)
    if has_nonconvex_weights(quadrature):
        # The filter feeds on its own ripples in a fan, and the safeguard finds composite waves without it.
        return Scheme(convex, False, short=True, filtered=not settings.safeguard)
    # Any other limiter may count on its filter, which the short kernel does not have.
    return Scheme(convex, False, short=not isinstance(quadrature, NonlinearQuadrature), filtered=True)


class Kernels(NamedTuple):
    """Which ones a run has used so far."""

    short: bool = False
    long: bool = False


def describe(settings: Settings, scheme: Scheme, kernels: Kernels, quadrature: Quadrature) -> str:
    """The text of `Solution.scheme`."""
    if settings.scheme == "monotone":
        return "monotone: first differences, Godunov's flux and forward Euler, as was asked"
    name = settings.quadrature if isinstance(settings.quadrature, str) else type(quadrature).__name__
    other_weights = f" for {'a jump' if scheme.convex else 'a non-convex H'}" * (
        not scheme.sharp and has_nonconvex_weights(quadrature)
    )
    filtered = " and the filter" * (scheme.filtered and isinstance(quadrature, NonlinearQuadrature))
    names = f"the short kernel with {name} weights{other_weights}", f"the long kernel with {name} weights{filtered}"
    used = " and ".join(each for each, is_used in zip(names, kernels, strict=True) if is_used) or "no kernel"
    if settings.scheme == "paper":
        return f"paper: {used}, a fixed β and no safeguard, as was asked"
    band = f" in a band of {settings.band} cells" * bool(settings.band)
    guard = "the safeguard where the data call for it" if settings.safeguard else "no safeguard"
    kind = "convex or concave" if scheme.convex else "not convex"
    return f"auto: {used}{band}, the cap and {guard}, since H is {kind}"
