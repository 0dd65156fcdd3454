"""What the closure's kernels read and write.

Unless it says otherwise, an array has a column for each end. Those of `Conditions` and `Geometry` have one for each of
some `Examples`, which in one and two dimensions are all the ends.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.data import ORDERS
from hjframe.boundary.ends import CORNER, Ends
from hjframe.boundary.fit import TERMS
from hjframe.boundary.neighbours import Neighbours
from hjframe.kernels import WIDTH, Lanes, inline, load, splat, store, where
from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.threads import Schedule, schedule_for
from hjframe.scheme.convolution import Cubic, cubic_at
from hjframe.scheme.differences import RADIUS
from hjframe_geometry import Grid
from hjframe_geometry.points import background

FIRST_STAGE, LATER_STAGE, NO_CONDITION = range(3)
"""What a kernel is called for."""
# This many vectors stay in cache through all that a stage does with them.
_PIECE = 8
# What an end costs, in nodes.
_COST = 8


class Conditions(NamedTuple):
    """of_value × φ + of_slope × ∂φ/∂n + of_tangent × ∂φ/∂s = data. The coefficients are 0 where there is no data."""

    coefficients: np.ndarray
    """(3, b), of which the next three are the rows."""
    of_value: np.ndarray
    of_slope: np.ndarray
    of_tangent: np.ndarray
    of_value_along: np.ndarray
    """(2, b) two derivatives of `of_value` along the curve."""
    jets: np.ndarray
    """(4, 5, b) the `BoundaryData.jet` of all the conditions."""
    data: np.ndarray
    """(4, b) the stage's data and two derivatives along the curve, and then the data at the end of the step."""

    @classmethod
    def empty(cls, count: int) -> "Conditions":
        rows, jets = aligned_zeros(3, count), aligned_zeros(ORDERS, ORDERS + 1, count)
        return cls(rows, rows[0], rows[1], rows[2], aligned_zeros(2, count), jets, aligned_zeros(4, count))


