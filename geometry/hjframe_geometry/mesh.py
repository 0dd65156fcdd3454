"""A polygon embedded in a grid: its nodes, its segments and the boundary points where they end."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from hjframe_geometry.arrays import Bools, Floats, Ints
from hjframe_geometry.grid import Grid
from hjframe_geometry.polygons import Domain
from hjframe_geometry.report import Report
from hjframe_geometry.segments import Segments

_Built = TypeVar("_Built")


@dataclass(frozen=True, eq=False)
class Boundary:
    """The ``b`` boundary points, described by the curve that the polygon's vertices sample.

    With the tangent τ = (-n_y, n_x) and arc length s along it, dn/ds = κ τ.
    """

    normal: Floats
    """``(b, 2)``: the outward unit normal n; the bisector on a corner."""
    curvature: Floats
    """``(b,)``: κ, which is 1/r on the rim of a disc, -1/r round a hole and 0 on a corner."""
    curvature_rate: Floats
    """``(b,)``: dκ/ds."""
    on_hole: Bools
    """``(b,)``: whether the point is on a hole and not on an exterior ring."""
    node: Ints
    """``(b,)``: the nearest node of a segment that ends at the point."""
    ring: Ints
    """``(b,)``: the point's ring, counting through the parts in order, each one's exterior first."""
    turning: Floats
    """``(b,)``: the angles by which the ring turns, either way, within about four cells of the point, added up."""

    def __len__(self) -> int:
        return len(self.node)


@dataclass(frozen=True, eq=False, repr=False)
class EmbeddedMesh:
    """A domain embedded in a background grid. `embed` makes one. A field on it has one value a point."""

    domain: Domain
    grid: Grid
    points: Floats
    """``(n, 2)``: the grid nodes strictly inside, in C order, and then the boundary points."""
    node_index: Ints
    """``(node_count, 2)``: the grid index of each node."""
    segments: tuple[Segments, Segments]
    """The segments along x, and those along y."""
    boundary: Boundary
    links: Ints
    """``(node_count, 8)``: the neighbour that a straight step within the domain reaches, or -1.

    The steps are -x, +x, -y, +y, and then (-x, -y), (+x, +y), (-x, +y), (+x, -y).
    """
    _find_report: Callable[["EmbeddedMesh"], Report]
    _cache: dict[str, Any] = field(default_factory=dict, init=False)

    @property
    def ndim(self) -> int:
        """Always 2."""
        return 2

    @property
    def size(self) -> int:
        """The number of points, ``n``: nodes and boundary points."""
        return len(self.points)

    @property
    def shape(self) -> tuple[int, ...]:
        """``(n,)``, the shape of a field."""
        return (self.size,)

    @property
    def node_count(self) -> int:
        """How many of the points are grid nodes."""
        return len(self.node_index)

    @property
    def boundary_points(self) -> Floats:
        """``(b, 2)``: the points that are not nodes."""
        return self.points[self.node_count :]

    @property
    def spacing(self) -> Floats:
        """``(2,)``: the mean width of the background grid's cells on each axis."""
        return self.grid.spacing

    @property
    def bounds(self) -> Floats:
        """``(2, 2)``: the two ends of each axis of the background grid."""
        return self.grid.bounds

    @property
    def crs(self) -> str | None:
        """Its coordinate system, if that is known."""
        return self.grid.crs

    @property
    def coordinates(self) -> tuple[Floats, ...]:
        """``x`` and ``y``, each ``(n,)``."""
        return tuple(self.points.T)

    @cached_property
    def report(self) -> Report:
        """What the grid is too coarse to resolve. It is true if there is anything; print it to read it."""
        return self._find_report(self)

    def __repr__(self) -> str:
        counts = f"{self.node_count:,} nodes and {len(self.boundary):,} boundary points"
        return f"EmbeddedMesh({counts} in {self.grid})"


def find_nodes(mesh: EmbeddedMesh, i: Ints, j: Ints) -> Ints:
    """The number of the node at each grid index, or -1 if it is not in the mesh."""
    offsets, rows = mesh.segments[1].offsets, mesh.grid.shape[1]
    starts, wanted = mesh.node_index[offsets[:-1]] @ [rows, 1], i * rows + j
    segment = np.searchsorted(starts, wanted, "right") - 1
    nodes = offsets[segment] + wanted - starts[segment]
    return np.where((segment >= 0) & (nodes < offsets[segment + 1]), nodes, -1)


def kept_on_mesh(build: Callable[[EmbeddedMesh], _Built]) -> Callable[[EmbeddedMesh], _Built]:
    """Decorate a function of a mesh, so that it is called once for each. The result lives as long as the mesh."""

    @wraps(build)
    def kept(mesh: EmbeddedMesh) -> _Built:
        if build.__qualname__ not in mesh._cache:
            mesh._cache[build.__qualname__] = build(mesh)
        return mesh._cache[build.__qualname__]

    return kept
