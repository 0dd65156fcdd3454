"""The short kernel: the limit of the partial sums as γΔx → ∞, on a uniform axis.

The recurrence then forgets at once, the later terms of the sum vanish, and γD_L becomes an upwind difference. From
the five differences δ about the cell between the nodes i - 1 and i,

    φ⁻_i = Σ w_m δ_m / Δx,      φ⁺_(i-1) = Σ w_m δ_(4-m) / Δx,

where w is the limit of ν times the quadrature's weights. A nonlinear quadrature adds its corrections to both.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numba import types

from hjframe.kernels import (
    WIDTH,
    any_lane,
    call,
    callback,
    inline,
    kernel,
    load,
    maximum,
    minimum,
    put,
    row,
    splat,
    store,
)
from hjframe.kernels.access import advanced, stack_rows
from hjframe.kernels.foreign import InPython, array_at, run_kernel
from hjframe.protocols import NonlinearQuadrature, Quadrature
from hjframe.scheme.cap import capped, even_bend
from hjframe.scheme.limiter import Limiter
from hjframe.scheme.symbols import ShortAxes

_DOUBLES, _INDICES = types.CPointer(types.float64), types.CPointer(types.int64)
DIFFERENCES = types.void(_DOUBLES, _INDICES, types.intp, types.float64, _DOUBLES, types.float64, _DOUBLES, _DOUBLES)
"""values, the offsets in them of the first cell's six nodes, cells, Δx, w, scale, φ⁻, φ⁺"""

STENCIL = 6
RADIUS = 3
"""How many nodes beyond a segment its end node's slope reads."""

# The ν that stands for infinity in a `limiter`, whose table cannot be extrapolated.
_LARGE = 2.0**20
# The entries of a row of `Differences.tables` that follow w.
_GAMMA, _LIMITER, _LIMITER_TABLE = 5, 6, 7


class Differences(NamedTuple):
    """The short kernel as compiled code takes it. Each array has an entry or a row for each axis."""

    address: int
    """That of a function with the signature `DIFFERENCES`."""
    widths: np.ndarray
    tables: np.ndarray
    scales: np.ndarray
    """How much the slope changes from cell to cell in a smooth solution."""
    caps: np.ndarray
    """As in `hjframe.scheme.cap`. They may be infinite."""
    can_dig: bool = False
    """Whether the second bound of `hjframe.scheme.cap` is needed."""


@inline
def differentiate(
    rule: Differences, axis: int, values: Any, offsets: Any, cells: int, left: np.ndarray, right: np.ndarray
) -> None:
    """The cell k has the stencil ``values[offsets + k]``. φ⁻ goes to `left` and φ⁺ to `right`, in whole vectors."""
    call(rule.address, (values, offsets, cells, rule.widths[axis], rule.tables[axis], rule.scales[axis], left, right))
    cap, per_width, lower, upper = rule.caps[axis], 1 / rule.widths[axis], offsets[RADIUS - 1], offsets[RADIUS]
    for k in range(0, cells if cap < np.inf else 0, WIDTH):
        difference = (load(values, upper + k) - load(values, lower + k)) * per_width
        to_left, to_right, bound = load(left, k), load(right, k), splat(cap)
        apart = maximum(abs(to_left - difference), abs(to_right - difference))
        if any_lane(apart > (minimum(bound, abs(difference)) if rule.can_dig else bound)):
            if rule.can_dig:
                bound = minimum(bound, abs(difference) + per_width * even_bend(values, offsets, k))
            store(left, k, capped(to_left, difference, bound))
            store(right, k, capped(to_right, difference, bound))


