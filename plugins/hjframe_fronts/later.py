"""Fronts that start during a run, from a problem's ``sources``."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from hjframe.fields import area_and_rest, signed_distance
from hjframe.plugin import RunState
from hjframe_fronts.small_shapes import blocks_of
from hjframe_fronts.travel.sources import timed
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.points import Mesh, coordinates_at
from hjframe_geometry.polygons import has_area, require_finite
from hjframe_geometry.provenance import differ, system_of
from hjframe_maps.systems import project

# Steps end on the times of points and lines that are at least this share of all their times apart. A seed makes up for
# the part of a step by which any other starts late.
_APART = 1 / 16
# The distance is taken first for blocks of this many cells a side, and then only in those where it can matter.
_BLOCK = 8


def timed_sources(given: Mapping[Any, float], mesh: Mesh, start: float) -> tuple[tuple[Any, float], ...]:
    """A problem's `sources`, checked."""
    if mesh.ndim != 2:
        raise HJError(f"A source is a shapely geometry, which needs a 2D mesh. This one is {mesh.ndim}D.")
    found, domain = [], mesh.domain if isinstance(mesh, EmbeddedMesh) else shapely.box(*mesh.bounds.T.ravel())
    shapely.prepare(domain)
    for shape, time in timed(given, "sources"):
        area, rest = area_and_rest(project(shape, mesh) if differ(system_of(shape), mesh.crs) else shape)
        require_finite(shape := shapely.GeometryCollection([area, *rest]), "The shape")
        if time < start:
            raise HJError(f"A source starts at t = {time:g}, before the problem does, at {start:g}.")
        if not shapely.dwithin(domain, shape, np.hypot(*mesh.spacing)):
            raise HJError(f"The source that starts at t = {time:g} lies outside the domain. Move it inside.")
        found.append((shape, time))
    return tuple(found)


class Sources:
    """Lower φ to the signed distance from each of some timed `shapes`, at its time. A problem's ``sources`` add it."""

    def __init__(self, shapes: Sequence[tuple[shapely.Geometry, float]]) -> None:
        self.shapes, self._times = [shape for shape, _ in shapes], np.array([time for _, time in shapes])
        times = np.unique(self._times)
        firsts = np.unique((times - times[0]) // (_APART * np.ptp(times) or 1), return_index=True)[1]
        kept = times[firsts] if len(times) > 1 / _APART else times
        self.switch_times = sorted({*kept.tolist(), *(time for shape, time in shapes if has_area(shape))})

    def start(self, run: RunState) -> None:
        mesh = run.mesh
        self._block, shape = blocks_of(mesh, mesh.points.reshape(-1, 2), _BLOCK)
        self._centres = mesh.bounds[:, :1] + (np.indices(shape).reshape(2, -1) + 0.5) * _BLOCK * mesh.spacing[:, None]
        self._start_those_since(run, -math.inf)

    def after_step(self, run: RunState) -> None:
        self._start_those_since(run, run.previous_time)

    def _start_those_since(self, run: RunState, since: float) -> None:
        if not len(due := np.flatnonzero(run.timeline.has_passed(self._times, since, run.time))):
            return
        distance, values = (
            signed_distance(shapely.GeometryCollection([self.shapes[k] for k in due])),
            run.values.ravel(),
        )
        least = distance(*self._centres) - _BLOCK / 2 * np.hypot(*run.mesh.spacing)
        points = np.flatnonzero(least[self._block] < values)
        values[points] = np.minimum(values[points], distance(*coordinates_at(run.mesh, points)))
        if np.isin(self._times[due], self.switch_times).any():
            run.set_values(values.reshape(run.mesh.shape))
        else:
            run.lower(points, values[points])
