"""From a Hamiltonian to the set of velocities that its front has at each site.

An ellipse is fitted to a few values of H. If that gives H at other slopes too, it is the set, however H is written.
Otherwise the set is the polygon of the gradients ∂H/∂p at many normals.
"""

from collections.abc import Callable

import numpy as np

from hjframe.plugin import Local, Traits
from hjframe_fronts.travel.crossing import AXX, AYY, CORNERS, MARGIN, MATCHED, NORMALS, Velocities
from hjframe_geometry import HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import place
from hjframe_maps.ground import times_scale

_FITTED = np.array([[1.0, 0], [0, 1], [1, 1]])
# The fit is tried at these slopes everywhere, and at all the normals in this many places.
_TRIED, _PLACES = np.array([[-0.8, 1.9], [0.31, -0.07]]), 256
# As shares of the largest speed at a place: a misfit that is rounding; one that differences of H may have; and the
# least half-width of an ellipse.
_EXACT, _ROUGHLY, _THINNEST = 1e-7, 1e-3, 1e-6
# A smaller value of H comes from the nudge that gives p/|p| a value.
_NOTHING = 1e-50
_BARRIER = 0, 0, np.inf, 0, np.inf, 1
# H is sampled at this many points at a time, whose arrays stay in cache.
_BATCH = 2**15


def refusal(cause: str) -> HJError:
    return HJError(f"{cause} One pass cannot give the first arrival then. Use solve(..., arrival=True).")


class _Sampled:
    """H at some points of the mesh at one time, as a function of a slope on the map."""

    def __init__(self, local: Local, scale: np.ndarray | None, count: int, t: float) -> None:
        self._local, self._scale, self._count, self._time = local, scale, count, t

    def _scaled(self, vectors: np.ndarray) -> np.ndarray:
        if self._scale is None:
            return np.ascontiguousarray(np.broadcast_to(vectors, (2, self._count)))
        return times_scale(self._scale, vectors)

    def __call__(self, p: np.ndarray) -> np.ndarray:
        values = self._local.value(self._scaled(p.reshape(2, -1)), self._time)
        return np.where(np.abs(values) < _NOTHING, 0, values)

    def velocity(self, p: np.ndarray) -> np.ndarray:
        return self._scaled(self._local.value_and_gradient(self._scaled(p.reshape(2, -1)), self._time)[1:])


