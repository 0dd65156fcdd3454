"""A grid with one layer of ghost nodes round it, from which central differences are taken.

Beyond a side, φ is the mirror image of the inside plus 2Δx m, where m is the monotone closure's outward slope. Where m
falls by more than 1/Δx with the boundary value, as with Dirichlet data, that would make the step stiff. Such a node is
*pinned* instead: it takes the value for which m is the slope from the next node in.
"""

import numpy as np

from hjframe.boundary.ends import Ends
from hjframe.boundary.monotone import MonotoneClosure
from hjframe.scheme.subdomain import Periodic, Subdomain
from hjframe_geometry.points import background


class GhostLayer:
    def __init__(self, subdomain: Subdomain, periodic: Periodic) -> None:
        self.subdomain, self.periodic, mesh = subdomain, periodic, subdomain.mesh
        self.shape, inner = tuple(np.add(mesh.shape, 2).tolist()), (slice(1, -1),) * mesh.ndim
        self.numbers = np.arange(np.prod(self.shape)).reshape(self.shape)
        self.strides = np.array(self.numbers.strides) // self.numbers.itemsize
        self.places = np.append(self.numbers[inner], np.zeros(subdomain.halo_size(periodic), int))
        """Where each node is in a field with ghosts, and then each node of the subdomain's halo."""
        for side, halo in enumerate(subdomain.halo_places(periodic)):
            if halo:
                face = np.asarray(self.numbers.take(-(side % 2), side // 2))[inner[1:]]
                self.places[mesh.size + halo.start : mesh.size + halo.stop] = face.ravel()

    def inside(self, field: np.ndarray) -> np.ndarray:
        """A view of the nodes alone, in the shape of the mesh."""
        return field.reshape(self.shape)[(slice(1, -1),) * len(self.shape)]

    def wrap(self, field: np.ndarray) -> None:
        """Fill the ghosts that are nodes of the whole grid."""
        self.subdomain.fill_ghosts(field.reshape(self.shape), self.periodic)


class Sides:
    """The ghosts beyond a grid's sides, for the relations that have these `coefficients`."""

    def __init__(self, layer: GhostLayer, ends: Ends, coefficients: np.ndarray) -> None:
        self._layer, self._is_oblique, self.coefficients = layer, ends.oblique, coefficients
        self._closure = MonotoneClosure(ends, coefficients, np.zeros(len(ends), bool), any_data=True)
        slopes, mesh = self._closure.slopes, background(layer.subdomain.mesh)
        cells = [np.diff(mesh.axes[side // 2])[:: 1 - 2 * (side % 2)] for side in range(2 * mesh.ndim)]
        widths, following = np.array([np.resize(each, 2) for each in cells])[ends.sides].T
        self._widths, own = widths, layer.places[ends.nodes]
        inward = -ends.outward.astype(int) * layer.strides[ends.sides // 2]
        # Δx m is the data's part, plus these weights on the boundary node, the next one in and the two partners.
        offsets = np.array([0 * own, inward, *(layer.places[slopes.partners.T] - own)])
        falls, partners = widths * (slopes.penalty + slopes.weights.sum(axis=1)), widths * slopes.weights.T
        is_pinned = widths * slopes.penalty >= 1
        self.stiffening = 1 + falls[~is_pinned].max(initial=0)
        """The factor by which the relations can raise the spectral radius."""
        # Beyond a pinned node lies the parabola through three, so that H has a value there.
        ratio = widths / following
        parabola = [(4 * ratio + 2) / (ratio + 1), -2 * ratio - 1, 2 * ratio**2 / (ratio + 1), 0 * ratio]
        ghosts = np.where(is_pinned, parabola, [-2 * falls, 1 + 0 * falls, *(2 * partners)])
        self._faces, is_real = [], np.zeros(len(ends), bool)
        for side, face in sorted(ends.faces.items()):
            if not layer.subdomain.halo_places(layer.periodic)[side]:
                shape = np.delete(mesh.shape, side // 2)
                on_face = face.start + np.arange(shape.prod()).reshape(shape)
                # The face goes on over the ghosts of the other axes, so that the corners are filled too.
                chosen = (np.pad(on_face, 1, "edge") if shape.size else on_face).ravel()
                nodes, is_real[on_face] = layer.numbers.take(-2 if side % 2 else 1, side // 2).ravel(), True
                read = nodes + offsets[:, chosen] * (np.c_[[1, 1, 0, 0]] | (nodes == own[chosen]))
                read[2] = np.where(is_pinned[chosen], nodes + 2 * inward[chosen], read[2])
                self._faces.append((nodes - inward[chosen], read, ghosts[:, chosen], chosen, 2.0 * ~is_pinned[chosen]))
        self._pinning = pinning = np.flatnonzero(is_pinned & is_real)
        self._pinned, self._owners, uses = np.unique(own[pinning], return_inverse=True, return_counts=True)
        self._shares = 1 / ((1 + falls[pinning]) * uses[self._owners])
        self._pin_reads = own[pinning] + offsets[1:, pinning]
        self._pin_weights = np.vstack([np.ones(len(pinning)), partners[:, pinning]])

    def from_data(self, data: np.ndarray) -> np.ndarray:
        """What the data at each end adds to Δx m."""
        return self._widths * self._closure.from_data(data)

    def close(self, field: np.ndarray, given: np.ndarray) -> None:
        """Set the pinned nodes and these ghosts. `given` is `from_data`. In a corner two values are averaged."""
        if self._is_oblique:
            self._layer.wrap(field)
        if len(self._pinned):
            values = (self._pin_weights * field[self._pin_reads]).sum(axis=0) + given[self._pinning]
            field[self._pinned] = np.bincount(self._owners, self._shares * values)
        for ghosts, read, weights, chosen, of_data in self._faces:
            field[ghosts] = (weights * field.take(read)).sum(axis=0) + of_data * given[chosen]
