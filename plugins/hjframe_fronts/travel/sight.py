"""What a cell of a plane mesh holds, and which straight steps within it stay in the domain."""

import numpy as np

from hjframe.kernels import inline
from hjframe_fronts.travel.sites import Sites

# A step that turns into the wall by a smaller angle than this runs along it.
GRAZING = 1e-9


@inline
def cells_along(axis: np.ndarray, x: float) -> range:
    """The one cell that holds x, or the two that it lies between."""
    low, high = 0, len(axis) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if axis[middle] <= x else (low, middle)
    return range(low - (low > 0 and axis[low] == x), low + 1)


@inline
def list_sites(sites: Sites, cell: int, out: np.ndarray) -> int:
    """The cell's corners that are nodes, and the shore sites that are not idle. Returns how many there are."""
    count, row = 0, len(sites.y)
    for step in (0, 1, row, row + 1):
        out[count] = sites.number[cell + step]
        count += out[count] >= 0
    for k in range(sites.first[cell], sites.first[cell + 1]):
        out[count] = sites.members[k]
        count += not sites.shore.idle[out[count] - len(sites.links)]
    return count


@inline
def along_shore(sites: Sites, one: int, other: int) -> bool:
    """Whether they are the two ends of a piece of the outline."""
    nodes, following = len(sites.links), sites.shore.following
    return min(one, other) >= nodes and (following[one - nodes] == other or following[other - nodes] == one)


@inline
def _opens(sites: Sites, site: int, dx: float, dy: float) -> bool:
    """Whether a step in this direction starts off into the domain."""
    k = site - len(sites.links)
    if k < 0:
        return True
    ahead, behind, slack = sites.shore.ahead, sites.shore.behind, -GRAZING * (abs(dx) + abs(dy))
    after, before = ahead[k, 0] * dy - ahead[k, 1] * dx >= slack, dx * behind[k, 1] - dy * behind[k, 0] >= slack
    return (after and before) if ahead[k, 0] * behind[k, 1] > ahead[k, 1] * behind[k, 0] else (after or before)


@inline
def is_clear(sites: Sites, cell: int, one: int, x: float, y: float, other: int, u: float, v: float) -> bool:
    """Whether the step from (x, y) to (u, v) is. Each end is the site `one` or `other`, or has -1 there.

    The outline blocks it by a mere touch between its ends. A path can go by way of the site that touches.
    """
    if along_shore(sites, one, other):
        return True
    if not (_opens(sites, one, u - x, v - y) and _opens(sites, other, x - u, y - v)):
        return False
    for start in sites.members[sites.first[cell] : sites.first[cell + 1]]:
        end = sites.shore.following[start - len(sites.links)]
        ax, ay, bx, by = sites.points[start, 0], sites.points[start, 1], sites.points[end, 0], sites.points[end, 1]
        ends_apart = _side(ax, ay, bx, by, x, y, 0.0) * _side(ax, ay, bx, by, u, v, 0.0) < 0
        if ends_apart and _side(x, y, u, v, ax, ay, GRAZING) * _side(x, y, u, v, bx, by, GRAZING) <= 0:
            return False
    return True


@inline
def _side(ax: float, ay: float, bx: float, by: float, x: float, y: float, share: float) -> int:
    """1 if (x, y) is to the left of the line from a to b, -1 if to the right, and 0 within this share of its length."""
    area = (bx - ax) * (y - ay) - (by - ay) * (x - ax)
    slack = share * ((bx - ax) ** 2 + (by - ay) ** 2)
    return (area > slack) - (area < -slack)


@inline
def sees(sites: Sites, cell: int, one: int, other: int) -> bool:
    p = sites.points
    return is_clear(sites, cell, one, p[one, 0], p[one, 1], other, p[other, 0], p[other, 1])


@inline
def is_edge(sites: Sites, cell: int, one: int, other: int) -> bool:
    """Whether they bound a stretch of a grid line that lies in the domain, and so lets paths into the cell."""
    p = sites.points
    return (p[one, 0] == p[other, 0]) != (p[one, 1] == p[other, 1]) and sees(sites, cell, one, other)
