"""The flux of a Hamiltonian that is a NumPy function."""

import inspect
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hjframe.expressions import coordinate_names, momentum_names
from hjframe.hamiltonian import sampling
from hjframe.hamiltonian.flux import Program, Update
from hjframe.meshes import Mesh, coordinates_at, node_count
from hjframe_geometry import HJError


class Call(NamedTuple):
    function: Callable[[np.ndarray, np.ndarray, float], Any]
    takes_time: bool


def standard_call(function: Callable[..., Any], ndim: int) -> Call:
    """`function` as H(p, x, t). It may also be H(p), H(p, x), or take an expression's variables by name."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return Call(lambda p, x, t: function(p), False)
    slopes, places = momentum_names(ndim), coordinate_names(ndim)
    known = {*slopes, *places, "t"}
    needed = [q.name for q in parameters if q.default is q.empty and q.kind < q.VAR_POSITIONAL]
    if set(needed) & set(slopes) and set(needed) <= known:
        names = [q.name for q in parameters if q.name in known]

        def by_name(p: np.ndarray, x: np.ndarray, t: float) -> Any:
            values: dict[str, Any] = {name: p[int(variable[1:])] for name, variable in slopes.items()}
            values |= {name: x[int(variable[1:])] for name, variable in places.items()} | {"t": t}
            return function(**{name: values[name] for name in names})

        return Call(by_name, "t" in names)
    optional = [q.name for q in parameters if q.name in ("x", "t") and q.name not in needed]
    count = 3 if any(q.kind is q.VAR_POSITIONAL for q in parameters) else len(needed) + len(optional)
    names = [*needed, *optional]
    if names[1:] == ["t"]:
        return Call(lambda p, x, t: function(p, t=t), True)
    if not 1 <= count <= 3:
        raise HJError(
            f"The Hamiltonian takes ({', '.join(names)}). It must be H(p, x, t), with p and x of shape (d, n), "
            f"or take some of {', '.join(sorted(known))} by name."
        )
    return Call(lambda *arguments: function(*arguments[:count]), count == 3)


class Plain:
    """A NumPy Hamiltonian with its results checked, and with a gradient whether it has one or not."""

    def __init__(self, hamiltonian: Any, ndim: int) -> None:
        self.hamiltonian = hamiltonian
        self._function, self.takes_time = standard_call(hamiltonian, ndim)

    def value(self, p: np.ndarray, x: np.ndarray, t: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            return _checked(self._function(p, x, t), p.shape[1:], "The Hamiltonian")

    def gradient(self, p: np.ndarray, x: np.ndarray, t: float) -> np.ndarray:
        if hasattr(self.hamiltonian, "gradient"):
            with np.errstate(all="ignore"):
                return _checked(self.hamiltonian.gradient(p, x, t), p.shape, "The Hamiltonian's gradient")
        size = np.abs(p).max(axis=0)
        # Where φ is flat, a step in proportion to the slope would be lost in the rounding of H.
        step = 1e-5 * np.maximum(size, 1e-2 * size.max() if size.max() > 1e-30 else 1e-2)
        shifts = np.eye(len(p))[:, :, None] * step
        with np.errstate(all="ignore"):
            return np.stack([self.value(p + s, x, t) - self.value(p - s, x, t) for s in shifts]) / (2 * step)

    def speeds(self, p: np.ndarray, w: np.ndarray, x: np.ndarray, t: float, wide: float) -> np.ndarray:
        """The largest |∂H/∂p_i| over the slopes p ± w. The diagonals are searched in a box that is this `wide`."""
        if hasattr(self.hamiltonian, "speeds"):
            with np.errstate(all="ignore"):
                given = self.hamiltonian.speeds(p - np.abs(w), p + np.abs(w), x, t)
            return _checked(given, p.shape, "The Hamiltonian's speeds")
        width = np.abs(w).sum(axis=0)
        spread = np.clip(width / (sampling.CORNERS_FROM * np.abs(p).sum(axis=0)) - 1, 0, 1)
        speeds = np.where(spread > 0, 0, np.fmax(0, np.abs(self.gradient(p, x, t))))
        searches = (1.0 * (spread > 0), sampling.corners), (np.minimum(width / wide - 1, 1), sampling.diagonals)
        for counts, pattern in searches:
            if (chosen := counts > 0).any():
                offsets = pattern(len(p)).T[:, :, None]
                q = (p[:, None, chosen] + offsets * (spread * w)[:, None, chosen]).reshape(len(p), -1) + sampling.NUDGE
                found = np.abs(self.gradient(q, np.tile(x[:, chosen], offsets.shape[1]), t))
                largest = np.fmax.reduce(found.reshape(*offsets.shape[:2], -1), axis=1)
                speeds[:, chosen] = np.fmax(speeds[:, chosen], counts[chosen] * largest)
        return speeds


def _checked(result: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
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


class PlainFlux:
    diffusive = convex = False

    def __init__(self, hamiltonian: Any, mesh: Mesh) -> None:
        self.plain, self.mesh = Plain(hamiltonian, mesh.ndim), mesh
        self.upwinded, self.mixed = [True] * mesh.ndim, [False]
        self.steady, self.has_speeds = not self.plain.takes_time, hasattr(hamiltonian, "speeds")
        self.x = coordinates_at(mesh, np.arange(node_count(mesh)))
        self.x.flags.writeable = False

    def update(self, slopes: np.ndarray, t: float, slope_range: float, update: Update) -> np.ndarray:
        n = self.x.shape[1]
        left, right = slopes[0::2, :n], slopes[1::2, :n]
        with np.errstate(all="ignore"):
            p, w = 0.5 * (left + right) + sampling.NUDGE, 0.5 * (right - left)
            local = self.plain.speeds(p, w, self.x, t, np.inf if self.convex else sampling.DIAGONALS_FROM * slope_range)
            flux = self.plain.value(p, self.x, t) - (local * w).sum(axis=0)
            update.target[:n] = update.keep * update.base[:n] + update.carry * update.current[:n] - update.rate * flux
        new = update.target[:n]
        whole = [new.max(), -new.min(), not np.isfinite(new).all()]
        return np.concatenate([local.max(axis=1), p.max(axis=1), -p.min(axis=1), np.zeros(2 * len(p)), whole])

    def at(self, points: np.ndarray | None) -> "PlainLocal":
        return PlainLocal(
            self.plain, self.x if points is None else coordinates_at(self.mesh, points), self.mesh.spacing
        )


class PlainLocal:
    def __init__(self, plain: Plain, x: np.ndarray, spacing: np.ndarray) -> None:
        self.plain, self.x, self.spacing = plain, x, spacing

    def subset(self, chosen: np.ndarray) -> "PlainLocal":
        return PlainLocal(self.plain, self.x[:, chosen], self.spacing)

    def programs(self, derivatives: bool) -> list[Program]:
        return []

    def value(self, p: np.ndarray, t: float) -> np.ndarray:
        return self.plain.value(p + sampling.NUDGE, self.x, t)

    def value_and_gradient(self, p: np.ndarray, t: float) -> np.ndarray:
        p = p + sampling.NUDGE
        return np.array([self.plain.value(p, self.x, t), *self.plain.gradient(p, self.x, t)])

    def derivatives(self, p: np.ndarray, t: float, dt: float) -> tuple[np.ndarray, np.ndarray] | None:
        """By central differences, in steps well inside what the mesh resolves."""
        d = len(p)
        steps = np.concatenate([np.full(d, 1e-4 * (np.abs(p).max() or 1)), 0.02 * self.spacing, [0.02 * dt]])
        units = np.diag(steps)

        def shifted(z: np.ndarray) -> np.ndarray:
            return self.plain.value(p + z[:d, None], self.x + z[d:-1, None], t + z[-1])

        with np.errstate(all="ignore"):
            centre = shifted(0 * steps)
            ahead, behind = np.array([shifted(u) for u in units]), np.array([shifted(-u) for u in units])
            bends = ahead + behind - 2 * centre
            hessian = np.empty((len(steps), *bends.shape))
            hessian[np.diag_indices(len(steps))] = bends
            for i, j in itertools.combinations(range(len(steps)), 2):
                both = shifted(units[i] + units[j]) + shifted(-units[i] - units[j]) - 2 * centre
                hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
            return (ahead - behind) / (2 * steps[:, None]), hessian / np.outer(steps, steps)[:, :, None]
