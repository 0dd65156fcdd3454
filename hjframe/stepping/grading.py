"""The spacing that sets the step on a graded axis.

The long kernel averages φ over about the distance that it moves in a step. The mean spacing is short enough for that
unless φ has finer features, as it does where a mesh is refined for them. The cap's scale G/√N says which are: a node
asks for the length over which its slope changes by that much, but never for less than its own cells.
"""

import math

import numpy as np

from hjframe.boundary.neighbours import Neighbours, neighbours_of_all
from hjframe.hamiltonian.flux import Ranges
from hjframe.scheme.subdomain import Periodic, Subdomain
from hjframe.scheme.weights import is_uniform
from hjframe_geometry.points import background, node_count


class Grading:
    def __init__(self, subdomain: Subdomain, periodic: Periodic, table: Neighbours) -> None:
        self._subdomain, self._periodic, self._table = subdomain, periodic, table
        self._grid = background(subdomain.whole)
        self._stencils, count = {}, node_count(subdomain.mesh)
        for axis, line in enumerate(self._grid.axes):
            if not is_uniform(line):
                below, above = (neighbours_of_all(table, side)[:count] for side in (2 * axis, 2 * axis + 1))
                nodes = np.flatnonzero((below >= 0) & (above >= 0))
                nodes = nodes[subdomain.outside_overlap(nodes)]
                per_widths = table.per_width[2 * axis : 2 * axis + 2, nodes]
                self._stencils[axis] = below[nodes], nodes, above[nodes], per_widths

    def spacing(self, field: np.ndarray, ranges: Ranges) -> list[float]:
        """For each axis. It is the mean one over a power of 2, so that the kernel's weights are seldom made anew."""
        spacing = self._grid.spacing.tolist()
        field = np.append(field[: self._table.size], self._subdomain.halo(field, self._periodic))
        for axis, (below, nodes, above, (lower, upper)) in self._stencils.items():
            changes = np.abs((field[above] - field[nodes]) * upper - (field[nodes] - field[below]) * lower)
            shares = np.minimum(changes * (math.sqrt(self._grid.shape[axis] - 1) / ranges[axis]), 1)
            ratios = spacing[axis] * shares * 2 / (1 / lower + 1 / upper)
            spacing[axis] /= 2 ** round(math.log2(self._subdomain.largest(np.append(ratios, 1))))
        return spacing