class ShortKernel:
    """The quadrature's own `differences` if it has them, and otherwise the same from its weights and its limiter.

    `widths` are those of each axis's cells, and `nu` stands for infinity in a limiter's table.
    """

    def __init__(self, quadrature: Quadrature, axes: ShortAxes, widths: np.ndarray, nu: float = _LARGE) -> None:
        self.axes, self._weights, self._nu, self._function = axes, axes.weights, nu, _own(quadrature, "differences")
        self.limiter = limiter = (
            None if self._function or not isinstance(quadrature, NonlinearQuadrature) else Limiter(quadrature)
        )
        self.in_python = [InPython(self._in_numpy, "iiididii")] if limiter and limiter.in_python else []
        if self._function is None:
            self._function = self.in_python[0] if self.in_python else _compiled(_limited if limiter else _linear)
        self.function = self._function
        """The one that the `rule` calls."""
        tables = np.array([self._table(width) for width in widths])
        self.rule = Differences(self._function.address, np.array(widths), tables, *np.ones((2, len(widths))))
        self.rule.caps[:], self._quadrature = np.inf, quadrature

    def adapt(self, sharp: bool) -> None:
        """Take the quadrature's rule for a convex H, or else its other one."""
        other = None if sharp else _own(self._quadrature, "nonconvex_differences")
        self.function = other or self._function
        self.rule = self.rule._replace(address=self.function.address)

    def _table(self, width: float) -> np.ndarray:
        if not self.limiter:
            return self._weights
        own = self.limiter.table(np.full((1, 5), width), self._nu / width)
        return np.concatenate([self._weights, [self._nu / width, self.limiter.address], own[0]])

    def _in_numpy(self, values: int, offsets: int, cells: int, width: float, table: int, *rest: Any) -> None:
        assert self.limiter
        (scale, left, right), starts = rest, array_at(offsets, STENCIL, dtype=np.int64).tolist()
        stencils = np.array([array_at(values + 8 * start, cells) for start in starts])
        own = array_at(table, 1, self.rule.tables.shape[1])[:, _LIMITER_TABLE:]
        to_left, to_right, _ = self.limiter.function(stencils, own, scale)
        slopes = np.diff(stencils, axis=0) / width
        array_at(left, 1, cells)[...] = self._weights @ slopes - self._nu / width * np.asarray(to_left)
        array_at(right, 1, cells)[...] = self._weights[::-1] @ slopes + self._nu / width * np.asarray(to_right)

    def at_noise(self) -> np.ndarray:
        """φ⁻ and φ⁺ for some stencils whose slopes are random, and of the order of 1."""
        values = self.rule.widths[0] * np.random.default_rng(0).normal(size=STENCIL * WIDTH)
        slopes = np.empty((2, WIDTH))
        run_kernel(self.in_python, _on_rows, self.rule, values, np.arange(STENCIL) * WIDTH, slopes)
        return slopes


def find_short_kernel(quadrature: Quadrature, axes: ShortAxes, widths: np.ndarray) -> ShortKernel | None:
    """None if it is stable at no step, or if the quadrature has a limiter that does not settle as γ grows."""
    if not axes.limit:
        return None
    try:
        with np.errstate(all="ignore"):
            short = ShortKernel(quadrature, axes, widths)
            if short.limiter is None:
                return short
            longer = ShortKernel(quadrature, axes, widths, _LARGE / 16)
            return short if np.abs(short.at_noise() - longer.at_noise()).max() < 1e-2 else None
    except Exception:
        # A plugin need not be able to take such a γ. A real fault shows with the long kernel.
        return None


@kernel
def _on_rows(rule: Differences, values: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> None:
    differentiate(rule, 0, values, offsets, WIDTH, out[0], out[1])


def has_nonconvex_weights(quadrature: Quadrature) -> bool:
    return _has(quadrature, "nonconvex_differences")


def _has(quadrature: Any, name: str) -> bool:
    """Differences of this name. Not if a subclass has changed the rule that they were written for."""
    for kind in type(quadrature).__mro__:
        if name in vars(kind) or {"weights", "table", "limiter", "differences"} & vars(kind).keys():
            return name in vars(kind)
    return False


def _own(quadrature: Any, name: str) -> Any:
    return getattr(quadrature, name) if _has(quadrature, name) else None


@functools.cache
def _compiled(function: Any) -> Any:
    return callback(DIFFERENCES)(function)


@inline
def _upwind(values: Any, offsets: Any, cells: int, width: float, w: Any, left: Any, right: Any) -> None:
    o0, o1, o2, o3, o4, o5 = offsets[0], offsets[1], offsets[2], offsets[3], offsets[4], offsets[5]
    w0, w1, w2, w3, w4 = w[0] / width, w[1] / width, w[2] / width, w[3] / width, w[4] / width
    for k in range(0, cells, WIDTH):
        v1, v2, v3, v4 = load(values, o1 + k), load(values, o2 + k), load(values, o3 + k), load(values, o4 + k)
        d0, d1, d2, d3, d4 = v1 - load(values, o0 + k), v2 - v1, v3 - v2, v4 - v3, load(values, o5 + k) - v4
        store(left, k, w2 * d2 + w0 * d0 + w1 * d1 + w3 * d3 + w4 * d4)
        store(right, k, w2 * d2 + w0 * d4 + w1 * d3 + w3 * d1 + w4 * d0)


def _linear(values: Any, offsets: Any, cells: int, width: float, w: Any, scale: float, left: Any, right: Any) -> None:
    _upwind(values, offsets, cells, width, w, left, right)


def _limited(values: Any, offsets: Any, cells: int, width: float, w: Any, scale: float, left: Any, right: Any) -> None:
    """A limiter walks along its lines, so it is given them one cell long."""
    _upwind(values, offsets, cells, width, w, left, right)
    stencil, to_left, to_right, smoothness = stack_rows(STENCIL), stack_rows(1), stack_rows(1), stack_rows(1)
    table = advanced(w, _LIMITER_TABLE)
    for k in range(0, cells, WIDTH):
        for node in range(STENCIL):
            put(stencil, node, load(values, offsets[node] + k))
        call(np.int64(w[_LIMITER]), (stencil, 1, table, 0, scale, to_left, to_right, smoothness))
        store(left, k, load(left, k) - w[_GAMMA] * row(to_left, 0))
        store(right, k, load(right, k) + w[_GAMMA] * row(to_right, 0))
