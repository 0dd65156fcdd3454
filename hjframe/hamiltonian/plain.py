"""A Hamiltonian that is a NumPy function. If it depends on φ, each `x` here has φ as one more row."""

import functools
import warnings
from typing import Any, NamedTuple

import numpy as np

from hjframe.hamiltonian import sampling
from hjframe.hamiltonian.convexity import Convexity, declared
from hjframe.hamiltonian.discount import damping
from hjframe.hamiltonian.flux import FLAT, Flux, Ranges, Update, extremes
from hjframe.hamiltonian.frozen import Frozen, apply_flux
from hjframe.hamiltonian.signatures import standard_call, value_binder
from hjframe.kernels.active import Active
from hjframe.protocols import NumericalFlux
from hjframe_geometry import Grid, HJError
from hjframe_geometry.points import Mesh, background, coordinates_at, node_count

# NumPy's temporary arrays stay in cache if the nodes go through it this many at a time.
_BLOCK = 8192
# Once H has been differenced at this many points, which takes a few seconds, the user is told how to avoid it.
_PATIENCE = 5e7


class Plain:
    """A NumPy Hamiltonian with its results checked, and with a gradient whether it has one or not."""

    def __init__(self, hamiltonian: Any, ndim: int) -> None:
        self.hamiltonian, self.differenced = hamiltonian, 0
        self.slope_ranges = np.ones((ndim, 1))
        """Those of the solution. Where a slope passes through 0, a step in proportion to it is lost in rounding."""
        self._function, self.takes_time, self.takes_value = standard_call(hamiltonian, ndim)
        names = [name for name in ("gradient", "speeds") if hasattr(hamiltonian, name)]
        self._methods = {name: value_binder(getattr(hamiltonian, name)) for name in names}

    def value(self, p: np.ndarray, x: np.ndarray, t: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            return _checked(self._function(p, x, t), p.shape[1:], "The Hamiltonian")

    def _method(self, name: str, slopes: tuple[np.ndarray, ...], x: np.ndarray, t: float) -> np.ndarray:
        method = self._methods[name](x[-1] if self.takes_value else None)
        with np.errstate(all="ignore"):
            return _checked(method(*slopes, x[: len(slopes[0])], t), slopes[0].shape, f"The Hamiltonian's {name}")

    def gradient(self, p: np.ndarray, x: np.ndarray, t: float) -> np.ndarray:
        if "gradient" in self._methods:
            return self._method("gradient", (p,), x, t)
        self.differenced += p.shape[1]
        sizes = np.maximum(np.minimum(np.abs(p / self.slope_ranges).max(axis=0), 1), 1e-2) * self.slope_ranges
        steps, result = 1e-5 * np.maximum(np.abs(p), sizes), np.empty(p.shape)
        with np.errstate(all="ignore"):
            for axis, (row, step) in enumerate(zip(result, steps, strict=True)):
                ahead, behind = (self.value(_shifted(p, axis, each), x, t) for each in (step, -step))
                np.subtract(ahead, behind, out=row)
            result /= 2 * steps
        return result

    def by_value(self, p: np.ndarray, x: np.ndarray, t: float, step: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            ahead, behind = (self.value(p, _shifted(x, -1, each), t) for each in (step, -step))
            return np.nan_to_num((ahead - behind) / (2 * step), posinf=0, neginf=0)

    def speeds(self, p: np.ndarray, w: np.ndarray, x: np.ndarray, t: float, convex: bool) -> np.ndarray:
        """The largest |∂H/∂p_i| over the slopes p ± w."""
        if "speeds" in self._methods:
            return self._method("speeds", (p - np.abs(w), p + np.abs(w)), x, t)
        width, size = (np.abs(each / self.slope_ranges).sum(axis=0) for each in (w, p))
        wide, speeds = np.inf if convex else sampling.WIDE, np.fmax(0, np.abs(self.gradient(p, x, t)))
        spread = np.minimum(width / (sampling.WIDE * np.minimum(size, 1)) - 1, 1)
        if not len(spread_out := np.flatnonzero(spread > 0)):
            return speeds
        p, w, x = (each.take(spread_out, axis=1) for each in (p, spread * w, x))
        found, counts = self._fastest(p, w, x, t, sampling.corners(len(p))), np.minimum(width[spread_out] / wide - 1, 1)
        if len(chosen := np.flatnonzero(counts > 0)):
            p, w, x = (each.take(chosen, axis=1) for each in (p, w, x))
            inside = self._fastest(p, w, x, t, sampling.diagonals(len(p)))
            found[:, chosen] = np.fmax(found[:, chosen], counts[chosen] * inside)
        speeds[:, spread_out] = found
        return speeds

    def _fastest(self, p: np.ndarray, w: np.ndarray, x: np.ndarray, t: float, offsets: np.ndarray) -> np.ndarray:
        """The largest |∂H/∂p_i| at the slopes p + offset × w."""
        largest, together = np.zeros(p.shape), max(1, _BLOCK // p.shape[1])
        for first in range(0, len(offsets), together):
            some = offsets[first : first + together].T[:, :, None]
            q = (p[:, None] + some * w[:, None]).reshape(len(p), -1) + sampling.NUDGE
            found = np.abs(self.gradient(q, np.tile(x, some.shape[1]), t)).reshape(*some.shape[:2], -1)
            largest = np.fmax(largest, np.fmax.reduce(found, axis=1))
        return largest


def _shifted(rows: np.ndarray, row: int, shift: np.ndarray) -> np.ndarray:
    result = rows.copy()
    result[row] += shift
    return result


def _checked(result: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
    if type(result) is np.ndarray and result.shape == shape and result.dtype == float:
        return result
    try:
        if isinstance(result, list | tuple):
            result = [np.broadcast_to(part, shape[1:]) for part in result]
        array = np.asarray(result)
        if array.dtype.kind in "biuf":
            single = array.shape == (1, *shape)
            return np.broadcast_to(array[0] if single else array, shape).astype(float, copy=False)
    except ValueError:
        pass
    raise HJError(
        f"{what} must give real numbers in the shape {shape}, for any number of points. For a coefficient that "
        "is an array on the mesh, use a parameter of an expression."
    )


class PlainFlux(Flux):
    diffusive, has_place = False, True

    def __init__(self, hamiltonian: Any, mesh: Mesh, active: Active | None = None) -> None:
        self.plain, self.mesh, self.active = Plain(hamiltonian, mesh.ndim), mesh, active or Active(node_count(mesh))
        self.upwinded, self.mixed, self._advised = [True] * mesh.ndim, [False], False
        self.steady, self.has_value = not self.plain.takes_time, self.plain.takes_value
        self._blocks_after = functools.lru_cache(maxsize=1)(self._blocks)

    def _blocks(self, moves: int) -> list["_Block"]:
        size, nodes = self.active.size, self.active.nodes
        blocks = (slice(first, min(first + _BLOCK, size)) for first in range(0, size, _BLOCK))
        if isinstance(nodes, slice):
            return [_Block(block, block, self.at(np.arange(block.start, block.stop))) for block in blocks]
        return [_Block(block, nodes[block], self.at(nodes[block])) for block in blocks]

    def known_convexity(self) -> Convexity | None:
        return declared(self.plain.hamiltonian)

    def adopt(self, numerical: NumericalFlux) -> None:
        self._numerical = numerical

    def expect(self, slope_ranges: Ranges) -> None:
        # Flat data has no scale of its own.
        self.plain.slope_ranges = np.array([[each if each > FLAT else 1.0] for each in slope_ranges])

    def update(self, slopes: np.ndarray, t: float, slope_ranges: Ranges, update: Update) -> np.ndarray:
        self.expect(slope_ranges)
        with np.errstate(all="ignore"):
            blocks = self._blocks_after(self.active.moves)
            found = [self._update(block, slopes, t, slope_ranges, update) for block in blocks]
        self._advise()
        return np.concatenate([np.max(found, axis=0), extremes(update.target[self.active.nodes])])

    def _update(
        self, block: "_Block", slopes: np.ndarray, t: float, slope_ranges: Ranges, update: Update
    ) -> np.ndarray:
        places, nodes, local = block
        left, right, current = slopes[0::2, places], slopes[1::2, places], update.current[nodes]
        local.values[...] = current[: len(local.values)]
        p, w = 0.5 * (left + right) + sampling.NUDGE, 0.5 * (right - left)
        speeds = self.plain.speeds(p, w, local.x, t, self.convexity is not Convexity.NEITHER)
        flux = apply_flux(self._numerical, Frozen(local, t, speeds.view(), self.convexity, slope_ranges), left, right)
        discount = local.by_value(p, t) if self.has_value else np.zeros(1)
        weight = update.rate * damping(discount * update.stiffness)
        update.target[nodes] = update.keep * update.base[nodes] + update.carry * current - weight * flux
        measures = speeds.max(axis=1), p.max(axis=1), -p.min(axis=1), np.zeros(2 * len(p)), [np.abs(discount).max()]
        return np.concatenate(measures)

    def _advise(self) -> None:
        if self.plain.differenced > _PATIENCE and not self._advised:
            self._advised = True
            warnings.warn(
                "Much of this run goes into differencing the Hamiltonian. Give it the methods gradient(p, x, t) and "
                "speeds(lower, upper, x, t), or write it as an expression, which is compiled and is many times faster.",
                stacklevel=1,
            )

    def at(self, points: np.ndarray | None) -> "PlainLocal":
        x = coordinates_at(self.mesh, np.arange(node_count(self.mesh)) if points is None else points)
        return PlainLocal(self.plain, np.pad(x, ((0, int(self.has_value)), (0, 0))), background(self.mesh))


class _Block(NamedTuple):
    places: slice
    nodes: np.ndarray | slice
    local: "PlainLocal"


class PlainLocal:
    def __init__(self, plain: Plain, x: np.ndarray, grid: Grid) -> None:
        self.plain, self.x, self.grid = plain, x.view(), grid
        self.values = x[-1] if plain.takes_value else np.empty(0)
        self.x.flags.writeable = False

    def subset(self, chosen: np.ndarray) -> "PlainLocal":
        return PlainLocal(self.plain, self.x.take(chosen, axis=1), self.grid)

    def program(self, name: str) -> None:
        return None

    def by_value(self, p: np.ndarray, t: float) -> np.ndarray:
        if not len(self.values):
            return np.zeros(p.shape[1])
        return self.plain.by_value(p + sampling.NUDGE, self.x, t, 1e-5 * self._value_sizes())

    def _value_sizes(self) -> np.ndarray:
        return np.maximum(np.abs(self.values), 0.1 * (self.plain.slope_ranges * np.diff(self.grid.bounds)).max())

    def value(self, p: np.ndarray, t: float) -> np.ndarray:
        return self.plain.value(p + sampling.NUDGE, self.x, t)

    def value_and_gradient(self, p: np.ndarray, t: float) -> np.ndarray:
        p = p + sampling.NUDGE
        return np.array([self.plain.value(p, self.x, t), *self.plain.gradient(p, self.x, t)])

    def derivatives(self, p: np.ndarray, t: float, dt: float) -> None:
        return None
