"""Exact times of arrival in a polygon, by a visibility graph."""

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from shapely import affinity

_WIND = np.array([0.4, 0.2])
_ROTATION = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5), np.cos(0.5)]])
_AXES = np.diag([1.0, 0.5]) @ _ROTATION


def _in_wind(step):
    """The t for which |step - wind t| = t."""
    along, slack = step @ _WIND, 1 - _WIND @ _WIND
    return (np.sqrt(along**2 + slack * (step**2).sum(axis=-1)) - along) / slack


NORMS = {
    "round": ("hypot(px, py)", lambda step: np.linalg.norm(step, axis=-1)),
    "wind": ("hypot(px, py) + {}*px + {}*py".format(*_WIND), _in_wind),
    "ellipse": (
        "hypot({}*px + {}*py, {}*px + {}*py)".format(*_AXES.ravel()),
        lambda step: np.linalg.norm(step @ np.linalg.inv(_AXES), axis=-1),
    ),
}
"""Hamiltonians, each with the time that a straight step takes."""


def maze(degrees):
    """A unit square with three baffles, turned, and a point in its first corridor."""
    baffles = [shapely.box(0.23, -1, 0.27, 0.75), shapely.box(0.48, 0.25, 0.52, 2), shapely.box(0.73, -1, 0.77, 0.75)]
    shapes = shapely.box(0, 0, 1, 1) - shapely.union_all(baffles), shapely.Point(0.11, 0.12)
    domain, source = (affinity.rotate(shape, degrees, origin=(0, 0)) for shape in shapes)
    return domain, np.array(source.coords[0])


def shortest_times(domain, source, points, duration):
    """A quickest path is straight but for turns at the polygon's vertices."""
    room = domain.buffer(1e-9, join_style="mitre")
    shapely.prepare(room)

    def direct(start, ends):
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(start, ends), axis=1))
        return np.where(shapely.covers(room, lines), duration(ends - start), np.inf)

    corners = np.vstack([source, np.unique(shapely.get_coordinates(domain), axis=0)])
    reached = dijkstra(np.array([direct(corner, corners) for corner in corners]), indices=0)
    return np.min([time + direct(corner, points) for corner, time in zip(corners, reached, strict=True)], axis=0)
