"""Divide a list of vertices into rings."""

import numpy as np
import shapely

from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.errors import HJError


def split_rings(points: Floats, lines: Ints, starts: set[int]) -> shapely.MultiLineString:
    """A ring ends before each of `starts`, and where it returns to its first vertex. `lines` has the line of each."""
    # Lednicer's airfoil files count the points of two surfaces that each start at the nose.
    (count, other), rest = points[0], points[1:]
    if count + other == len(rest) and min(count, other) >= 2 and count % 1 == 0 and other > rest[:, 1].max():
        upper, lower = np.split(rest, [int(count)])
        if upper[0, 0] < upper[-1, 0] and lower[0, 0] < lower[-1, 0]:
            return shapely.MultiLineString([[*upper[::-1], *lower, upper[-1]]])
    # Surfer's count the points of a closed ring.
    if count == len(rest) > 3 and other in (0, 1) and (rest[0] == rest[-1]).all():
        return shapely.MultiLineString([rest])
    # MSES's put 999 999 between their elements.
    is_break = (points == 999).all(axis=1)
    is_break &= np.abs(points[~is_break]).max(initial=0) < 100
    places, blocks = (points @ [1, 1j]).tolist(), [list[int]()]
    last, closing = {place: k for k, place in enumerate(places)}, None
    for k, place in enumerate(places):
        blocks += [[]] * bool(k in starts or is_break[k])
        if is_break[k] or (not blocks[-1] and place == closing and last[place] == k):
            continue
        blocks[-1].append(k)
        if place == places[blocks[-1][0]] != places[blocks[-1][-2:][0]]:
            blocks.append([])
            closing = place
    rings = [ring for block in blocks if block for ring in _at_gaps(points[block], lines[block])]
    return shapely.MultiLineString([ring if (ring[0] == ring[-1]).all() else [*ring, ring[0]] for ring in rings])


def _at_gaps(points: Floats, lines: Ints) -> list[Floats]:
    """One ring, unless it is open and the gaps between its lines divide it."""
    if (count := len(np.unique(points, axis=0))) < 3:
        raise HJError(f"The ring from line {lines[0]} has only {count} point(s). It needs three or more.")
    blocks = np.split(points, gaps := np.flatnonzero(np.diff(lines) > 1) + 1)
    is_closed = (points[0] == points[-1]).all()
    if is_closed or len(blocks) == 1 or not all(len(each) >= 3 and shapely.Polygon(each).is_valid for each in blocks):
        return [points]
    if not shapely.Polygon(points).is_valid:
        return blocks
    raise HJError(
        f"The gap before line {lines[gaps[0]]} may start a ring. Repeat each ring's first point, or close it up."
    )
