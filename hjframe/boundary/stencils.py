"""The nodes that each boundary point's fit reads.

The kernel averages over a length ℓ = 1/γ, and so reaches that far past the boundary. A fit that is much shorter
than ℓ magnifies noise there, so a stencil spans `CELLS` cells or `LENGTHS` lengths, whichever is more. A wide
stencil is thinned to the same number of nodes as a narrow one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hjframe.boundary.ends import CORNER, MOST_TURNING, Ends, cell_sizes
from hjframe.boundary.inflow import JET
from hjframe.kernels import inline, kernel
from hjframe_geometry import EmbeddedMesh, Grid, Prism

CELLS = 4.5  # Tuned for test_third_order
LENGTHS = 2.0  # Tuned for test_large_steps_keep_the_order

# The nodes that span a stencil along a grid's normal, and those in a half disc.
_ALONG_NORMAL, _IN_PLANE = math.ceil(CELLS) + 1, math.ceil(math.pi * CELLS**2 / 2)
# A cubic fits four layers of nodes across any jump, so it must foretell the fifth.
_CHECKED_LAYER = 4
# In a corner the stencil grows until it has two nodes for each term, but no more than a corner of 60° calls for.
_ENOUGH, _GROWTH = 2 * len(JET), math.sqrt(3)
# Distances that agree this well, as shares of the stencil, are equal but for rounding.
_TIE = 1e-9


class Stencils(NamedTuple):
    nodes: np.ndarray
    """(b, m) flat indices. The first is the segment's outermost node, which also fills the unused places."""
    offsets: np.ndarray
    """(2, b, m) from the boundary point to the nodes, along the normal and the tangent."""
    used: np.ndarray
    """(b, m)"""
    extent: np.ndarray
    """(3, b): R_n, R_s and the shear h that map the stencil into the unit disc, by (n/R_n, (s + h n)/R_s)."""
    resolved: np.ndarray
    """(b,) False where a grid is too short to hold the stencil, or an outline turns too much within it."""
    terms: tuple[str, ...]
    """The terms of the jet that such a stencil is meant to determine."""
    chord_nodes: np.ndarray
    """(b,) a node further in along the segment. The straight line that may close it goes through this and the first."""
    per_chord: np.ndarray
    """(b,) one over the signed distance from it to the first, or 0 if the segment has a single node."""
    facing: np.ndarray
    """(2, b) near an acute corner, or any if the boundary is oblique, the normal of its other side. Elsewhere 0."""
    check_nodes: np.ndarray = np.zeros(0, int)
    check_offsets: np.ndarray = np.zeros(0)
    """(b,) on an outline, a node of the segment that the cubic must foretell, and its place from the boundary point."""


def find_stencils(ends: Ends, lengths: np.ndarray) -> Stencils:
    """For the kernel lengths ℓ on each axis."""
    if isinstance(ends.mesh, Grid) and ends.mesh.ndim == 2 and ends.oblique:
        return _in_plane(ends, ends.mesh, LENGTHS * lengths.max())
    if isinstance(ends.mesh, Grid):
        return _on_grid(ends, ends.mesh, LENGTHS * lengths)
    if isinstance(ends.mesh, Prism):
        return _in_prism(ends, ends.mesh, lengths)
    # A slanted boundary passes information along itself, and so along an axis that has no speed of its own.
    return _in_domain(ends, ends.mesh, LENGTHS * lengths.max())


def normal_steps(depths: np.ndarray, reach: float) -> tuple[np.ndarray, float]:
    """Which nodes to use of those at these `depths` from a grid's side, and the depth that they stand for."""
    steps = [0]
    for target in np.linspace(0, reach, _ALONG_NORMAL)[1:]:
        steps.append(max(steps[-1] + 1, int(np.abs(depths - target).argmin())))
    chosen = np.array([step for step in steps if step < len(depths)])
    return chosen, max(reach, float(depths[chosen[-1]]))