class Geometry(NamedTuple):
    curve: np.ndarray
    """(2d + 2, b) the normal, the tangent and the curvature."""
    axis: np.ndarray
    """(2, b) the components of the segment's axis along the normal and the tangent."""
    offset: np.ndarray
    """Along that axis, from the outermost node to the boundary point."""
    step: np.ndarray
    """And from that node to the first ghost node, if the axis is uniform."""
    sides: np.ndarray
    is_smooth: np.ndarray
    """0 near a corner of an outline, and else 1."""

    @classmethod
    def of(cls, ends: Ends) -> "Geometry":
        own, outward = (ends.sides // 2, np.arange(len(ends))), ends.outward
        curve = np.vstack([ends.normal, ends.tangent, ends.curvature])
        axis, step = np.array([ends.normal[own], ends.tangent[own]]), ends.mesh.spacing[own[0]] * outward
        return cls(curve, axis, ends.cuts * outward, step, ends.sides.astype(np.int64), 1.0 * (ends.turning <= CORNER))


class Verdict(NamedTuple):
    """What the first stage decides for the whole step. The shares lie between 0 and 1, and never jump."""

    imposed: np.ndarray
    """How far the data acts."""
    trust: np.ndarray
    """How far the cubic closes the segment."""
    inward: np.ndarray
    """`Inflow.inward` where inverse Lax-Wendroff is of use, and otherwise 0."""
    held: np.ndarray
    """At an open end, the normal slope when the flow last left. It is NaN until the end is first closed."""

    @classmethod
    def empty(cls, count: int, has_data: bool = True) -> "Verdict":
        """Where no end `has_data`, two of them are always 0, and share their memory."""
        trust, held, *about_data = aligned_zeros(3 + has_data, count)
        imposed, inward = about_data[0], about_data[-1]
        held[:] = np.nan
        return cls(imposed, trust, inward, held)


class SideLayout(NamedTuple):
    """How to find an end's neighbours."""

    nodes: np.ndarray
    table: Neighbours
    strides: np.ndarray
    at_edges: np.ndarray
    """For each vector of ends, a bit for each axis along which a stride does not lead to all of them."""

    @classmethod
    def of(cls, ends: Ends, table: Neighbours) -> "SideLayout":
        mesh, at_edges = ends.subdomain.mesh, np.zeros(len(ends) // WIDTH, np.int64)
        grid, planar = background(mesh), 0 if isinstance(mesh, Grid) else 2
        strides = grid.size // np.cumprod(grid.shape)
        at_edges |= (1 << planar) - 1
        for axis in range(planar, mesh.ndim if mesh.ndim > 1 else 0):
            # The node before the last of a periodic axis has the first for its neighbour.
            is_edge = np.isin(np.arange(count := grid.shape[axis]), [0, count - 1 - ends.periodic[axis], count - 1])
            at_edges |= is_edge[ends.nodes // strides[axis] % count].reshape(-1, WIDTH).any(axis=1) << axis
        return cls(ends.nodes, table, strides, at_edges)


class State(NamedTuple):
    conditions: Conditions
    geometry: Geometry
    kinds: np.ndarray
    """`Examples.kinds`, for those two."""
    layout: SideLayout
    verdict: Verdict
    taylor: np.ndarray
    """(4, b) the result: φ and three derivatives along the segment, at the boundary point. It may be empty."""
    ghosts: np.ndarray
    """(RADIUS, b and a halo) that series at the nodes beyond the end, which the short kernel reads."""


@inline
def like(state: State, at: int) -> int:
    """The first column of the examples for the vector of ends that begins `at`."""
    return WIDTH * state.kinds[np.uint64(at) // np.uint64(WIDTH)]


@inline
def has_data(state: State, at: int) -> bool:
    return state.conditions.of_value[like(state, at)] != 0 or state.conditions.of_slope[like(state, at)] != 0


@inline
def put_series(state: State, at: int, cubic: Cubic, value: Lanes, slope: Lanes) -> None:
    """Store the `blend`, and its values at the ghost nodes."""
    series = blend(load(state.verdict.trust, at), cubic, value, slope)
    if len(state.taylor):
        for order, term in enumerate(series):
            store(state.taylor[order], at, term)
    offset, step = load(state.geometry.offset, like(state, at)), load(state.geometry.step, like(state, at))
    for depth in range(RADIUS):
        store(state.ghosts[depth], at, cubic_at(series, (depth + 1) * step - offset))


@inline
def blend(trust: Lanes, cubic: Cubic, value: Lanes, slope: Lanes) -> Cubic:
    """The `cubic` as far as it is trusted, and for the rest the line with this `value` and `slope`."""
    value, slope, zero = _mix(trust, cubic[0], value), _mix(trust, cubic[1], slope), splat(0.0)
    return value, slope, _mix(trust, cubic[2], zero), _mix(trust, cubic[3], zero)


@inline
def _mix(trust: Lanes, cubic: Lanes, line: Lanes) -> Lanes:
    return where(trust > 0.0, cubic + (1.0 - trust) * (line - cubic), line)


class Task(NamedTuple):
    """What is particular to one call."""

    weights: np.ndarray
    """From `time_weights`."""
    hamiltonian: np.ndarray
    """`Connection.entries`"""
    values: np.ndarray
    """`Local.values`, for φ at the boundary points."""
    on_grid: bool
    cells: np.ndarray
    """The spacing on each axis."""
    cells_across: int
    """On the axis that has the most."""
    field: np.ndarray
    halo: np.ndarray
    """The subdomain's own. The halo is there in a first stage, for the slopes along a grid's side."""
    speeds: np.ndarray
    noise: float
    """Variation below this × the stencil's extent squared is too slight to be judged rough."""
    rise: float = 0.0
    """The largest range of the slopes along an axis, times its spacing."""
    dt: float = 0.0
    refines: bool = False
    diffusive: bool = False
    """With second derivatives in H the data acts everywhere."""
    renews: float = 0.0
    has_facets: bool = False
    """These two are as in `Closure`."""


class Patch(NamedTuple):
    """The ends that have one condition."""

    where: slice
    refiner: int
    """Its address, or 0."""
    changing: bool
    """Whether its data depends on time."""
    open: bool
    """Whether it has neither data nor a wall."""


class Piece(NamedTuple):
    """A run of a patch's vectors, and the work space of the thread that has it."""

    first: int
    stop: int
    refiner: int
    changing: bool
    open: bool
    fits: np.ndarray
    """(vectors, rows, WIDTH) room for a `Fitted` each."""
    rows: np.ndarray
    """(rows, ends in a piece) what H and a refiner are given, and give."""
    chosen: np.ndarray
    """The ends that those columns stand for."""


class Workload(NamedTuple):
    schedule: Schedule
    pieces: np.ndarray
    """(pieces, 5) the numbers in each `Piece`."""
    owners: np.ndarray
    """The piece of each vector of ends."""
    fits: np.ndarray
    rows: np.ndarray
    chosen: np.ndarray
    """These three are as in a `Piece`, with a first axis for the thread."""

    @classmethod
    def empty(cls, patches: list[Patch], nodes: np.ndarray, rows: int, compiled: bool) -> "Workload":
        """The patches stay whole, on one thread, unless all that is called is `compiled`.

        The pieces go in the order of the ends' `nodes`, so that a thread closes the segments that it sweeps.
        """
        runs = [(p.where.start // WIDTH, p.where.stop // WIDTH, p.refiner, p.changing, p.open) for p in patches]
        most = _PIECE if compiled else max(stop - first for first, stop, *_ in runs)
        firsts = [np.arange(first, stop, most) for first, stop, *_ in runs]
        pieces = np.repeat(np.array(runs, np.int64), list(map(len, firsts)), axis=0)
        pieces[:, 0] = np.concatenate(firsts)
        pieces[:, 1] = np.minimum(pieces[:, 0] + most, pieces[:, 1])
        order = np.argsort(nodes[WIDTH * (pieces[:, 0] + pieces[:, 1]) // 2], kind="stable")
        pieces, owners = pieces[order], np.argsort(order).astype(np.int32).repeat(pieces[:, 1] - pieces[:, 0])
        schedule = schedule_for(_COST * WIDTH * (pieces[:, 1] - pieces[:, 0]), most=None if compiled else 1)
        # Rows that were a power of two apart would crowd into a few sets of the cache.
        width = (most | 1) * WIDTH
        fits = aligned_zeros(schedule.threads, most, _FITTED_ROWS, WIDTH)
        chosen = np.zeros((schedule.threads, width + WIDTH), np.int64)
        return cls(schedule, pieces, owners, fits, aligned_zeros(schedule.threads, rows, width), chosen)

    def only(self, chosen: np.ndarray) -> "Workload":
        """With just the pieces that this mask picks."""
        pieces = self.pieces[chosen]
        costs = _COST * WIDTH * (pieces[:, 1] - pieces[:, 0])
        schedule = schedule_for(costs, self.schedule.threads)
        return self._replace(schedule=schedule, pieces=pieces)


@inline
def piece_of(work: Workload, thread: int, number: int) -> Piece:
    own = work.pieces[number]
    return Piece(
        own[0], own[1], own[2], own[3] > 0, own[4] > 0, work.fits[thread], work.rows[thread], work.chosen[thread]
    )


class Fitted(NamedTuple):
    """The fit at one vector of ends. φ in the stencil is taken relative to the outermost node's."""

    free: np.ndarray
    """(10, WIDTH) the coefficients in the orthonormal basis, with no constraint."""
    jet: np.ndarray
    """(10, WIDTH) the cubic, as in `Inflow.jet`."""
    spare: np.ndarray
    """(10, WIDTH) to work in."""
    anchor: np.ndarray
    """φ at the outermost node."""
    squares: np.ndarray
    """The mean square of φ."""
    local: np.ndarray
    """Its mean over the nearest nodes."""
    per_spread: np.ndarray
    """One over its standard deviation."""
    quality: np.ndarray
    """1 if the cubic fits, falling to 0."""
    misfit: np.ndarray
    """The root mean square of what it leaves, over φ's standard deviation."""


_FITTED_ROWS = 3 * TERMS + 6


@inline
def fitted(piece: Piece, vector: int) -> Fitted:
    rows = piece.fits[np.uint64(vector - piece.first)]
    last = rows[3 * TERMS :]
    cubics = rows[:TERMS], rows[TERMS : 2 * TERMS], rows[2 * TERMS :]
    return Fitted(*cubics, last[0], last[1], last[2], last[3], last[4], last[5])
