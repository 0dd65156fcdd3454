"""The stretches of an outline that a line follows."""

import numpy as np
import shapely

from hjframe_geometry.arrays import Bools, Floats, Ints, norm
from hjframe_geometry.polygons import Domain, simple_parts

# A curve leaves its chord by this share of the chord's length, if it turns by 45° along it.
_SAG = 0.1
# An edge of a line follows a stretch that is no more than this many times as long, as a quarter circle is.
_LONGEST = 1.12


def followed_by(shape: shapely.Geometry, domain: Domain, points: Floats, ring: Ints, cell: float) -> Bools:
    """Whether each of these `points`, which lie on the domain's rings of these numbers, is on such a stretch.

    The line and the outline may sample one curve at different vertices. So each edge of a line stands for the outline
    between the places nearest to its two ends, if those are within half a `cell` or the sag of the outline's edge.
    """
    found, rings = np.zeros(len(points), bool), shapely.get_rings(shapely.get_parts(domain))
    for line in (part for part in simple_parts(shape) if isinstance(part, shapely.LineString)):
        vertices = shapely.get_coordinates(line)
        for number in np.flatnonzero(shapely.dwithin(rings, line, cell + _SAG * line.length)):
            outline, ends = rings[number], shapely.points(vertices)
            places = shapely.line_locate_point(outline, ends)
            edges = norm(np.diff(shapely.get_coordinates(outline), axis=0))
            lengths, own = norm(np.diff(vertices, axis=0)), edges[np.searchsorted(np.cumsum(edges)[:-1], places)]
            # A long straight edge is no sample of a curve.
            is_near = shapely.distance(outline, ends) <= np.maximum(
                cell / 2, _SAG * np.minimum(own, np.median(edges)) * (len(edges) > 10)
            )
            steps = (np.diff(places) + outline.length / 2) % outline.length - outline.length / 2
            follows = is_near[1:] & is_near[:-1] & (np.abs(np.abs(steps) - lengths) <= (_LONGEST - 1) * lengths)
            along = shapely.line_locate_point(outline, shapely.points(points[on_it := ring == number]))
            for start, step in zip(places[:-1][follows], steps[follows], strict=True):
                found[on_it] |= (np.sign(step) * (along - start)) % outline.length <= abs(step)
    return found
