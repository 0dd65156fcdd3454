"""The order in which the short kernel visits the active nodes.

It goes through them in *blocks* of consecutive places, which are small enough for their slopes to stay in cache. A
thread takes a *piece* of one or more blocks at a time. Only the layout of a block's stencils depends on whether the
nodes are those of a grid, a domain or a band.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from hjframe.boundary.neighbours import Neighbours
from hjframe.kernels import WIDTH
from hjframe.kernels.active import Active
from hjframe.kernels.compiling import by_kind
from hjframe.kernels.pool import usable_threads
from hjframe.kernels.threads import Schedule, Schedules, schedule_for
from hjframe.scheme.blocks import Blocks, block_slopes
from hjframe.scheme.runs import Runs, run_slopes
from hjframe.stepping.spatial.ghosts import Ghosts
from hjframe.stepping.spatial.listed import Listed, listed_slopes
from hjframe_geometry import EmbeddedMesh, Grid, Prism
from hjframe_geometry.points import Mesh

# A thread that takes over another's piece of a grid repeats a layer of the first axis. So a piece has at least these.
_LAYERS = 2
_MOST_PIECES_EACH = 32
# The places in a block of a band, and what one costs, in nodes of a whole grid. A thread has a few pieces of it.
_BAND_BLOCK, _BAND_COST, _BAND_PIECES_EACH = 128, 2, 8

slopes_in_block: Any = by_kind({Blocks: block_slopes, Runs: run_slopes, Listed: listed_slopes})


class Traversal(NamedTuple):
    schedule: Schedule
    layout: Blocks | Runs | Listed
    starts: np.ndarray
    """The first place of each piece, and then the number of nodes."""
    buffers: np.ndarray
    rows: np.ndarray
    """For each thread, room for a block's slopes; and where φ⁻ and φ⁺ of each axis begin in that."""
    reached: np.ndarray
    """For each thread, in a cache line of its own, the place after its last block."""

    @classmethod
    def of(cls, schedule: Schedule, layout: Blocks | Runs | Listed, starts: np.ndarray, threads: int) -> "Traversal":
        return cls(schedule, layout, starts, *layout.workspace(threads), np.zeros((threads, 2 * WIDTH), np.int64))


class Traversals:
    """For the active nodes. `in_python` is whether the quadrature is, so that it should be called seldom."""

    def __init__(self, mesh: Mesh, active: Active, table: Neighbours, ghosts: Ghosts, in_python: bool) -> None:
        self._active, self._schedules, self._moves = active, Schedules(), 0
        self._parts = mesh, table, ghosts, in_python

    @functools.cached_property
    def _whole(self) -> Traversal:
        mesh, _, ghosts, in_python = self._parts
        return _of_grid(mesh, ghosts) if isinstance(mesh, Grid) else _of_domain(mesh, ghosts, in_python)

    @functools.cached_property
    def _band(self) -> Traversal:
        (mesh, table, ghosts, in_python), active = self._parts, self._active
        band = Listed.of(mesh, table, active.marks, ghosts.values, _BAND_BLOCK * (16 if in_python else 1))
        return Traversal.of(active.schedule, band, band.vectors, self._schedules.threads)

    def current(self) -> Traversal:
        if (active := self._active).is_whole:
            return self._whole
        if self._moves != active.moves:
            band = self._band.layout
            assert isinstance(band, Listed)
            pieces = _BAND_PIECES_EACH * self._schedules.threads if self._schedules.threads > 1 else 1
            each = band.size * -(-active.size // (pieces * band.size))
            schedule = self._schedules(active.size, each, _BAND_COST)
            starts = np.minimum(each * np.arange(schedule.pieces + 1), active.size)
            band = band._replace(vectors=active.vectors)
            self._band = self._band._replace(schedule=schedule, layout=band, starts=starts)
            self._moves = active.moves
        return self._band


def _of_grid(grid: Grid, ghosts: Ghosts) -> Traversal:
    blocks = Blocks.of(grid.shape, ghosts.values, [ghosts.start_of(side) for side in range(2 * grid.ndim)])
    count, threads = -(-grid.size // blocks.size), usable_threads()
    each = np.clip(grid.shape[0] // (_LAYERS * threads), 1, _MOST_PIECES_EACH)
    pieces = min(count, threads * each) if threads > 1 else 1
    starts = np.minimum(np.arange(pieces + 1) * count // pieces * blocks.size, grid.size)
    schedule = schedule_for(np.diff(starts))
    return Traversal.of(schedule, blocks, starts, schedule.threads)


def _of_domain(mesh: EmbeddedMesh | Prism, ghosts: Ghosts, in_python: bool) -> Traversal:
    runs = Runs.of(mesh, [ghosts.at_ends(mesh, axis) for axis in range(mesh.ndim)], ghosts.values, gather_all=in_python)
    starts = np.array([*range(0, mesh.node_count, runs.size), mesh.node_count])
    schedule = schedule_for(np.diff(starts) + np.diff(runs.firsts[:: mesh.ndim, 1]))
    return Traversal.of(schedule, runs, starts, schedule.threads)
