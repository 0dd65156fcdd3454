"""The nodes that each boundary point's fit reads.

The kernel averages over a length ℓ = 1/γ, and so reaches that far past the boundary. A fit that is much shorter
than ℓ magnifies noise there, so a stencil spans `CELLS` cells or `LENGTHS` lengths, whichever is more. A wide
stencil is thinned to the same number of nodes as a narrow one.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.frame import Frame, cell_sizes
from hjframe.boundary.inflow import JET
from hjframe.kernels import WIDTH, inline, kernel
from hjframe_geometry import EmbeddedMesh, Grid

CELLS = 4.5
LENGTHS = 2.0

_ALONG_NORMAL = 6
_IN_PLANE = 32
# In a corner the stencil grows, by this factor at most, until it holds this many nodes.
_GROWTH, _ENOUGH = 1.7, 22


class Stencils(NamedTuple):
    """Slots whose surroundings are alike, as on a side of a 3D grid, share one entry of the k below."""

    nodes: np.ndarray
    """(b, m) flat indices. The first is the nearest node, which also fills the places that are not used."""
    kinds: np.ndarray
    """(b / WIDTH,) for each vector of slots, which vector of the rest describes it."""
    examples: np.ndarray
    """(k,) the slots that the rest describe."""
    offsets: np.ndarray
    """(2, k, m) from the boundary point to the nodes, along the normal and the tangent."""
    used: np.ndarray
    """(k, m)"""
    extent: np.ndarray
    """(3, k): R_n, R_s and the shear h that map the stencil into the unit disc, by (n/R_n, (s + h n)/R_s)."""
    complete: np.ndarray
    """(k,) False where a grid is too short to hold the stencil."""
    roomy: np.ndarray
    """(k,) False where the first node lies in a sharp corner, or in a channel one node wide."""
    terms: tuple[str, ...]
    """The terms of the jet that such a stencil is meant to determine."""


def find_stencils(frame: Frame, lengths: np.ndarray) -> Stencils:
    """For the kernel lengths ℓ on each axis."""
    if isinstance(frame.mesh, Grid):
        return _on_grid(frame, frame.mesh, LENGTHS * lengths)
    # A slanted boundary passes information along itself, and so along an axis that has no speed of its own.
    return _in_domain(frame, frame.mesh, LENGTHS * lengths.max())


def normal_steps(depths: np.ndarray, reach: float) -> tuple[np.ndarray, float]:
    """Which nodes to use of those at these `depths` from a grid's side, and the depth that they stand for."""
    steps = [0]
    for target in np.linspace(0, reach, _ALONG_NORMAL)[1:]:
        steps.append(max(steps[-1] + 1, int(np.abs(depths - target).argmin())))
    chosen = np.array([step for step in steps if step < len(depths)])
    return chosen, max(reach, float(depths[chosen[-1]]))


