"""Divide a list of vertices into rings."""

import numpy as np
import shapely

from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.errors import HJError

# An MSES airfoil file puts this pair between its elements.
_ELEMENT_BREAK = 999.0


def split_rings(points: Floats, lines: Ints, starts: list[int]) -> shapely.MultiLineString:
    """Closed lines through ``points``, which are on the given ``lines`` of their file.

    A ring ends before each of ``starts``, and where it returns to its first vertex.
    """
    if (airfoil := _lednicer(points)) is not None:
        return shapely.MultiLineString([_closed(airfoil)])
    is_break = np.all(points == _ELEMENT_BREAK, axis=1)
    if np.abs(points[~is_break]).max(initial=0) > _ELEMENT_BREAK / 10:
        is_break[:] = False
    rings = []
    for block in np.split(np.arange(len(points)), np.union1d(starts, np.flatnonzero(is_break)).astype(int)):
        block = block[~is_break[block]]
        rest, rest_lines = points[block], lines[block]
        while len(rest) and (length := _first_return(rest)):
            _require_area(rest[:length], rest_lines[0])
            rings.append(rest[:length])
            rest, rest_lines = rest[length:], rest_lines[length:]
        if len(rest):
            rings += _open_rings(rest, rest_lines)
    return shapely.MultiLineString([_closed(ring) for ring in rings])


def _lednicer(points: Floats) -> Floats | None:
    """The outline, if the first pair counts the points of two surfaces that each start at the nose."""
    counts, rest = points[0], points[1:]
    if counts.sum() != len(rest) or counts.min() < 2 or (counts % 1).any():
        return None
    upper, lower = np.split(rest, [int(counts[0])])
    if all(surface[0, 0] < surface[-1, 0] for surface in (upper, lower)) and counts[1] > rest[:, 1].max():
        return np.concatenate([upper[::-1], lower])
    return None


def _first_return(points: Floats) -> int | None:
    """How many points it takes to leave the first one and be back on it, repeats included."""
    window = 64  # grows, so that many small rings do not each scan the whole file
    while True:
        home = np.all(points[:window] == points[0], axis=1)
        moves = np.flatnonzero(home[1:] != home[:-1]) + 1
        if len(moves) > 2:
            # A repeat of the closing point starts the next ring, if that one comes back here too.
            shared = moves[2] - moves[1] > 1 and np.all(points[moves[2] :] == points[0], axis=1).any()
            return int(moves[2]) - int(shared)
        if window >= len(points):
            return len(points) if len(moves) == 2 else None
        window *= 8


def _open_rings(points: Floats, lines: Ints) -> list[Floats]:
    """Vertices that never return to the first: one ring, unless the gaps between their lines divide them."""
    _require_area(points, lines[0])
    gaps = np.flatnonzero(np.diff(lines) > 1) + 1
    blocks = np.split(points, gaps)
    if len(blocks) == 1 or not all(len(block) >= 3 and shapely.Polygon(block).is_valid for block in blocks):
        return [points]
    if not shapely.Polygon(points).is_valid:
        return blocks
    raise HJError(
        f"The gap before line {lines[gaps[0]]} may or may not start a new ring. "
        "End each ring by repeating its first point, or remove the gap."
    )


def _require_area(ring: Floats, line: int) -> None:
    if (count := len(np.unique(ring, axis=0))) < 3:
        raise HJError(f"The ring from line {line} has only {count} point(s). It needs three or more.")


def _closed(ring: Floats) -> Floats:
    return ring if np.array_equal(ring[0], ring[-1]) else np.concatenate([ring, ring[:1]])
