"""Listing the ends of each kind of mesh."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hjframe.boundary.assignment import Assignment, Part
from hjframe.boundary.coefficients import tangent_to
from hjframe.boundary.ends import MOST_TURNING, Ends, cell_sizes
from hjframe.kernels.buffers import whole_vectors
from hjframe.scheme.subdomain import Periodic, Subdomain
from hjframe.scheme.tiles import Tiles, embedded_tiles, grid_tiles
from hjframe_geometry import EmbeddedMesh, Grid, Prism
from hjframe_geometry.points import background, nodes_at_depth, plane_of


def ends_and_tiles(subdomain: Subdomain, assignment: Assignment) -> tuple[Ends, list[Callable[[], Tiles]]]:
    """The ends, and what makes each axis's tiles, with their segments' places in that list."""
    mesh, parts, periodic = subdomain.mesh, _parts_here(subdomain, assignment), assignment.periodic
    if isinstance(mesh, Prism):
        ends = _of_prism(subdomain, mesh, periodic, parts)
    elif isinstance(mesh, Grid):
        ends = _on_sides(subdomain, mesh.shape, periodic, parts)
    else:
        ends = _on_outline(subdomain, mesh, periodic, parts)
    return ends, [partial(_tiles, ends, axis) for axis in range(mesh.ndim)]


def _tiles(ends: Ends, axis: int) -> Tiles:
    mesh = ends.subdomain.mesh
    if isinstance(mesh, Grid) or axis >= 2:
        starts = (ends.faces[side].start if side in ends.faces else 0 for side in (2 * axis, 2 * axis + 1))
        shape = mesh.shape if isinstance(mesh, Grid) else _shape_of_nodes(mesh)
        return grid_tiles(shape, axis, background(mesh).axes[axis], *starts)
    own, places = np.flatnonzero(ends.sides // 2 == axis), np.zeros((2, mesh.size - mesh.node_count), np.int64)
    places[ends.sides[own] % 2, ends.points[own] - mesh.node_count] = own
    tiles = embedded_tiles(mesh, axis)
    return tiles._replace(ends=places[np.arange(2)[:, None], tiles.ends])


def _shape_of_nodes(mesh: EmbeddedMesh | Prism) -> tuple[int, ...]:
    """That of a grid which has the same further axes, and numbers its nodes alike."""
    return 1, plane_of(mesh).node_count, *mesh.shape[1:]


def _parts_here(subdomain: Subdomain, assignment: Assignment) -> list[Part]:
    """False ends on a domain are walls, since those need no data and keep no memory."""
    parts = [replace(part, places=subdomain.own_places(part.places)) for part in assignment.parts]
    if parts:
        places = subdomain.false_places([part.places for part in assignment.parts])
        parts.append(Part(parts[0].condition, None, places, walled=isinstance(subdomain.mesh, EmbeddedMesh)))
    return [part for part in parts if len(part.places)]


def _on_sides(subdomain: Subdomain, shape: tuple[int, ...], periodic: Periodic, parts: list[Part]) -> Ends:
    groups, faces, patches, count = [np.zeros(0, np.int64)], {}, [], 0
    for part in parts:
        begin = count
        for side in map(int, part.places):
            groups.append(whole_vectors(nodes_at_depth(shape, side)))
            faces[side] = slice(count, count := count + len(groups[-1]))
        patches.append((part, slice(begin, count)))
    whole, nodes = background(subdomain.whole), np.concatenate(groups)
    points, spacing = subdomain.in_whole(nodes), np.ones(count) if len(shape) == 2 else np.broadcast_to(1.0, count)
    sides, zeros = np.zeros(count, np.int8), np.broadcast_to(0.0, (2, count))
    for side, own in faces.items():
        axis, sides[own] = side // 2, side
        if len(shape) == 2:
            spacing[own] = np.gradient(whole.axes[1 - axis])[np.unravel_index(points[own], whole.shape)[1 - axis]]
    return Ends(subdomain, periodic, patches, points, nodes, sides, zeros[0], None, zeros, spacing, faces)


def _on_outline(subdomain: Subdomain, mesh: EmbeddedMesh, periodic: Periodic, parts: list[Part]) -> Ends:
    boundary = mesh.boundary
    points, nodes, cuts = (
        np.concatenate([getattr(segments, name) for segments in mesh.segments], axis=None)
        for name in ("ends", "end_nodes", "cuts")
    )
    sides = np.concatenate([np.tile([2 * a, 2 * a + 1], len(segments)) for a, segments in enumerate(mesh.segments)])
    # In the order of their nodes, so that neighbouring ends read neighbouring memory.
    order = np.argsort(nodes, kind="stable")
    groups = [order[np.isin(points[order], part.places)] for part in parts]
    # The ragged ones come last, since a stage can pass over a whole piece of them. Not so if they hold a slope.
    ragged = [
        (boundary.turning[points[g]] > MOST_TURNING) & bool(p.data or p.walled)
        for p, g in zip(parts, groups, strict=True)
    ]
    groups = [whole_vectors(group[np.argsort(last, kind="stable")]) for group, last in zip(groups, ragged, strict=True)]
    stops = np.cumsum([len(group) for group in groups])
    patches = [(p, slice(stop - len(g), stop)) for p, g, stop in zip(parts, groups, stops, strict=True)]
    points, nodes, cuts, sides = (each[np.concatenate(groups)] for each in (points, nodes, cuts, sides))

    normal = np.ascontiguousarray(boundary.normal[points].T)
    spacing = 1 / np.hypot(*(tangent_to(normal) / cell_sizes(mesh, nodes)))
    # A bend that is sharper than a cell is a corner as far as the grid can tell.
    limits = np.array([1 / spacing, 1 / spacing**2])
    curvature = np.clip([boundary.curvature[points], boundary.curvature_rate[points]], -limits, limits)

    indices = mesh.node_count + points.astype(np.int64), nodes.astype(np.int64)
    return Ends(subdomain, periodic, patches, *indices, sides, cuts, normal, curvature, spacing, {})


def _of_prism(subdomain: Subdomain, mesh: Prism, periodic: Periodic, parts: list[Part]) -> Ends:
    """Each end of the base fills whole vectors with its layers, so that a stencil's nodes are read in rows."""
    count, layers = len(mesh.base.boundary), whole_vectors(np.arange(mesh.layers))
    sided = [replace(part, places=part.places[part.places >= count] - count) for part in parts]
    outlined = [replace(part, places=part.places[part.places < count]) for part in parts]
    sides = _on_sides(subdomain, _shape_of_nodes(mesh), periodic, [part for part in sided if len(part.places)])
    base = _on_outline(Subdomain(mesh.base), mesh.base, periodic[:2], [part for part in outlined if len(part.places)])
    own, layer = np.arange(len(base)).repeat(len(layers)), np.tile(layers, len(base))
    repeated: dict[str, Any] = {name: mesh.in_layers(getattr(base, name)[own], layer) for name in ("points", "nodes")}
    repeated |= {name: getattr(base, name)[..., own] for name in ("sides", "cuts", "curvature", "spacing")}
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(sides, name), each], axis=-1) for name, each in repeated.items()
    }
    places = [slice(*(len(sides) + len(layers) * k for k in (at.start, at.stop))) for _, at in base.patches]
    return replace(
        sides,
        patches=[*sides.patches, *zip((part for part, _ in base.patches), places, strict=True)],
        outline_normal=np.hstack([sides.normal, np.pad(base.normal[:, own], ((0, mesh.ndim - 2), (0, 0)))]),
        base=base,
        in_base=np.append(np.full(len(sides), -1), own),
        **joined,
    )