def _on_grid(frame: Frame, grid: Grid, reach: np.ndarray) -> Stencils:
    """Nodes along the normal. In 2D two neighbours on the side join them, and add the tangential derivatives
    without changing the normal ones: a kink that crosses the side squarely is not noticed.
    """
    count = _ALONG_NORMAL + 2 * (grid.ndim == 2)
    nodes = np.repeat(frame.points[:, None], count, axis=1)
    kinds, examples = np.arange(len(nodes) // WIDTH), np.arange(len(nodes))
    if grid.ndim > 2:
        examples = np.concatenate([slots.start + np.arange(WIDTH) for slots in frame.sides.values()])
    offsets, used = np.zeros((2, len(examples), count)), np.zeros((len(examples), count), bool)
    extent, complete = np.zeros((3, len(examples))), np.zeros(len(examples), bool)
    strides = grid.size // np.cumprod(grid.shape)
    for number, (side, slots) in enumerate(frame.sides.items()):
        axis, upper = divmod(side, 2)
        own = slots
        if grid.ndim > 2:
            own = slice(number * WIDTH, (number + 1) * WIDTH)
            kinds[slots.start // WIDTH : slots.stop // WIDTH] = number
        inward, line = 1 - 2 * upper, grid.axes[axis]
        depths = np.abs(line[::inward] - line[-upper])
        steps, depth = normal_steps(depths, reach[axis])
        nodes[slots, : len(steps)] += inward * strides[axis] * steps
        offsets[0, own, : len(steps)], used[own, : len(steps)] = -depths[steps], True
        extent[:2, own], complete[own] = depth, depths[-1] >= 0.9 * depth
        if grid.ndim == 2:
            along, at = (grid.axes[1 - axis], np.unravel_index(frame.points[slots], grid.shape)[1 - axis][:, None])
            beside = at + np.array([-1, 1])
            beside = np.where(beside < 0, 2, np.where(beside == len(along), len(along) - 3, beside))
            beside = beside.clip(0, len(along) - 1)
            nodes[slots, -2:] += (beside - at) * strides[1 - axis]
            offsets[1, own, -2:] = (along[beside] - along[at]) * frame.tangent[1 - axis, slots, None]
            used[own, -2:] = True
            extent[1, own] = 2 * np.abs(offsets[1, own, -2:]).max(axis=1)
    return Stencils(nodes, kinds, examples, offsets, used, extent, complete, complete, ("", "n", "nn", "nnn"))


def _in_domain(frame: Frame, mesh: EmbeddedMesh, reach: float) -> Stencils:
    anchors = mesh.boundary.node[frame.points - mesh.node_count].astype(np.int64)
    least = CELLS * cell_sizes(mesh, anchors)
    radii = np.maximum(least, reach)
    # However long the kernel is, the lattice stays fine enough to find several nodes in the domain.
    searched = np.maximum(least, min(reach, 0.6 * max(map(np.ptp, mesh.coordinates))))
    nodes = np.full((len(anchors), _IN_PLANE), -1)
    side = 2 * int(CELLS * _GROWTH + 3) + 1
    scratch = np.full(mesh.node_count, -1), np.empty(mesh.node_count, np.int64), np.empty(side**2, np.int64)
    layout = np.array(mesh.points), np.array(mesh.node_index, np.int64), np.array(mesh.links, np.int32)
    _flood(*layout, frame.points, anchors, searched, *scratch, np.empty(side**2), nodes)

    used = nodes >= 0
    nodes = np.where(used, nodes, anchors[:, None])
    apart = mesh.points[nodes].transpose(2, 0, 1) - frame.x[:, :, None]
    distance = np.hypot(*(apart / radii[:, :, None]))
    growth = np.maximum(1, distance[:, :_ENOUGH].max(axis=1))
    used &= distance <= growth[:, None]
    radii = radii * growth
    normal, tangent = frame.normal, frame.tangent
    along = 1 / np.hypot(*(tangent / radii))
    extent = np.array([np.hypot(*(normal * radii)), along, along**2 * (normal * tangent / radii**2).sum(axis=0)])
    offsets = np.einsum("fdb,dbm->fbm", [normal, tangent], apart)
    roomy = (mesh.links[anchors] >= 0).sum(axis=1) > 2
    nodes, everything = np.where(used, nodes, anchors[:, None]), np.arange(len(nodes))
    return Stencils(nodes, everything[: len(nodes) // WIDTH], everything, offsets, used, extent, used[:, 0], roomy, JET)


@kernel
def _flood(
    points: np.ndarray,
    index: np.ndarray,
    links: np.ndarray,
    centres: np.ndarray,
    anchors: np.ndarray,
    radii: np.ndarray,
    seen: np.ndarray,
    queue: np.ndarray,
    bins: np.ndarray,
    scores: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Spread from each anchor by steps that lead away from it, so never round a wall and back. Keep one node in
    each square of a coarse lattice, and choose the nearest of those.
    """
    side = round(len(bins) ** 0.5)
    for slot in range(len(anchors)):
        anchor, centre, rx, ry = anchors[slot], centres[slot], radii[0, slot], radii[1, slot]
        for square in range(len(bins)):
            bins[square], scores[square] = -1, np.inf
        queue[0], head, tail = anchor, 0, 1
        while head < tail:
            node = queue[head]
            head += 1
            u = (points[node, 0] - points[anchor, 0]) * CELLS / rx + side // 2
            v = (points[node, 1] - points[anchor, 1]) * CELLS / ry + side // 2
            square, off_centre = round(u) * side + round(v), (u - round(u)) ** 2 + (v - round(v)) ** 2
            if min(u, v) >= 0 and max(u, v) <= side - 1 and off_centre < scores[square] - 1e-9:
                bins[square], scores[square] = node, off_centre
            steps = _steps(index, node, anchor)
            for other in links[node]:
                if other >= 0 and seen[other] != slot and _steps(index, other, anchor) > steps:
                    seen[other] = slot
                    if _distance(points, other, centre, rx, ry) <= _GROWTH:
                        queue[tail] = other
                        tail += 1
        count = 0
        for node in bins:
            if node >= 0:
                bins[count], scores[count] = (node, 0.0 if node == anchor else _distance(points, node, centre, rx, ry))
                count += 1
        for place in range(min(count, chosen.shape[1])):
            nearest, least = 0, scores[0]
            for candidate, score in enumerate(scores[:count]):
                if score < least - 1e-9:
                    nearest, least = candidate, score
            chosen[slot, place], scores[nearest] = bins[nearest], np.inf


@inline
def _steps(index: np.ndarray, node: int, anchor: int) -> int:
    return max(abs(index[node, 0] - index[anchor, 0]), abs(index[node, 1] - index[anchor, 1]))


@inline
def _distance(points: np.ndarray, node: int, centre: int, rx: float, ry: float) -> float:
    return np.sqrt(
        ((points[node, 0] - points[centre, 0]) / rx) ** 2 + ((points[node, 1] - points[centre, 1]) / ry) ** 2
    )