def _on_grid(ends: Ends, grid: Grid, reach: np.ndarray) -> Stencils:
    """Nodes along the normal. In 2D two neighbours on the side join them, and add the tangential derivatives
    without changing the normal ones: a kink that crosses the side squarely is not noticed.
    """
    count = _ALONG_NORMAL + 2 * (grid.ndim == 2)
    nodes = np.repeat(ends.points[:, None], count, axis=1)
    offsets, used = np.zeros((2, len(ends), count)), np.zeros((len(ends), count), bool)
    extent, complete = np.zeros((3, len(ends))), np.zeros(len(ends), bool)
    chord_nodes, per_chord = ends.points.copy(), np.zeros(len(ends))
    strides = grid.size // np.cumprod(grid.shape)
    for side, face in ends.faces.items():
        axis, upper = divmod(side, 2)
        inward, line = 1 - 2 * upper, grid.axes[axis]
        depths = np.abs(line[::inward] - line[-upper])
        steps, depth = normal_steps(depths, reach[axis])
        nodes[face, : len(steps)] += inward * strides[axis] * steps
        chord = max(1, int(np.abs(depths - reach[axis]).argmin()))
        chord_nodes[face] += inward * strides[axis] * chord
        per_chord[face] = -inward / depths[chord]
        offsets[0, face, : len(steps)], used[face, : len(steps)] = -depths[steps], True
        extent[:2, face], complete[face] = depth, depths[-1] >= (1 - _TIE) * depth
        if grid.ndim == 2:
            along, at = (grid.axes[1 - axis], np.unravel_index(ends.points[face], grid.shape)[1 - axis][:, None])
            beside = at + np.array([-1, 1])
            turns = (beside // len(along)) * ends.periodic[1 - axis]
            beside -= turns * (len(along) - 1)
            beside = np.where(beside < 0, 2, np.where(beside == len(along), len(along) - 3, beside))
            beside = beside.clip(0, len(along) - 1)
            apart = along[beside] - along[at] + turns * (along[-1] - along[0])
            nodes[face, -2:] += (beside - at) * strides[1 - axis]
            offsets[1, face, -2:] = apart * ends.tangent[1 - axis, face, None]
            used[face, -2:] = True
            extent[1, face] = 2 * np.abs(offsets[1, face, -2:]).max(axis=1)
    terms = ("", "n", "nn", "nnn")
    return Stencils(nodes, offsets, used, extent, complete, terms, chord_nodes, per_chord, np.zeros((0, 0)))


def _in_plane(ends: Ends, grid: Grid, reach: float) -> Stencils:
    """An oblique derivative carries φ along a grid's side, so there the stencil is a half disc, as on an outline."""
    index, furthest = np.unravel_index(ends.points, grid.shape), int(CELLS * _GROWTH)
    sizes = np.array([np.gradient(line)[at] for line, at in zip(grid.axes, index, strict=True)])
    radii, lattice = np.maximum(CELLS * sizes, reach), np.arange(-furthest, furthest + 1)
    places, offsets = [], []
    for line, periodic, at, stride in zip(grid.axes, ends.periodic, index, radii / (CELLS * sizes), strict=True):
        cells = len(line) - 1
        wanted = at[:, None] + np.round(stride.clip(1, max(1, cells / (2 * CELLS)))[:, None] * lattice).astype(int)
        turns, place = np.divmod(wanted, cells) if periodic else (0, wanted.clip(0, cells))
        apart = line[place] + turns * (line[-1] - line[0]) - line[at, None]
        places.append(np.where(lattice == 0, at[:, None], place))
        offsets.append(np.where(periodic | (place == wanted), apart, np.inf))
    nodes = (places[0][:, :, None] * grid.shape[1] + places[1][:, None]).reshape(len(ends), -1)
    apart = np.array(np.broadcast_arrays(offsets[0][:, :, None], offsets[1][:, None])).reshape(2, len(ends), -1)
    distance = np.hypot(*(apart / radii[:, :, None]))
    nearest = np.argsort(distance, axis=1, kind="stable")[:, : _IN_PLANE + 1]
    distance = np.take_along_axis(distance, nearest, axis=1)
    used, nearest = distance[:, :-1] < distance[:, -1:] - _TIE, nearest[:, :-1]
    nodes = np.where(used, np.take_along_axis(nodes, nearest, axis=1), ends.points[:, None])
    apart = np.where(used, np.take_along_axis(apart, nearest[None], axis=2), 0)
    facing = np.zeros((2, len(ends)))
    for axis, line in enumerate(grid.axes):
        below, above = np.abs(line[[0, -1], None] - line[index[axis]])
        near = (np.minimum(below, above) < radii[axis]) & (ends.sides // 2 != axis) & (not ends.periodic[axis])
        facing[axis] = near * np.sign(below - above)
    discs = _half_discs(ends, nodes, used, apart, radii)
    return _on_grid(ends, grid, np.full(2, reach))._replace(facing=facing, **discs)


def _half_discs(
    ends: Ends, nodes: np.ndarray, used: np.ndarray, apart: np.ndarray, radii: np.ndarray
) -> dict[str, Any]:
    """The part of `Stencils` that follows from the nodes that lie `apart` from each boundary point, nearest first."""
    distance = np.hypot(*(apart / radii[:, :, None]))
    growth = np.maximum(1, distance[:, :_ENOUGH].max(axis=1))
    used, radii = used & (distance <= growth[:, None] + _TIE), radii * growth
    normal, tangent = ends.normal, ends.tangent
    along = 1 / np.hypot(*(tangent / radii))
    extent = np.array([np.hypot(*(normal * radii)), along, along**2 * (normal * tangent / radii**2).sum(axis=0)])
    offsets = np.einsum("fdb,dbm->fbm", [normal, tangent], apart)
    return {
        "nodes": np.where(used, nodes, nodes[:, :1]),
        "offsets": offsets,
        "used": used,
        "extent": extent,
        "terms": JET,
    }


def _in_domain(ends: Ends, mesh: EmbeddedMesh, reach: float) -> Stencils:
    anchors = ends.nodes
    least = CELLS * cell_sizes(mesh, anchors)
    radii = np.maximum(least, reach)
    # However long the kernel is, the lattice stays fine enough to find several nodes in the domain.
    searched = np.maximum(least, min(reach, max(map(np.ptp, mesh.coordinates)) / 2))
    nodes, alignment = np.full((len(anchors), _IN_PLANE), -1), np.ones((3, len(anchors)))
    _flood(_Layout.of(ends, mesh), searched, _Scratch.empty(mesh.node_count), nodes, alignment)

    resolved = (alignment[0] > np.cos(MOST_TURNING)) & (searched == radii).all(axis=0)
    used = nodes >= 0
    nodes = np.where(used, nodes, anchors[:, None])
    apart = mesh.points[nodes].transpose(2, 0, 1) - ends.x[:, :, None]
    chord_nodes, chords = _walk_in(ends, mesh, (1 - _TIE) * reach, mesh.node_count)
    check_nodes, lengths = _walk_in(ends, mesh, np.inf, _CHECKED_LAYER)
    return Stencils(
        resolved=resolved,
        chord_nodes=chord_nodes,
        per_chord=1 / np.where(chords == 0, np.inf, chords),
        facing=alignment[1:] * (alignment[0] < np.cos(CORNER if ends.oblique else np.pi / 2) - _TIE),
        check_nodes=check_nodes,
        check_offsets=-lengths - ends.outward * ends.cuts,
        **_half_discs(ends, nodes, used, apart, radii),
    )


def _in_prism(ends: Ends, mesh: Prism, lengths: np.ndarray) -> Stencils:
    """On the outline they are those of the base, each within its layer. On the sides they are a grid's."""
    assert ends.base
    plane, own, on_sides = find_stencils(ends.base, lengths[:2]), ends.in_base, ends.on_sides
    found = {name: getattr(plane, name)[own] for name in ("used", "resolved", "per_chord", "check_offsets")}
    found |= {name: np.ascontiguousarray(getattr(plane, name)[:, own]) for name in ("offsets", "extent", "facing")}
    found |= {
        name: mesh.in_layers(getattr(plane, name)[own].T, ends.nodes).T
        for name in ("nodes", "chord_nodes", "check_nodes")
    }
    stencils, sides = plane._replace(**found), _on_grid(ends, mesh.grid, LENGTHS * lengths)
    stencils.nodes[on_sides], stencils.check_nodes[on_sides] = ends.nodes[on_sides, None], ends.nodes[on_sides]
    stencils.used[on_sides] = stencils.offsets[:, on_sides] = stencils.facing[:, on_sides] = 0
    stencils.check_offsets[on_sides], stencils.extent[:, on_sides] = 0, sides.extent[:, on_sides]
    stencils.offsets[:, on_sides, :_ALONG_NORMAL] = sides.offsets[:, on_sides]
    for name in "nodes", "used":
        found[name][on_sides, :_ALONG_NORMAL] = getattr(sides, name)[on_sides]
    for name in "resolved", "chord_nodes", "per_chord":
        found[name][on_sides] = getattr(sides, name)[on_sides]
    return stencils


def _walk_in(ends: Ends, mesh: EmbeddedMesh, reach: float, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Along each segment for `steps` nodes, or until the `reach` is covered. Returns to where, and how far back."""
    nodes, lengths, walking = ends.nodes.copy(), np.zeros(len(ends)), np.arange(len(ends))
    while len(walking) and (steps := steps - 1) >= 0:
        following = mesh.links[nodes[walking], ends.sides[walking] ^ 1]
        walking, axis = walking[following >= 0], ends.sides[walking[following >= 0]] // 2
        nodes[walking] = following[following >= 0]
        lengths[walking] = mesh.points[ends.nodes[walking], axis] - mesh.points[nodes[walking], axis]
        walking = walking[np.abs(lengths[walking]) < reach]
    return nodes, lengths


class _Layout(NamedTuple):
    points: np.ndarray
    index: np.ndarray  # type: ignore[assignment]
    links: np.ndarray
    centres: np.ndarray
    anchors: np.ndarray
    """Each end's boundary point, and its outermost node."""
    ends_at: np.ndarray
    """(nodes, 4) the end on each side of a node, or -1."""
    normals: np.ndarray
    ragged: np.ndarray
    """Whether the outline turns too much near each end."""

    @classmethod
    def of(cls, ends: Ends, mesh: EmbeddedMesh) -> "_Layout":
        ends_at = np.full((mesh.node_count, 4), -1, np.int32)
        ends_at[ends.nodes, ends.sides] = np.arange(len(ends))
        arrays = np.array(mesh.points), np.array(mesh.node_index, np.int64), np.array(mesh.links, np.int32)
        return cls(*arrays, ends.points, ends.nodes, ends_at, ends.normal, ends.turning > MOST_TURNING)


class _Scratch(NamedTuple):
    visited: np.ndarray
    queue: np.ndarray
    bins: np.ndarray
    scores: np.ndarray
    """For each square of the coarse lattice, its node and how good that is."""

    @classmethod
    def empty(cls, count: int) -> "_Scratch":
        squares = (2 * int(CELLS * _GROWTH + 3) + 1) ** 2
        return cls(np.full(count, -1), np.empty(count, np.int64), np.empty(squares, np.int64), np.empty(squares))


@kernel
def _flood(layout: _Layout, radii: np.ndarray, scratch: _Scratch, chosen: np.ndarray, alignment: np.ndarray) -> None:
    """Spread from each anchor by steps that lead away from it, so never round a wall and back. Keep one node in
    each square of a coarse lattice, and choose the nearest of those.

    `alignment` gets the least cosine between an end's normal and those within its radii, or -1 if one is ragged, and
    then that normal.
    """
    points, index, (visited, queue, bins, scores) = layout.points, layout.index, scratch
    side = round(len(bins) ** 0.5)
    for end, anchor in enumerate(layout.anchors):
        centre, rx, ry = layout.centres[end], radii[0, end], radii[1, end]
        for square in range(len(bins)):
            bins[square], scores[square] = -1, np.inf
        queue[0], head, tail = anchor, 0, 1
        while head < tail:
            node = queue[head]
            head += 1
            distance = _distance(points, node, centre, rx, ry)
            if distance < 1 + _TIE:
                _align(layout, node, end, alignment)
            # A node on the line between two squares goes to the one nearer the anchor.
            u = (points[node, 0] - points[anchor, 0]) * (1 - 1e-7) * CELLS / rx + side // 2
            v = (points[node, 1] - points[anchor, 1]) * (1 - 1e-7) * CELLS / ry + side // 2
            square, off_centre = round(u) * side + round(v), (u - round(u)) ** 2 + (v - round(v)) ** 2
            # Of two that are as near the middle of a square, the one nearer the boundary point is kept.
            off_centre += 1e-4 * distance * (node != anchor)
            if min(u, v) >= 0 and max(u, v) <= side - 1 and off_centre < scores[square]:
                bins[square], scores[square] = node, off_centre
            steps = _steps(index, node, anchor)
            for other in layout.links[node]:
                if other >= 0 and visited[other] != end and _steps(index, other, anchor) > steps:
                    visited[other] = end
                    if _distance(points, other, centre, rx, ry) <= _GROWTH:
                        queue[tail] = other
                        tail += 1
        count = 0
        for node in bins:
            if node >= 0:
                bins[count], scores[count] = (node, 0.0 if node == anchor else _distance(points, node, centre, rx, ry))
                count += 1
        _choose_nearest(bins[:count], scores[:count], chosen[end])


@inline
def _align(layout: _Layout, node: int, end: int, alignment: np.ndarray) -> None:
    for other in layout.ends_at[node]:
        if other >= 0:
            x, y = layout.normals[0, other], layout.normals[1, other]
            cosine = -1.0 if layout.ragged[other] else layout.normals[0, end] * x + layout.normals[1, end] * y
            if cosine < alignment[0, end]:
                alignment[0, end], alignment[1, end], alignment[2, end] = cosine, x, y


@inline
def _choose_nearest(nodes: np.ndarray, distances: np.ndarray, chosen: np.ndarray) -> None:
    """Nodes at one distance are taken together or not at all, so that mirror images get mirrored stencils."""
    tied, last = 0, -1.0
    for place in range(min(len(nodes), len(chosen) + 1)):
        nearest = 0
        for candidate, distance in enumerate(distances):
            nearest = candidate if distance < distances[nearest] else nearest
        tied, last = tied + 1 if distances[nearest] < last + _TIE else 0, distances[nearest]
        if place < len(chosen):
            chosen[place], distances[nearest] = nodes[nearest], np.inf
        else:
            for dropped in range(place - tied, place):
                chosen[dropped] = -1


@inline
def _steps(index: np.ndarray, node: int, anchor: int) -> int:
    return max(abs(index[node, 0] - index[anchor, 0]), abs(index[node, 1] - index[anchor, 1]))


@inline
def _distance(points: np.ndarray, node: int, centre: int, rx: float, ry: float) -> float:
    return np.sqrt(
        ((points[node, 0] - points[centre, 0]) / rx) ** 2 + ((points[node, 1] - points[centre, 1]) / ry) ** 2
    )
