"""Where the problem's data call for the safeguard.

In a step that first differences could take, the cap alone makes the scheme converge, kinks and all. That leaves

- a step of the long kernel;
- a jump in φ, in H or in an obstacle, and a thin obstacle. G is then unbounded, and so is the cap on the whole mesh;
- a front that hangs on an extremum of φ within a cell of 0, which the kernel scheme would move by part of a cell;
- the nodes within a stencil of a ring of the outline that has corners. A wiggle between them can give a growing mode.

A field *jumps* where it changes, from one node to the next, by much of its range within a stencil.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hjframe.boundary.ends import CORNER
from hjframe.boundary.neighbours import Neighbours, beside, neighbours_of_all
from hjframe.hamiltonian.flux import Measures
from hjframe.hamiltonian.traits import Traits
from hjframe.kernels import kernel, maximum, put, row
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.scheme.differences import RADIUS
from hjframe.scheme.gamma import Plan
from hjframe.scheme.subdomain import Periodic, Subdomain
from hjframe.stepping.obstacles import Obstacles
from hjframe_geometry import Grid
from hjframe_geometry.points import background, node_count, plane_of

# A cell beside a kink holds at most 1/RADIUS of the range within a stencil, and one of a jump that is spread over two
# cells holds half. This lies between the two.
_JUMP = (1 / RADIUS + 1 / 2) / 2


@dataclass
class Need:
    subdomain: Subdomain
    periodic: Periodic
    table: Neighbours
    traits: Traits
    obstacles: Obstacles
    has_data: bool
    """Whether a boundary has data, which can bring a jump into φ at any time."""
    times: list[float]
    """Those at which H and the obstacles are searched."""
    rise: float = 0.0
    """φ's largest across a cell, when it was last searched. It is infinite once the whole mesh is guarded."""

    def __post_init__(self) -> None:
        self._count, self._cells = node_count(self.subdomain.mesh), np.array(background(self.subdomain.whole).shape) - 1

    @property
    def jumps(self) -> bool:
        """Whether φ, H or an obstacle does."""
        return self.rise == math.inf or self._data_jump

    def mask(self, plan: Plan) -> np.ndarray | None:
        """A field that is 1 where the safeguard acts in this step. It is empty for everywhere, and None for nowhere."""
        return self._outline if plan.explicit and plan.short_axes and not self.jumps else np.empty(0, np.int8)

    def reconsider(self) -> None:
        """H has other coefficients, or is wanted at other times."""
        vars(self).pop("_data_jump", None)

    def start_from(self, field: np.ndarray, measured: Measures) -> None:
        self.rise = self._rise(measured)
        if self._has_jump(field[: self._count], measured.value_range) or self._has_seed(field):
            self.rise = math.inf

    def _has_seed(self, field: np.ndarray) -> bool:
        """Whether an extremum is nearer to 0 than to a neighbour, and H has a corner that spreads it."""
        values, anywhere = field[: self._count], self.subdomain.anywhere
        if not (anywhere(self.traits.has_corner()) and anywhere((np.abs(values) < 2 * self.rise).any())):
            return False
        above, below = (self._largest_nearby(sign * values, 1) - sign * values for sign in (1, -1))
        is_seed = (np.minimum(above, below) == 0) & (np.abs(values) < above + below)
        if not anywhere(is_seed.any()):
            return False
        # A valley that runs across the axes has nodes that lie below their nearest neighbours too.
        extremes = [self._largest_nearby(sign * values, RADIUS) == sign * values for sign in (1, -1)]
        return anywhere((is_seed & np.any(extremes, axis=0)).any())

    def follow(self, field: np.ndarray, measured: Measures) -> None:
        """After a step. φ is searched again only once it has grown steeper by a fifth."""
        if self.has_data and not self.jumps:
            if (rise := self._rise(measured)) * _JUMP * 2 > self.rise:
                self.rise = math.inf if self._has_jump(field[: self._count], measured.value_range) else rise
            else:
                self.rise = min(self.rise, rise)

    def _rise(self, measured: Measures) -> float:
        return float(np.max(measured.steepest * self.subdomain.whole.spacing))

    @functools.cached_property
    def _outline(self) -> np.ndarray | None:
        if isinstance(self.subdomain.mesh, Grid):
            return None
        mesh = plane_of(self.subdomain.mesh)
        rings = np.concatenate(self.subdomain.gather(np.unique(mesh.boundary.ring[mesh.boundary.turning > CORNER])))
        if not len(rings):
            return None
        mask = np.zeros(padded(self._count), np.int8)
        mask[: self._count].reshape(mesh.node_count, -1)[mesh.boundary.node[np.isin(mesh.boundary.ring, rings)]] = 1
        mask[: self._count] = self._largest_nearby(mask[: self._count], RADIUS)
        return mask

    @functools.cached_property
    def _data_jump(self) -> bool:
        largest, spread = self.subdomain.largest, self.subdomain.spread
        is_speed = not self.subdomain.anywhere(not self.traits.is_speed())
        if any(self._has_jump(each, largest(each), is_speed) for each in self.traits.at_all_nodes(self.times)):
            return True
        obstacles = self.obstacles
        for t in self.times[: 1 if obstacles.steady else None]:
            for sign, given in zip((1, -1), obstacles.at(t), strict=True):
                if given is not None:
                    values, is_barrier = sign * given.ravel()[: self._count], sign > 0 or not obstacles.upper_is_target
                    if self._has_jump(values, spread(values)) or (is_barrier and self._is_thin(values)):
                        return True
        return False

    def _is_thin(self, obstacle: np.ndarray) -> bool:
        """Whether a stencil can reach right across some part where it is positive. φ then comes to jump there."""
        inside, depth = obstacle > 0, RADIUS - 1
        core = self._largest_nearby(~inside, depth) == 0
        return self.subdomain.anywhere((inside > self._largest_nearby(core, depth * self.subdomain.mesh.ndim)).any())

    def _has_jump(self, values: np.ndarray, size: float, is_speed: bool = False) -> bool:
        """On N cells, a rise below `size`/√N is none. But a barrier in a speed counts, however fast the rest is."""
        shaped, rises = values.reshape(self._shape), np.zeros(self._shape)
        for cells, (lower, upper) in zip(self._cells, self._edges(), strict=True):
            np.abs(rise := shaped[upper] - shaped[lower], out=rise)
            is_steep = rise > (np.maximum(shaped[lower], shaped[upper]) if is_speed else size) / math.sqrt(cells)
            for end in (lower, upper) if is_steep.any() else ():
                rises[end] = np.maximum(rises[end], rise * is_steep)
        if not self.subdomain.anywhere(rises.any()):
            return False
        rises = rises.ravel()
        is_jump = rises > _JUMP * (self._largest_nearby(values, RADIUS) + self._largest_nearby(-values, RADIUS))
        if is_speed and self.subdomain.anywhere(is_jump.any()):
            # Beside a side the range is cut short, and a mere kink down to zero would pass for a barrier.
            at_ends = np.any([neighbours_of_all(self.table, side) < 0 for side in range(2 * len(self._cells))], axis=0)
            is_inside = self._largest_nearby(at_ends[: self._count], RADIUS - 1) == 0
            is_jump &= is_inside | (rises > size / math.sqrt(self._cells.max()))
        return self.subdomain.anywhere(is_jump.any())

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.subdomain.mesh.shape if isinstance(self.subdomain.mesh, Grid) else (self._count,)

    def _edges(self) -> Iterator[tuple[tuple, tuple]]:
        """For each axis, an index of the lower ends of the cells' edges, and one of the upper."""
        mesh = self.subdomain.mesh
        for axis in range(mesh.ndim):
            if isinstance(mesh, Grid):
                yield (*[slice(None)] * axis, slice(-1)), (*[slice(None)] * axis, slice(1, None))
            else:
                lower = np.flatnonzero(mesh.links[:, 2 * axis + 1] >= 0)
                yield (lower,), (mesh.links[lower, 2 * axis + 1],)

    def _largest_nearby(self, values: np.ndarray, steps: int) -> np.ndarray:
        """Within `steps` links along the axes."""
        subdomain, (field, spare) = self.subdomain, aligned_zeros(2, padded(self.subdomain.mesh.size))
        field[: self._count] = values
        for _ in range(steps):
            _largest_beside(self.table, field, subdomain.halo(field, self.periodic), spare)
            field, spare = spare, field
            subdomain.refresh(field)
        return field[: self._count]


@kernel
def _largest_beside(table: Neighbours, field: np.ndarray, halo: np.ndarray, out: np.ndarray) -> None:
    for vector in range(len(table.starts)):
        most = row(field, vector)
        for side in range(table.starts.shape[1]):
            most = maximum(most, beside(table, field, halo, vector, side))
        put(out, vector, most)
