"""Where a front starts: points, lines and areas, and the sites that a straight step from them reaches."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely

from hjframe.fields import finite_array
from hjframe.plugin import is_time
from hjframe_fronts.travel.sites import Sites, cells_at, corners_of
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.arrays import expand_ranges, real_array
from hjframe_geometry.contours import region
from hjframe_geometry.gradients import gradient
from hjframe_geometry.points import Mesh
from hjframe_geometry.polygons import as_domain, as_geometry, require_finite, simple_parts
from hjframe_geometry.provenance import differ, noted, system_of
from hjframe_maps.systems import project, warn_of_degrees

# A place this near the edge of the mesh, in cells, is on it.
_ON_EDGE = 1e-6


class Source(NamedTuple):
    pieces: np.ndarray
    """(k, 2, d) the ends of straight lines, which are equal for a point."""
    area: shapely.Geometry | None = None
    inside: np.ndarray | None = None
    """In place of an `area`, the points of the mesh that a mask or a level set holds."""
    start: float = 0.0

    @classmethod
    def at(cls, points: np.ndarray) -> "Source":
        return cls(np.stack([points, points], axis=1))

    def holds(self, sites: Sites, mesh: Mesh) -> np.ndarray:
        """The sites that are inside it."""
        if self.inside is None:
            return self.covers(sites.points)
        return np.append(np.arange(len(sites.links)), sites.of_mesh)[self.inside.ravel()]

    def covers(self, points: np.ndarray) -> np.ndarray:
        """The numbers of the points that are strictly inside its area."""
        if self.area is None:
            return np.zeros(0, int)
        (x, y), (west, south, east, north) = points.T, self.area.bounds
        near = np.flatnonzero((west < x) & (x < east) & (south < y) & (y < north))
        shapely.prepare(self.area)
        return near[shapely.contains_xy(self.area, points[near])]


class Seeds(NamedTuple):
    """Each is a step within a cell, from the nearest place on a piece of the source to a site."""

    sites: np.ndarray
    cells: np.ndarray
    pieces: np.ndarray
    starts: np.ndarray
    distances: np.ndarray
    parts: np.ndarray
    """(k, 2, d) the ends of as much of the piece as lies in the cell."""


def timed(given: Mapping[Any, Any], what: str) -> list[tuple[Any, float]]:
    """The entries of a dict from sources to the times at which they start."""
    if not isinstance(given, Mapping) or not given:
        raise HJError(f"{what} must be a dict from shapely geometries to their times, not {given!r:.60}.")
    for time in given.values():
        if not is_time(time):
            raise HJError(f"The time at which a source starts must be a finite number, not {time!r:.60}.")
    return [(shape, float(time)) for shape, time in given.items()]


def read_sources(given: Any, mesh: Mesh) -> list[Source]:
    """From one source, or from a dict that gives each of several its time."""
    if not isinstance(given, Mapping) or "type" in given:
        return [read_source(given, mesh)]
    return [read_source(shape, mesh)._replace(start=start) for shape, start in timed(given, "source")]


def read_source(given: Any, mesh: Mesh) -> Source:
    """From a geometry, from the coordinates of points, or from a mask or a level set on the mesh."""
    if _is_field(given, mesh):
        return _from_field(np.asarray(given), mesh)
    if differ(system_of(given), mesh.crs):
        given = project(given, mesh)
    if not (isinstance(given, shapely.Geometry | dict | str) or hasattr(given, "__geo_interface__")):
        return Source.at(read_points(given, mesh, "source"))
    if not (parts := simple_parts(as_geometry(given))):
        raise HJError("The source is empty. Check where it came from.")
    require_finite(parts, "The source")
    points, lines, polygons = ([part for part in parts if shapely.get_dimensions(part) == k] for k in range(3))
    if mesh.ndim != 2 and (polygons or mesh.ndim > 3 or (mesh.ndim == 3 and not shapely.has_z(parts).all())):
        raise HJError(
            f"This source does not fit a mesh in {mesh.ndim}D. An area needs 2D, and in 3D points and lines need a z. "
            f"In any dimension, give the coordinates of points, with the shape (k, {mesh.ndim})."
        )
    area = as_domain(shapely.GeometryCollection(polygons)) if polygons else None
    paths = [*lines, *(simple_parts(area.boundary) if area else ())]
    vertices, path = shapely.get_coordinates(paths, include_z=True, return_index=True)
    pieces = np.stack([vertices[:-1], vertices[1:]], axis=1)[path[1:] == path[:-1], :, : mesh.ndim]
    warn_of_degrees(vertices[:, : mesh.ndim], mesh, "The source")
    places = read_points(shapely.get_coordinates(points, include_z=True)[:, : mesh.ndim], mesh, "source")
    return Source(np.concatenate([Source.at(places).pieces, _within(pieces, mesh)]), area)


def _is_field(given: Any, mesh: Mesh) -> bool:
    """An array of numbers that could be the coordinates of points is taken as those."""
    if not isinstance(given, np.ndarray) or given.shape != mesh.shape:
        return False
    return given.dtype == bool or (mesh.ndim > 1 and (given.shape[-1] != mesh.ndim or mesh.size == mesh.ndim))


def _from_field(values: np.ndarray, mesh: Mesh) -> Source:
    """A mask's source is its points. A level set's is the region where it is 0 or less."""
    is_mask = values.dtype == bool
    inside = values if is_mask else finite_array(values, "the source's level set") <= 0
    if not inside.any():
        raise HJError(f"The source is empty: its {'mask is false' if is_mask else 'level set is positive'} everywhere.")
    if not is_mask and mesh.ndim == 2 and (area := region(mesh, values, 0.0)).area:
        return read_source(noted(area, mesh.crs), mesh)._replace(inside=inside)
    points, flat, pairs = mesh.points.reshape(-1, mesh.ndim), inside.ravel(), _neighbouring_pairs(mesh)
    inner, outer = np.hstack([pairs, pairs[::-1]])[
        :, np.append(flat[pairs[0]] > flat[pairs[1]], flat[pairs[1]] > flat[pairs[0]])
    ]
    if is_mask:
        is_edge = np.isin(np.arange(len(flat)), inner)
        lines = points[pairs[:, is_edge[pairs].all(axis=0)].T]
        return Source(np.concatenate([Source.at(points[is_edge]).pieces, lines]), inside=inside)
    # Beside the front, the nearest place on it lies down the slope.
    beside = np.unique(outer)
    slopes = gradient(mesh, values).reshape(points.shape)[beside]
    feet = (
        points[beside]
        - (values.flat[beside] / np.maximum((slopes**2).sum(axis=1), np.finfo(float).tiny))[:, None] * slopes
    )
    shares = (values.flat[inner] / (values.flat[inner] - values.flat[outer]))[:, None]
    crossings = points[inner] + shares * (points[outer] - points[inner])
    is_near = (np.abs(feet - points[beside]) <= mesh.spacing).all(axis=1) & (slopes != 0).any(axis=1)
    return Source.at(np.vstack([crossings, feet[is_near].clip(*mesh.bounds.T)]))._replace(inside=inside)


def _neighbouring_pairs(mesh: Mesh) -> np.ndarray:
    """(2, k) the points that are next to each other along an axis."""
    if isinstance(mesh, Grid):
        number = np.arange(mesh.size).reshape(mesh.shape)
        lines = (np.moveaxis(number, axis, 0) for axis in range(mesh.ndim))
        return np.hstack([[line[:-1].ravel(), line[1:].ravel()] for line in lines])
    node, axis = np.nonzero(mesh.links[:, 1:4:2] >= 0)
    to_outline = [[each.end_nodes.ravel(), mesh.node_count + each.ends.ravel()] for each in mesh.segments]
    return np.hstack([[node, mesh.links[node, 2 * axis + 1]], *to_outline])


def read_points(given: Any, mesh: Mesh, what: str) -> np.ndarray:
    """(k, d), each of them in the mesh. `what` is a noun for one."""
    points = real_array(given)
    if points is None or (mesh.ndim > 1 and points.shape[-1:] != (mesh.ndim,)) or not np.isfinite(points).all():
        raise HJError(f"Give a shapely geometry for the {what}, or finite coordinates of the shape (k, {mesh.ndim}).")
    points = points.reshape(-1, mesh.ndim)
    if (outside := are_outside(points, mesh)).any():
        place, extent = (", ".join(f"{x:.8g}" for x in each) for each in (points[outside][0], mesh.bounds.T.ravel()))
        raise HJError(
            f"The {what} at ({place}) is outside the domain, whose bounds are ({extent}). Move it inside. If it is in "
            "degrees and the mesh is not, give hj.project(shape, mesh), or project = true in a case file."
        )
    warn_of_degrees(points, mesh, f"The {what}")
    return points.clip(*mesh.bounds.T)


def are_outside(points: np.ndarray, mesh: Mesh) -> np.ndarray:
    slack = _ON_EDGE * mesh.spacing.min()
    outside = np.abs(points.clip(*mesh.bounds.T) - points).max(axis=1, initial=0) > slack
    if isinstance(mesh, EmbeddedMesh):
        doubtful = np.flatnonzero(~shapely.intersects_xy(mesh.domain, points))
        outside[doubtful] |= ~shapely.dwithin(mesh.domain, shapely.points(points[doubtful]), slack)
    return outside


def _within(pieces: np.ndarray, mesh: Mesh) -> np.ndarray:
    """What the mesh holds of these lines."""
    start, span, (low, high) = pieces[:, 0], pieces[:, 1] - pieces[:, 0], mesh.bounds.T
    slack = _ON_EDGE * mesh.spacing.min()
    with np.errstate(all="ignore"):
        meetings = np.sort([(low - slack - start) / span, (high + slack - start) / span], axis=0)
    shares = np.array([meetings[0].max(axis=1, initial=0), meetings[1].min(axis=1, initial=1)]).T
    kept = shares[:, 0] <= shares[:, 1]
    shares = shares[kept, :, None]
    pieces = np.where(shares == [[0], [1]], pieces[kept], start[kept, None] + shares * span[kept, None]).clip(low, high)
    if not (isinstance(mesh, EmbeddedMesh) and len(pieces)):
        return pieces
    lines = shapely.linestrings(pieces)
    # Rounding puts a line that runs along the outline partly outside it.
    reach = shapely.box(*(pieces.min(axis=(0, 1)) - mesh.spacing), *(pieces.max(axis=(0, 1)) + mesh.spacing))
    room = (mesh.domain & reach).buffer(slack, join_style="mitre")
    shapely.prepare(room)
    whole = shapely.covers(room, lines)
    parts = shapely.get_parts(shapely.intersection(lines[~whole], room))
    parts = parts[shapely.get_num_points(parts) > 1]
    ends = np.stack([shapely.get_coordinates(shapely.get_point(parts, end)) for end in (0, -1)], axis=1)
    return np.concatenate([pieces[whole], ends])


def find_seeds(grid: Grid, sites: Sites, pieces: np.ndarray) -> Seeds:
    piece, start, span = _cut_at_grid_lines(grid, pieces)
    part, cell = cells_at(grid, start + span / 2)
    corners = sites.number[corners_of(grid, cell)]
    pair, member = expand_ranges(sites.first[cell], sites.first[cell + 1])
    pair, site = np.append(np.nonzero(corners >= 0)[0], pair), np.append(corners[corners >= 0], sites.members[member])
    start, span, point = start[part[pair]], span[part[pair]], sites.points[site]
    shares = ((point - start) * span).sum(axis=1) / np.maximum((span**2).sum(axis=1), np.finfo(float).tiny)
    step = point - start - shares.clip(0, 1)[:, None] * span
    distance = np.linalg.norm(step, axis=1)
    # A place on the outline may be just behind it, so the line of sight stops short.
    sighted = 1 - np.minimum(4 * _ON_EDGE * grid.spacing.min() / np.maximum(distance, np.finfo(float).tiny), 1)
    starts, parts = point - sighted[:, None] * step, np.stack([start, start + span], axis=1)
    return Seeds(site.astype(np.int64), cell[pair], piece[part[pair]], starts, distance, parts)


def _cut_at_grid_lines(grid: Grid, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Parts that each lie in one cell: the piece, the start and the span of each."""
    start, span, every = pieces[:, 0], pieces[:, 1] - pieces[:, 0], np.arange(len(pieces))
    owners: list[np.ndarray] = [every, every]
    shares = [np.zeros(len(every)), np.ones(len(every))]
    for k, axis in enumerate(grid.axes):
        first = np.searchsorted(axis, pieces[:, :, k].min(axis=1), "right")
        owner, line = expand_ranges(first, np.maximum(first, np.searchsorted(axis, pieces[:, :, k].max(axis=1))))
        owners.append(owner)
        shares.append((axis[line] - start[owner, k]) / span[owner, k])
    owner, share = np.concatenate(owners), np.concatenate(shares)
    order = np.lexsort((share, owner))
    owner, share = owner[order], share[order]
    kept = np.flatnonzero(owner[1:] == owner[:-1])
    piece = owner[kept]
    return piece, start[piece] + share[kept, None] * span[piece], np.diff(share)[kept, None] * span[piece]