class Medium:
    """`owners` has the point of the mesh whose H each site takes, and `scale` is that of the map, if it counts."""

    def __init__(self, h: Traits, owners: np.ndarray, scale: np.ndarray | None) -> None:
        if h.has_value or h.diffusive:
            raise refusal(f"H depends on {'φ' if h.has_value else 'second derivatives'}.")
        self._h, self._scale = h, None if scale is None else scale.reshape(3, -1)
        self._owners = owners if h.has_place or scale is not None else np.zeros_like(owners)

    def at(self, t: float, sites: np.ndarray | None = None) -> Velocities:
        """At these sites, or at all. The others are barriers."""
        if sites is None:
            rows, points = self._owners, np.arange(self._owners.max() + 1)
        else:
            points, own = np.unique(self._owners[sites], return_inverse=True)
            rows = np.full(len(self._owners), len(points), self._owners.dtype)
            rows[sites] = own
        ellipses, polygons = np.empty((len(points) + 1, len(_BARRIER))), np.empty((0, CORNERS + 1, 2), np.float32)
        ellipses[-1] = _BARRIER
        batches = [slice(start, min(start + _BATCH, len(points))) for start in range(0, len(points), _BATCH)]
        with np.errstate(all="ignore"):
            few = self._sampled(points[np.unique(np.linspace(0, len(points) - 1, _PLACES).astype(int))], t)
            are_exact = _fits(few, *_fit(few), NORMALS)
            for batch in batches:
                fit = _fit(h := self._sampled(points[batch], t))
                ellipses[batch], are_exact = _ellipses(*fit), are_exact and _fits(h, *fit, _TRIED)
            if not are_exact:
                require_memory(8 * CORNERS * len(points), f"The velocities of this H at {len(points):,} points")
                polygons = np.zeros((len(points) + 1, CORNERS + 1, 2), np.float32)
                for start in range(0, len(points), _BATCH // 8):
                    batch = slice(start, min(start + _BATCH // 8, len(points)))
                    polygons[batch] = self._polygons(points[batch], t, ellipses[batch])
        return Velocities(ellipses, polygons, rows)

    def _sampled(self, points: np.ndarray, t: float) -> _Sampled:
        return _Sampled(self._h.at(points), None if self._scale is None else self._scale[:, points], len(points), t)

    def speeds(self, sites: np.ndarray, normals: np.ndarray) -> Callable[[float], np.ndarray]:
        """H at these sites for each of the `normals`, as a function of time."""
        points = np.tile(self._owners[sites], len(normals))
        local, p = self._h.at(points), normals.T.repeat(len(sites), axis=1)
        if self._scale is not None:
            p = times_scale(self._scale[:, points], p)
        return lambda t: np.nan_to_num(local.value(p, t))

    def _polygons(self, points: np.ndarray, t: float, ellipses: np.ndarray) -> np.ndarray:
        """Those of the `ellipses`' columns that must be exact are set too."""
        h = self._sampled(points, t)
        speeds = np.array([h(n) for n in NORMALS[:-1]])
        allowed = _ROUGHLY * np.abs(speeds).max(axis=0)

        def require(holds: np.ndarray, fault: str) -> None:
            if not (good := holds.all(axis=0)).all():
                raise refusal(f"H is not {fault} at {place(self._h.mesh, points[good.argmin()])}, t = {t:.6g}.")

        require(np.isfinite(speeds), "finite")
        require(np.abs([h(3 * n) / 3 for n in NORMALS[:-1:4]] - speeds[::4]) <= allowed, "proportional to |p|")
        for turn in 1, CORNERS // 16, CORNERS // 8, CORNERS // 4:
            sides = np.roll(speeds, turn, axis=0) + np.roll(speeds, -turn, axis=0)
            require(2 * np.cos(2 * np.pi * turn / CORNERS) * speeds <= sides + allowed, "convex")
        corners = _corners(h, np.broadcast_to(NORMALS[:-1, :, None], (CORNERS, 2, len(points))), allowed)
        # Evenly spaced normals miss the long sides of a slender set. They are spaced again as if it were round.
        (xx, xy), (_, yy) = np.einsum("kan,kbn->abn", *[corners - corners.mean(axis=0)] * 2)
        root = np.sqrt(np.abs(xx * yy - xy**2)) + _ROUGHLY * (xx + yy) + _NOTHING
        normals = np.array([times_scale(np.array([yy + root, -xy, xx + root]), n) for n in NORMALS[:-1]])
        corners = _corners(h, normals / np.linalg.norm(normals, axis=1, keepdims=True), allowed)
        for k in AXX, AYY:
            ellipses[:, k] = np.where(allowed > 0, np.nan_to_num(ellipses[:, k], posinf=1e300), np.inf)
        ellipses[:, MARGIN] = np.where(speeds.min(axis=0) < -_EXACT / _ROUGHLY * allowed, -1, 1)
        return corners[[*range(CORNERS), 0]].transpose(2, 0, 1)


def _corners(h: _Sampled, normals: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """∂H/∂p at (k, 2, n) `normals`. Differences across a kink of H give no velocity, so the one before stands in."""
    corners, speeds = np.array([h.velocity(n) for n in normals]), np.array([h(n) for n in normals])
    beyond = [(np.roll(normals, k, axis=0) * corners).sum(axis=1) - np.roll(speeds, k, axis=0) for k in (0, 1, -1)]
    is_good = np.maximum(np.abs(beyond[0]), np.max(beyond, axis=0)) <= _ROUGHLY * allowed + _NOTHING
    last = np.maximum.accumulate(np.where(is_good, np.arange(CORNERS)[:, None], -1))
    return np.take_along_axis(corners, np.where(last < 0, last[-1], last)[:, None], axis=0)


def _fit(h: _Sampled) -> tuple[np.ndarray, np.ndarray]:
    """w, and the entries xx, xy and yy of M, for H = w·p + √(p·Mp)."""
    ahead, behind = (np.array([h(sign * p) for p in _FITTED]) for sign in (1, -1))
    xx, yy, both = ((ahead + behind) / 2) ** 2
    return (ahead[:2] - behind[:2]) / 2, np.array([xx, (both - xx - yy) / 2, yy])


def _fits(h: _Sampled, drift: np.ndarray, squares: np.ndarray, slopes: np.ndarray) -> bool:
    allowed = _EXACT * (np.abs(drift).sum(axis=0) + np.sqrt(squares[0] + squares[2]))
    for x, y in slopes:
        fitted = x * drift[0] + y * drift[1] + np.sqrt(np.abs([x * x, 2 * x * y, y * y] @ squares))
        if not (np.abs(h(np.array([x, y])) - fitted) <= allowed).all():
            return False
    return True


def _ellipses(drift: np.ndarray, squares: np.ndarray) -> np.ndarray:
    (wx, wy), (xx, xy, yy) = drift, squares
    floor = _THINNEST**2 * (xx + yy + wx**2 + wy**2)
    xx, yy = xx + floor, yy + floor
    xy = xy.clip(-(bound := (1 - _THINNEST**2) * np.sqrt(xx) * np.sqrt(yy)), bound)
    axx, axy, ayy = np.array([yy, -xy, xx]) / (xx * yy - xy**2)
    margin = 1 - (axx * wx**2 + 2 * axy * wx * wy + ayy * wy**2)
    # A current that just matches the front's own speed leaves it a half plane, which is a cone too.
    rows = np.column_stack([wx, wy, axx, axy, ayy, np.where(np.abs(margin) < MATCHED, -MATCHED, margin)])
    rows[floor == 0] = _BARRIER
    return rows
