"""The ends of all segments, on any mesh, as one list with the normal and the curvature at each.

The ends that have one condition are consecutive, and fill whole vectors by repeating the last.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hjframe.boundary.assignment import Part
from hjframe.boundary.coefficients import tangent_to
from hjframe.kernels import WIDTH
from hjframe.scheme.subdomain import Subdomain
from hjframe_geometry import EmbeddedMesh, Grid
from hjframe_geometry.points import Mesh, coordinates_at, node_count

MOST_TURNING = 2.3  # Tuned for test_coasts_stay_bounded
"""The grid resolves an outline that turns by less than this near a point, in radians, and any other is *ragged*.

That takes in a corner of 50°, and a circle whose radius is four cells.
"""
CORNER = 1.0  # Tuned for test_nothing_grows_in_a_sharp_corner_that_the_flow_enters_by_both_edges
"""An outline has a corner where it turns by this much within a stencil, in radians."""


@dataclass(frozen=True)
class Ends:
    subdomain: Subdomain
    periodic: tuple[bool, ...]
    patches: list[tuple[Part, slice]]
    points: np.ndarray
    """(b,) the flat index of each boundary point in the whole mesh."""
    nodes: np.ndarray
    """(b,) where the segment's outermost node is in a field. On a grid that node is the boundary point."""
    sides: np.ndarray
    """(b,) 2 × the segment's axis, and one more at its upper end."""
    cuts: np.ndarray
    """(b,) the distance from that node to the boundary point."""
    outline_normal: np.ndarray | None
    curvature: np.ndarray
    """(2, b): κ and dκ/ds."""
    spacing: np.ndarray
    """(b,) the size of a cell along the boundary."""
    faces: dict[int, slice]
    """The ends on each side of a grid, or of a prism's further axes. They come before any on an outline."""
    base: "Ends | None" = None
    in_base: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    """In a prism, the ends of one layer; and which of those each end repeats, or -1 on a side."""

    def __len__(self) -> int:
        return len(self.points)

    @property
    def mesh(self) -> Mesh:
        return self.subdomain.whole

    @cached_property
    def entries(self) -> np.ndarray:
        """(b,) where each boundary point is in a field, which covers only this process's subdomain."""
        return self.nodes if isinstance(self.mesh, Grid) else self.points

    @cached_property
    def x(self) -> np.ndarray:
        return coordinates_at(self.mesh, self.points)

    @cached_property
    def normal(self) -> np.ndarray:
        """(d, b), outward."""
        return self.normal_at(slice(None))

    def normal_at(self, chosen: np.ndarray | slice) -> np.ndarray:
        """Some columns of `normal`, which in many dimensions is larger than a field."""
        if self.outline_normal is not None:
            return self.outline_normal[:, chosen]
        sides = self.sides[chosen]
        return (sides // 2 == np.arange(self.mesh.ndim)[:, None]) * np.where(sides & 1, 1.0, -1.0) + 0.0

    @cached_property
    def tangent(self) -> np.ndarray:
        """(d, b), in the plane of x and y. On a side outside 2D it is 0, and the fit works along the normal alone."""
        return tangent_to(self.normal) if self.mesh.ndim == 2 or self.base else np.zeros_like(self.normal)

    @cached_property
    def on_sides(self) -> np.ndarray:
        """(b,) whether each is in one of the `faces`."""
        return np.arange(len(self)) < max((face.stop for face in self.faces.values()), default=0)

    @cached_property
    def is_open(self) -> np.ndarray:
        """(b,) whether each has neither data nor a wall."""
        found = np.zeros(len(self), bool)
        for part, where in self.patches:
            found[where] = not (part.walled or part.data)
        return found

    @cached_property
    def outward(self) -> np.ndarray:
        """(b,) 1 at an upper end, and -1 at a lower one."""
        return np.where(self.sides & 1, 1.0, -1.0)

    @cached_property
    def turning(self) -> np.ndarray:
        """(b,) how far an outline turns near each, in radians."""
        mesh = self.mesh
        if isinstance(mesh, EmbeddedMesh):
            return mesh.boundary.turning[self.points - mesh.node_count]
        return np.append(self.base.turning, 0)[self.in_base] if self.base else np.zeros(len(self))

    @cached_property
    def oblique(self) -> bool:
        """Whether any relation has a direction, in any subdomain."""
        return self.subdomain.anywhere(
            any(part.coefficients and part.coefficients.direction for part, _ in self.patches)
        )

    @cached_property
    def distinct(self) -> np.ndarray:
        """The ends, without those that only fill a vector."""
        return np.unique(2 * self.mesh.ndim * self.points + self.sides, return_index=True)[1]

    def one_by_one(self) -> "Examples":
        return Examples(self, slice(None), np.arange(len(self) // WIDTH))

    def alike(self) -> "Examples":
        """The first vector of each side stands for the rest, and so does the first that repeats an end of a base."""
        own = np.where(self.on_sides, ~self.sides, self.in_base)[::WIDTH] if self.base else self.sides[::WIDTH]
        is_new = np.append(True, own[1:] != own[:-1])
        chosen, kinds = np.flatnonzero(is_new.repeat(WIDTH)), np.cumsum(is_new) - 1

        def among(ends: slice) -> slice:
            return slice(WIDTH * int(kinds[ends.start // WIDTH]), WIDTH * int(kinds[ends.stop // WIDTH - 1] + 1))

        names = (
            "points",
            "nodes",
            "sides",
            "cuts",
            "curvature",
            "spacing",
            *["outline_normal", "in_base"] * bool(self.base),
        )
        examples = replace(
            self,
            patches=[(part, among(where)) for part, where in self.patches],
            faces={side: among(face) for side, face in self.faces.items()},
            **{name: getattr(self, name)[..., chosen] for name in names},
        )
        return Examples(examples, chosen, kinds)

    def normal_slopes(self, field: np.ndarray) -> np.ndarray:
        """By differences across each outermost node, or NaN if it has no room along an axis.

        They go by the `field`'s values at the boundary points too, so they are exact for a plane in any inlet.
        """
        if isinstance(mesh := self.subdomain.mesh, Grid):
            steps = np.outer(mesh.size // np.cumprod(mesh.shape), [1, -1]).ravel()
            widths = np.ravel([np.diff(axis)[[0, -1]] for axis in mesh.axes])
            return (field[self.nodes] - field[self.nodes + steps[self.sides]]) / widths[self.sides]
        around, slopes = mesh.links[:, : 2 * mesh.ndim].copy(), np.zeros(len(self))
        around[self.nodes, self.sides] = self.points
        for axis, normal in enumerate(self.normal):
            below, above = around[self.nodes[own := normal != 0], 2 * axis : 2 * axis + 2].T
            widths = (coordinates_at(mesh, above) - coordinates_at(mesh, below))[axis]
            widths[widths < 1e-6 * mesh.spacing[axis]] = np.nan
            slopes[own] += normal[own] * (field[above] - field[below]) / widths
        return slopes

    def by_point(self, values: np.ndarray) -> np.ndarray:
        """For each boundary point of an outline, the mean of `values` over the ends there."""
        own = self.distinct[~self.on_sides[self.distinct]]
        points = self.points[own] - node_count(self.mesh)
        return np.bincount(points, values[own]) / np.bincount(points)


class Examples(NamedTuple):
    """Some ends that stand for all. In 6D there are as many ends as nodes, so little can be kept for each."""

    ends: Ends
    chosen: np.ndarray | slice
    """Their places among all."""
    kinds: np.ndarray
    """For each vector of all the ends, the vector of these that is like it."""

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From a value for each of these, one for each end."""
        return values if isinstance(self.chosen, slice) else values.reshape(-1, WIDTH)[self.kinds].ravel()


def cell_sizes(mesh: EmbeddedMesh, nodes: np.ndarray) -> np.ndarray:
    """(2, len(nodes)) the background spacing at these nodes."""
    return np.array([np.gradient(axis)[mesh.node_index[nodes, a]] for a, axis in enumerate(mesh.grid.axes)])
