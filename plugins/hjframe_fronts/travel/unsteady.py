"""The directed march when H changes with time.

Time is cut into *intervals*, in each of which H is frozen at its middle. At the start of one, a site beside the front
keeps its distance from the front, (T - t)/|∇T|, and T and ∇T are scaled to the new speed. The march goes on from those
that are ahead of it. That is of second order in the interval, and holds a front still for as long as its speed is 0.

It gives the first arrival only if the front can hold every place that it has reached, so that it never pays to be late.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from hjframe.kernels import kernel
from hjframe_fronts.travel.crossing import AXX, AXY, AYY, MARGIN, MATCHED, NORMALS, WX, WY, Velocities
from hjframe_fronts.travel.directed import BEYOND, PX, PY, TIME, Fronts, advance
from hjframe_fronts.travel.velocities import Medium, refusal
from hjframe_geometry import Grid, HJError
from hjframe_geometry.points import format_point

# The cells that the front may cross in an interval.
_INTERVAL = 6
# In an interval, freezing H may move the front by this many cells. The samples of sites and times judge that.
_ERROR, _PLACES, _TIMES = 0.02, 128, 9
# A front that stands still is waited for until its age has doubled this many times.
_PATIENCE = 8
_COMPASS = NORMALS[:-1:8]


class Intervals:
    """`events` lists the times between two others at which H switches, and H is known up to the time `last`."""

    def __init__(self, fronts: Fronts, medium: Medium, grid: Grid, events: Callable, last: float) -> None:
        self._fronts, self._medium, self._grid, self._events, self._last = fronts, medium, grid, events, last
        places = zip(grid.axes, fronts.sites.points.T, strict=True)
        self._index = tuple(np.searchsorted((axis[1:] + axis[:-1]) / 2, x) for axis, x in places)
        count = len(fronts.rays)
        self.times = np.full(count, np.inf)
        """The result."""
        self._length, self._middle, self._outrun, self._changes = 0.0, 0.0, "", False

    def run(self, starts: dict[float, tuple[np.ndarray, Callable[[float, Velocities], None]]], until: float) -> None:
        """`starts` has for each time the sites at which a source starts then, and what initialises it."""
        first = t = moved = min(starts)
        while t < until:
            # A source that the front has not left yet, as where the speed is still 0, tries again in each interval.
            due = [each for start, each in starts.items() if start == t or (start < t and self._waits(each[0]))]
            started = np.concatenate([np.zeros(0, int), *(sites for sites, _ in due)])
            later = min([until, *(start for start in starts if start > t)])
            if not len(sites := self._near_the_front(t, started)) or (
                self._is_over(first, moved, t) and t not in starts
            ):
                if (t := later) not in starts:
                    return
                continue
            end, sets = self._interval(t, later, sites)
            again = self._rescale(t, end, sets, sites)
            for _, initialise in due:
                initialise(t, sets)
            advance(self._fronts, sets, again, t, end)
            if self._record(t, end, sets, sites):
                moved = end
            t = end

    def _waits(self, sites: np.ndarray) -> bool:
        return bool(np.isposinf(self._fronts.rays[sites, TIME]).any())

    def _is_over(self, first: float, moved: float, t: float) -> bool:
        """Whether a front that last `moved` then has stopped for good. Data that ends is waited for to its end."""
        if self._last < math.inf:
            return moved < t >= self._last
        return t - first > 2**_PATIENCE * (moved - first) > 0 or t - first > 2.0**64

    def _within(self, cells: int, chosen: np.ndarray) -> np.ndarray:
        """Whether each site is near a chosen one, round the earth too."""
        marks = np.zeros(self._grid.shape, bool)
        marks[self._index[0][chosen], self._index[1][chosen]] = True
        mode = ["wrap" if (self._fronts.twins >= 0).any() else "constant", "constant"]
        return ndimage.maximum_filter(marks, 2 * cells + 1, mode=mode)[self._index]

    def _near_the_front(self, t: float, started: np.ndarray) -> np.ndarray:
        """The sites that the next interval concerns. Those that are left behind are taken out of the march."""
        rays, is_reached = self._fronts.rays, self.times < np.inf
        is_behind = is_reached & ~self._within(1, ~is_reached & self._is_open)
        rays[is_behind, TIME], self._fronts.passed[is_behind] = -np.inf, False
        is_next = (self._within(1, is_reached) | self._fronts.is_seeded) & self._is_beside(slice(None), t)
        is_start = np.isfinite(rays[:, TIME]) & (is_reached | is_next)
        rays[~(is_reached | is_start), TIME] = np.inf
        is_start[started] = True
        return np.flatnonzero(self._within(2 * _INTERVAL + BEYOND, is_start) & ~is_behind)

    def _is_beside(self, sites: np.ndarray | slice, t: float) -> np.ndarray:
        """Whether the front at this time crosses one of the cells about each site."""
        rays, (dx, dy) = self._fronts.rays[sites], self._grid.spacing
        return np.abs(rays[:, TIME] - t) <= np.abs(rays[:, PX]) * dx + np.abs(rays[:, PY]) * dy

    @property
    def _is_open(self) -> np.ndarray:
        """An idle vertex of the outline never gets a time."""
        sites = self._fronts.sites
        return np.append(np.ones(len(sites.links), bool), ~sites.shore.idle)

    def _interval(self, t: float, latest: float, sites: np.ndarray) -> tuple[float, Velocities]:
        """Its end, and the velocities in it."""
        cell, some = float(self._grid.spacing.min()), sites[:: len(sites) // _PLACES + 1]
        speeds_at = self._medium.speeds(some, _COMPASS)
        length = 2 * self._length or _INTERVAL * cell / (speeds_at(t).max() or cell)
        length = min(length, latest - t, self._last - t if t < self._last else math.inf)
        events = np.asarray(self._events(t, t + length))
        end = min([t + length if t + length < latest else latest, *events[events > t + 1e-9 * length].tolist()])
        is_cut = end - t < length
        for _ in range(64):
            speeds = np.array([speeds_at(each) for each in t + (end - t) * (np.arange(_TIMES) + 0.5) / _TIMES])
            drift = np.abs(np.cumsum(speeds - speeds[_TIMES // 2], axis=0)) * (end - t) / (_TIMES * cell)
            if drift[-1].max() <= _ERROR and drift.max() <= 10 * _ERROR:
                sets = self._medium.at((t + end) / 2, sites)
                if (cells := _fastest(sets, self._grid.spacing) * (end - t)) <= 2 * _INTERVAL:
                    break
            end, is_cut = (t + end) / 2, False
        else:
            raise HJError(f"H changes too fast to follow near t = {t:.6g}. Look for a pole.")
        self._changes |= bool(
            np.ptp(speeds, axis=0).any() or (self._length and (speeds_at(self._middle) != speeds[0]).any())
        )
        self._length = max(self._length / 2 * is_cut, (end - t) * min(1, _INTERVAL / (2 * cells or 1e-300)))
        self._middle = (t + end) / 2
        return end, sets

    def _rescale(self, t: float, end: float, sets: Velocities, sites: np.ndarray) -> np.ndarray:
        """Carry the sites that have a time over to the new velocities. Returns those that the march goes on from."""
        fronts = self._fronts
        fronts.passed[sites] = False
        sites = sites[np.isfinite(fronts.rays[sites, TIME])]
        times, slopes, speeds = fronts.rays[sites, TIME], fronts.rays[sites][:, [PX, PY]], np.empty(len(sites))
        _support(sets, sites, slopes, speeds)
        moves, is_settled = speeds > 0, fronts.is_settled[sites]
        # One that is further behind has been held up, and its time says nothing of where the front is.
        fronts.passed[sites] = is_settled & moves & self._is_beside(sites, t)
        factors = 1 / np.where(moves, speeds, 1)
        # One that stands still keeps its distance from the front through the interval.
        fronts.rays[sites, TIME] = t + (times - t) * factors + (end - t) * ~moves
        fronts.rays[sites, PX], fronts.rays[sites, PY] = slopes.T * factors
        return sites[moves | is_settled]

    def _record(self, t: float, end: float, sets: Velocities, sites: np.ndarray) -> bool:
        """Settle the sites that the front has reached. Returns whether it is moving."""
        fronts = self._fronts
        ahead = sites[fronts.passed[sites] & ~fronts.is_settled[sites]]
        passed = ahead[fronts.rays[ahead, TIME] <= end]
        self.times[passed], fronts.is_settled[passed] = fronts.rays[passed, TIME].clip(t), True
        if len(outrun := passed[sets.ellipses[sets.rows[passed], MARGIN] < -MATCHED]) and not self._outrun:
            self._outrun = f"{format_point(self._fronts.sites.points[outrun[0]])}, t = {t:.6g}"
        if self._outrun and self._changes:
            raise refusal(
                f"H changes with time, and at {self._outrun} a current outruns the front, which may come back."
            )
        return bool(len(ahead))


def _fastest(sets: Velocities, spacing: np.ndarray) -> float:
    """In cells along either axis."""
    if len(sets.polygons):
        return float((np.abs(sets.polygons).max(axis=(0, 1)) / spacing).max())
    wx, wy, axx, axy, ayy, _ = sets.ellipses[sets.ellipses[:, AXX] < np.inf].T
    speeds = np.abs([wx, wy]) + np.sqrt(np.array([ayy, axx]) / (axx * ayy - axy**2))
    return float((speeds.max(axis=1, initial=0) / spacing).max())


@kernel
def _support(sets: Velocities, sites: np.ndarray, slopes: np.ndarray, out: np.ndarray) -> None:
    """H at each site's slope."""
    for k, site in enumerate(sites):
        own, (px, py), out[k] = sets.ellipses[sets.rows[site]], slopes[k], 0.0
        if len(sets.polygons):
            for corner in sets.polygons[sets.rows[site]]:
                out[k] = max(out[k], px * corner[0] + py * corner[1])
        elif own[AXX] < np.inf:
            squared = own[AYY] * px * px - 2 * own[AXY] * px * py + own[AXX] * py * py
            out[k] = own[WX] * px + own[WY] * py + math.sqrt(max(0.0, squared) / (own[AXX] * own[AYY] - own[AXY] ** 2))
