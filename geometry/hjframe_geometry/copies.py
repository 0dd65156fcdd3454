"""A periodic domain, continued past its seams by copies of itself."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.affinity import translate

from hjframe_geometry.arrays import Bools, Floats
from hjframe_geometry.embedding import embed
from hjframe_geometry.errors import HJError
from hjframe_geometry.grid import Grid
from hjframe_geometry.mesh import EmbeddedMesh
from hjframe_geometry.polygons import simple_parts, unite

# Two places that are this share of a cell apart are one.
_SAME = 1e-6


def seam_of(mesh: EmbeddedMesh, periodic: Sequence[bool]) -> Bools:
    """Which boundary points lie on the ends of these axes of its grid. The outline must run along both alike."""
    on_seam, slack = np.zeros(len(mesh.boundary), bool), _SAME * mesh.spacing.min()
    for axis in np.flatnonzero(periodic):
        gaps = np.abs(mesh.boundary_points[:, axis, None] - mesh.bounds[axis])
        rim = shapely.LineString(np.roll([[0, end] for end in mesh.bounds[1 - axis]], axis, axis=1))
        moved = (
            translate(mesh.domain, *((inward * slack - end) * np.eye(2)[axis]))
            for end, inward in zip(mesh.bounds[axis], (-1, 1), strict=True)
        )
        low, high = (rim & each for each in moved)
        if not (low ^ high).length < 1e-2 * mesh.spacing.min() < low.length:
            raise HJError(
                f"To be periodic in {'xy'[axis]}, the outline must run along the same stretches of both ends of its "
                f"grid, which are at {mesh.bounds[axis, 0]:.8g} and {mesh.bounds[axis, 1]:.8g}. Embed it with "
                "grid=Grid.uniform(bounds, cells), where the bounds span one period."
            )
        on_seam |= gaps.min(axis=1) < slack
    return on_seam


def continued(mesh: EmbeddedMesh, periodic: Sequence[bool], cells: int) -> EmbeddedMesh:
    """By this many `cells` past each seam, or by a whole period if that is less."""
    domain, axes = mesh.domain, list(mesh.grid.axes)
    for k in np.flatnonzero(periodic):
        period, count = np.ptp(axes[k]), min(cells, len(axes[k]) - 1)
        axes[k] = np.concatenate([axes[k][-count - 1 : -1] - period, axes[k], axes[k][1 : count + 1] + period])
        domain = unite([translate(domain, *(turns * period * np.eye(2)[k])) for turns in (-1, 0, 1)])
    grid = Grid(axes).in_system(mesh.crs)
    parts = simple_parts(domain & shapely.box(*grid.bounds.T.ravel()))
    return embed(shapely.MultiPolygon([part for part in parts if part.area]), grid=grid)


def wrapped(points: Floats, mesh: EmbeddedMesh, periodic: Sequence[bool]) -> Floats:
    """``(n, 2)``, moved by whole periods into the mesh. Its upper seams are the lower ones again."""
    (low, high), slack = mesh.bounds.T, _SAME * mesh.spacing
    return points - np.floor((points - low + slack) / (high - low)) * (high - low) * periodic
