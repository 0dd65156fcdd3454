"""Open sides that act as walls.

A growing front that starts inside the mesh gains nothing by leaving it, so an open side should be a wall to it. If H
is even in the normal slope, any held slope that is not negative makes it one. Otherwise that takes the sonic slope,
which changes as the front turns. A smaller one lets the front run ahead along the side, on every mesh.
"""

from dataclasses import replace

import numpy as np
import shapely

from hjframe.boundary.assignment import Assignment
from hjframe.boundary.ends import Ends
from hjframe.hamiltonian.traits import PLACES, Traits
from hjframe.stepping.statement import Statement
from hjframe_geometry import Grid
from hjframe_geometry.points import background, node_count, plane_of
from hjframe_geometry.polygons import is_convex


def sealed(
    problem: Statement, ends: Ends, traits: Traits, initial: np.ndarray, span: float | None
) -> Assignment | None:
    """The conditions with walls for the open sides, if they need that. With a `span`, only if they do in that time."""
    parts, anywhere = problem.boundary.parts, ends.subdomain.anywhere
    if all(part.is_mirror for part in parts) or any(part.data and not part.is_mirror for part in parts):
        return None
    if problem.mesh.ndim == 1 or traits.has_value or anywhere(not traits.is_growing_front()):
        return None
    if not anywhere(is_oblique(ends, traits, ends.is_open)):
        return None
    if not _starts_inside(problem, ends, start := _with_target(problem, initial)):
        return None
    if span is not None and not _can_reach_a_side(problem, traits, start, span):
        return None
    return with_walls(problem.boundary)


def with_walls(boundary: Assignment) -> Assignment:
    return replace(boundary, parts=tuple(replace(part, walled=not part.data) for part in boundary.parts))


def is_oblique(ends: Ends, traits: Traits, mask: np.ndarray) -> bool:
    """Whether H changes as a slope is mirrored in the boundary at these ends, as with a wind."""
    if not len(chosen := np.flatnonzero(mask)):
        return False
    chosen, p = chosen[np.linspace(0, len(chosen) - 1, PLACES).astype(int)], traits.random_slopes(9)
    local, normals = traits.at(ends.nodes[chosen]), ends.normal_at(chosen)
    mirrored = p - 2 * normals * (p * normals).sum(axis=0)
    return not all(np.allclose(local.value(p, t), local.value(mirrored, t), rtol=1e-6, atol=0) for t in traits.times)


def ends_facing_a_front(ends: Ends, field: np.ndarray) -> np.ndarray:
    """The open ends beyond which φ, continued as a line, comes to 0."""
    values, slopes = field[ends.nodes], np.nan_to_num(ends.normal_slopes(field))
    is_flat = np.abs(slopes) * np.linalg.norm(np.diff(ends.mesh.bounds)) < 1e-6 * np.abs(values)
    return np.flatnonzero(ends.is_open & (slopes * values < 0) & ~is_flat)


def _with_target(problem: Statement, initial: np.ndarray) -> np.ndarray:
    if callable(upper := problem.obstacles[1]):
        upper = upper(*problem.mesh.coordinates, problem.start)
    return np.broadcast_to(initial if upper is None else np.minimum(initial, upper), problem.mesh.shape)


def _starts_inside(problem: Statement, ends: Ends, initial: np.ndarray) -> bool:
    """A plane that crosses a side goes on beyond it, and so does a valley. Held slopes are exact for those."""
    mesh, subdomain, field = ends.mesh, ends.subdomain, initial.ravel()
    if problem.shape is not None:
        region = shapely.box(*mesh.bounds.T.ravel()) if isinstance(mesh, Grid) else plane_of(mesh).domain
        if is_convex(region) and region.buffer(1e-6 * mesh.spacing.min()).covers(problem.shape):
            return True
    least, spread = -subdomain.largest(-field[: node_count(subdomain.mesh)]), subdomain.spread(initial)
    is_low = field[ends.entries[ends.is_open]] < max(0, least + 1e-9 * spread)
    has_sides = any(len(subdomain.own_places(part.places)) for part in problem.boundary.parts)
    return not subdomain.anywhere(has_sides and (is_low.any() or len(ends_facing_a_front(ends, field))))


def _can_reach_a_side(problem: Statement, traits: Traits, initial: np.ndarray, span: float) -> bool:
    """On a grid, in this time. Along each axis a front moves no faster than a plane does."""
    grid, inside = background(problem.mesh), np.nonzero(initial <= 0)
    if problem.sources or problem.is_set_by_hand is not None or not len(inside[0]):
        return True
    extents = [x[[at.min(), at.max()]] for x, at in zip(grid.axes, inside, strict=True)]
    gaps, normals = np.abs(np.subtract(extents, grid.bounds)).ravel(), np.kron(np.eye(grid.ndim), [-1, 1])
    fronts = (traits.front(traits.sample, PLACES, t, normals) for t in traits.times)
    return any(sources.any() or (span * speeds >= gaps).any() for sources, speeds in fronts)
