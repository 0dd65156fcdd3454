"""From the loose lines and arcs of a drawing to closed rings."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import shapely

from hjframe_geometry.points import format_point
from hjframe_geometry.polygons import simple_parts
from hjframe_maps.files.features import Feature, nested

Named: TypeAlias = tuple[str, shapely.LineString]

GAP = 1e-4
"""The widest gap that is closed, as a share of the drawing's size."""
# An arc's ends are computed, so they meet a line's only to this share.
_ROUNDING = 1e-6
# A hatch that lies within the outlines, but for this share of it, only shades them.
_OVERHANG = 0.01


def outlines(lines: Sequence[Named], areas: list[Feature]) -> tuple[list[Feature], list[str]]:
    """Rings that are named after their layers, with any areas beyond them, and a phrase for the lines in no ring."""
    rings, loose = _closed_rings(lines)
    features = [Feature(ring, {"name": name}) for name, ring in rings]
    if rings and areas:
        whole = shapely.union_all(nested([shapely.Polygon(ring) for _, ring in rings], repair=True))
        further = [each for each in areas if (each.geometry - whole).area > _OVERHANG * each.geometry.area]
        features = [Feature(whole, {"name": rings[0][0]}), *further] if further else features
    if not (rings or areas):
        return [Feature(line, {"name": name}) for name, line in lines], []
    starts = [format_point(np.array(line.coords[0])) for line in loose[:1]]
    return features or areas, [f"{len(loose)} × line that closes no outline, the first from {at}" for at in starts]


def _closed_rings(lines: Sequence[Named]) -> tuple[list[Named], list[shapely.LineString]]:
    """The rings, each with the name of its lines, and the lines that are part of none.

    Lines of one name are joined end to end. Those that are still open are noded all together, across small gaps.
    """
    rings: list[Named] = []
    loose: list[Named] = []
    # A stray line that lies far away does not make the drawing larger.
    everything = shapely.MultiLineString([line for _, line in lines])
    size = min(np.ptp(shapely.get_coordinates(everything), axis=0).max(), everything.length) if lines else 0
    for name in sorted({name for name, _ in lines}):
        for line in _end_to_end([line for own, line in lines if own == name], _ROUNDING * size):
            (rings if line.is_closed and line.convex_hull.area > GAP**2 * line.length**2 else loose).append(
                (name, line)
            )
    if not loose:
        return rings, []
    found, rest = _round_faces([line for _, line in loose], GAP * size)
    nearest = shapely.STRtree([line for _, line in loose]).nearest
    # A line that is drawn over a ring adds nothing to it.
    drawn = shapely.MultiLineString([*found, *(ring for _, ring in rings)]).buffer(GAP * size)
    rings += [(loose[nearest(ring)][0], ring) for ring in found]
    return rings, [line for line in rest if not drawn.covers(line)]


def _end_to_end(lines: list[shapely.LineString], gap: float) -> list[shapely.LineString]:
    from scipy.spatial import KDTree

    points, line = shapely.get_coordinates(lines, return_index=True)
    ends = np.flatnonzero((np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0))
    near = KDTree(points[ends]).query_ball_point(points[ends], gap)
    points[ends] = points[ends[list(map(min, near))]]
    whole = shapely.linestrings(points, indices=line)
    # One that is drawn twice would make a ring with no area.
    whole = whole[np.sort(np.unique(shapely.to_wkb(shapely.normalize(whole)), return_index=True)[1])]
    closed = shapely.is_closed(whole)
    return [*whole[closed], *simple_parts(shapely.line_merge(shapely.MultiLineString(list(whole[~closed]))))]


def _round_faces(
    lines: list[shapely.LineString], gap: float
) -> tuple[list[shapely.LineString], list[shapely.LineString]]:
    """The outer ring of each cluster of faces that the lines enclose, and the noded lines."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.concatenate([shapely.get_point(lines, k) for k in (0, -1)])
    # Each end is bridged to every end within the gap, and to a line that it stops just short of.
    one, other = shapely.STRtree(ends).query(ends, "dwithin", gap)
    bridges = shapely.shortest_line(ends[one], ends[other])[one < other]
    lone = ends[np.bincount(one) == 1]
    end, line = shapely.STRtree(lines).query(lone, "dwithin", gap)
    stubs = shapely.get_coordinates(shapely.shortest_line(lone[end], np.array(lines)[line])).reshape(-1, 2, 2)
    stubs[:, 1] += stubs[:, 1] - stubs[:, 0]
    noded = shapely.union_all([*lines, *(each for each in (*bridges, *shapely.linestrings(stubs)) if each.length)])
    pieces = simple_parts(shapely.line_merge(noded))
    if not len(edges := shapely.get_exterior_ring(shapely.get_parts(shapely.polygonize(pieces)))):
        return [], pieces
    pairs = shapely.STRtree(edges).query(edges, "intersects").astype(np.int32)
    count, cluster = connected_components(coo_array((np.ones(pairs.shape[1]), tuple(pairs))))
    areas = [
        part for k in range(count) for part in simple_parts(shapely.union_all(shapely.polygons(edges[cluster == k])))
    ]
    return [shapely.LineString(area.exterior) for area in areas if area.area > gap * area.length], pieces
