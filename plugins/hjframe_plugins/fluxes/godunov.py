"""Godunov's flux: along each axis, the least H between the slopes if p⁻ ≤ p⁺, and otherwise the greatest.

In several dimensions that defines a flux only if the order of the axes does not matter. Whether H has such a form is
found from its values, so it does not matter how H is written.
"""

from collections.abc import Iterator

import numpy as np

from hjframe import HJError
from hjframe.plugin import FrozenHamiltonian

# At each place this many slopes are tried, of sizes up to this many powers of ten from the solution's.
_TRIALS, _DECADES = 8, 4
# A difference below this share of the values is rounding.
_ROUNDING = 1e-11


class Godunov:
    """The least dissipative monotone flux. It is for any H in 1D, for c|∇φ|, and for sums of one-dimensional terms."""

    compiled = True

    def __call__(self, h: FrozenHamiltonian, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """For an H that at each place rises with every |p_i|, or falls with every one: Rouy and Tourin's formula."""
        if_rising, if_falling = np.maximum(np.maximum(left, -right), 0), np.maximum(np.maximum(-left, right), 0)
        flat = h(np.zeros_like(left))
        return np.maximum(h(if_rising), flat) + (np.minimum(h(if_falling), flat) - flat)

    def select(self, h: FrozenHamiltonian) -> "Godunov":
        try:
            follows_sizes = _follows_sizes(h)
            is_sum = follows_sizes or _is_sum(h)
        except Exception:
            # A function may refuse slopes that its problem never has. A real fault shows in the run.
            follows_sizes = is_sum = False
        if follows_sizes:
            return self
        if is_sum or h.shape[0] == 1:
            return _Searched()
        raise HJError(
            "The flux 'godunov' is not known for this Hamiltonian. In more than one dimension it needs H = c|∇φ|, "
            "another H that rises or falls with every |p_i|, or a sum of terms that each have one slope. "
            "Use flux='lax-friedrichs'."
        )


class _Searched(Godunov):
    compiled = False

    def __call__(self, h: FrozenHamiltonian, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return h.extremum(left, right)


def _slopes(h: FrozenHamiltonian) -> Iterator[np.ndarray]:
    random, scales = np.random.default_rng(0), np.array(h.slope_ranges)[:, None]
    for _ in range(_TRIALS):
        yield scales * 10 ** random.uniform(-_DECADES, _DECADES, h.shape[1]) * random.normal(size=h.shape)


def _excess(terms: list[np.ndarray]) -> np.ndarray:
    """Their sum, or 0 where that is rounding or H has no value."""
    total = np.sum(terms, axis=0)
    return np.where(np.abs(total) > _ROUNDING * np.abs(terms).sum(axis=0), total, 0)


def _follows_sizes(h: FrozenHamiltonian) -> bool:
    """Whether H is even in each p_i, and at each place rises with all of the |p_i| or falls with all."""
    rises = []
    for p in _slopes(h):
        if _excess([value := h(p), -h(np.abs(p))]).any():
            return False
        rises += [_excess([h(p * (1 + unit[:, None] / 8)), -value]) for unit in np.eye(len(p))]
    return not ((np.max(rises, axis=0) > 0) & (np.min(rises, axis=0) < 0)).any()


def _is_sum(h: FrozenHamiltonian) -> bool:
    """Whether H(p) - H(0) = Σ H(p_i e_i) - H(0)."""
    flat, units = h(np.zeros(h.shape)), np.eye(h.shape[0])[:, :, None]
    return not any(_excess([h(p), (len(p) - 1) * flat, *(-h(p * unit) for unit in units)]).any() for p in _slopes(h))
