"""Exact times of arrival in a polygon, by a visibility graph."""

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from shapely import affinity

_WIND = np.array([0.4, 0.2])
_ROTATION = np.array([[np.cos(0.5), np.sin(0.5)], [-np.sin(0.5), np.cos(0.5)]])
_AXES = np.diag([1.0, 0.5]) @ _ROTATION


def in_current(current):
    """The time of a straight step at unit speed: the least t for which |step - current t| = t, if there is one."""

    def duration(step):
        along, squared = step @ current, (step**2).sum(axis=-1)
        with np.errstate(all="ignore"):
            time = squared / (along + np.sqrt(along**2 + (1 - np.dot(current, current)) * squared))
        return np.where(squared == 0, 0, np.where(time > 0, time, np.inf))

    return duration


NORMS = {
    "round": ("hypot(px, py)", lambda step: np.linalg.norm(step, axis=-1)),
    "wind": ("hypot(px, py) + {}*px + {}*py".format(*_WIND), in_current(_WIND)),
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


def shortest_distances(domain, source, points):
    """The same for a unit speed, and quick enough for a real coast. A taut path touches a corner without cutting it."""
    room = domain.buffer(1e-9, join_style="mitre")
    shapely.prepare(room)
    corners, sides = [[source]], [np.zeros((1, 2, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(domain))):
        vertices = shapely.get_coordinates(shapely.remove_repeated_points(ring))[:-1]
        edges = np.stack([np.roll(vertices, step, axis=0) - vertices for step in (-1, 1)], axis=1)
        juts = _cross(edges[:, 0], edges[:, 1]) < 0
        corners.append(vertices[juts])
        sides.append(edges[juts])
    corners, sides = np.concatenate(corners), np.concatenate(sides)

    def touches(steps):
        return _cross(steps, sides[:, 0]) * _cross(steps, sides[:, 1]) >= -1e-15

    def clear(starts, ends):
        return shapely.covers(room, shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=1)))

    taut = touches(corners[:, None] - corners)
    pairs = np.argwhere(np.triu(taut & taut.T, 1))
    i, j = pairs[clear(*corners[pairs.T])].T
    lengths = np.zeros(taut.shape)
    lengths[i, j] = np.linalg.norm(corners[i] - corners[j], axis=1)
    reached = dijkstra(lengths, directed=False, indices=0)

    def distance(point):
        last = np.flatnonzero(touches(point - corners) & np.isfinite(reached))
        return (reached[last] + np.linalg.norm(point - corners[last], axis=1))[clear(point, corners[last])].min(
            initial=np.inf
        )

    return np.array([distance(point) for point in points])


def _cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def middle_of(domain):
    """A place well inside its largest part."""
    largest = max(shapely.get_parts(domain), key=lambda part: part.area)
    return np.array(shapely.maximum_inscribed_circle(largest).coords[0]) + 1e-3
