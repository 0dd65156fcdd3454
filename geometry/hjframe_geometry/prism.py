"""An embedded domain times further axes."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.errors import HJError
from hjframe_geometry.grid import Grid
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import EmbeddedMesh
from hjframe_geometry.segments import Segments


class Prism:
    """A *layer* is a copy of the `base` at one node of the further axes. `extrude` makes one.

    A field has the shape ``(base.size, *further)``. So in C order the nodes come first, as in the base.
    """

    def __init__(self, base: EmbeddedMesh, axes: list[ArrayLike]) -> None:
        self.base, self.grid = base, Grid([*base.grid.axes, *axes]).in_system(base.crs)
        self.ndim, self.spacing, self.bounds, self.crs = self.grid.ndim, self.grid.spacing, self.grid.bounds, base.crs
        self.shape = base.size, *self.grid.shape[2:]
        self.layers = math.prod(self.shape[1:])
        self.size, self.node_count = base.size * self.layers, base.node_count * self.layers

    @property
    def coordinates(self) -> tuple[Floats, ...]:
        """One array for each axis, shaped so that they broadcast to `shape`."""
        planar = (x.reshape(-1, *[1] * (self.ndim - 2)) for x in self.base.coordinates)
        return *planar, *(z[0] for z in self.grid.coordinates[2:])

    @property
    def points(self) -> Floats:
        """``(*shape, d)``. It is built anew on each use."""
        require_memory(8 * self.ndim * self.size, f"The array of points of {self!r}")
        return np.stack(np.broadcast_arrays(*self.coordinates), axis=-1)

    @property
    def node_index(self) -> Ints:
        """``(node_count, d)``: the grid index of each node."""
        nodes, *further = np.indices(self._nodes.shape, np.int32).reshape(self.ndim - 1, -1)
        return np.column_stack([self.base.node_index[nodes], *further])

    @property
    def _nodes(self) -> Ints:
        return np.arange(self.node_count).reshape(-1, *self.shape[1:])

    def in_layers(self, points: Ints, like: Ints) -> Ints:
        """The flat indices of these `points` of the base, in the layers of the points `like`."""
        return points.astype(np.int64) * self.layers + like % self.layers

    @cached_property
    def links(self) -> Ints:
        """``(node_count, 2d)``: the neighbour below and above along each axis, or -1."""
        nodes, planar = self._nodes, self.base.links[:, :4].repeat(self.layers, axis=0)
        links = np.full((*nodes.shape, 2 * self.ndim), -1, np.int32 if self.size < 2**31 else np.int64)
        links.reshape(self.node_count, -1)[:, :4] = np.where(
            planar < 0, -1, self.in_layers(planar, nodes.reshape(-1, 1))
        )
        for axis in range(2, self.ndim):
            along, own = nodes.swapaxes(0, axis - 1), links.swapaxes(0, axis - 1)
            own[1:, ..., 2 * axis], own[:-1, ..., 2 * axis + 1] = along[:-1], along[1:]
        return links.reshape(self.node_count, -1)

    @cached_property
    def segments(self) -> tuple[Segments, ...]:
        """The base's own in each layer, and then the lines along the further axes, which have no cut cells."""
        found, layers = [], np.arange(self.layers)[:, None]
        for own in self.base.segments:
            offsets = np.append(own.offsets[:-1] + self.base.node_count * layers, self.node_count)
            nodes, ends = self.in_layers(own.nodes, layers).ravel(), self.in_layers(own.ends, layers[:, None])
            cuts = np.tile(own.cuts, (self.layers, 1))
            found.append(Segments(offsets, nodes, np.tile(own.first, self.layers), ends.reshape(-1, 2), cuts))
        for axis, length in enumerate(self.shape[1:], start=1):
            offsets, none = np.arange(0, self.node_count + 1, length), np.zeros((self.node_count // length, 2), int)
            found.append(
                Segments(offsets, np.moveaxis(self._nodes, axis, -1).ravel(), none[:, 0], none - 1, 0.0 * none)
            )
        return tuple(found)

    def __repr__(self) -> str:
        return f"Prism({self.layers:,} layers of {self.base.size:,} points in {self.grid})"


Mesh: TypeAlias = Grid | EmbeddedMesh | Prism


def extrude(mesh: EmbeddedMesh | Prism, *axes: ArrayLike | Grid) -> Prism:
    """An embedded mesh times further `axes`, each of which is an increasing array of its nodes, or a `Grid`."""
    if not isinstance(mesh, EmbeddedMesh | Prism) or not axes:
        raise HJError(
            "extrude takes an embedded mesh and the nodes of each further axis, as in extrude(embed(domain, "
            "cells=50), numpy.linspace(0, 1, 21)). A Grid takes further axes by itself."
        )
    lines = [line for each in axes for line in (each.axes if isinstance(each, Grid) else [each])]
    return Prism(mesh.base if isinstance(mesh, Prism) else mesh, [*mesh.grid.axes[2:], *lines])
