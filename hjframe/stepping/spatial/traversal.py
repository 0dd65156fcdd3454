"""Which nodes the short kernel visits, and in what order.

A mesh is gone through in *blocks* of consecutive nodes, which are small enough for their slopes to stay in cache. A
thread takes a *piece* of one or more blocks at a time. Only the layout of a block's stencils depends on the mesh.
"""

from typing import Any, NamedTuple

import numpy as np

from hjframe.kernels.compiling import by_kind
from hjframe.kernels.pool import usable_threads
from hjframe.kernels.threads import Schedule, schedule_for
from hjframe.scheme.blocks import Blocks, block_slopes
from hjframe.scheme.runs import Runs, run_slopes
from hjframe.stepping.spatial.ghosts import Ghosts
from hjframe_geometry import EmbeddedMesh, Grid
from hjframe_geometry.points import Mesh

# A piece of a grid repeats one layer of the first axis, so it should be this many layers thick.
_LAYERS = 24
_MOST_PIECES_EACH = 8

slopes_in_block: Any = by_kind({Blocks: block_slopes, Runs: run_slopes})


class Traversal(NamedTuple):
    schedule: Schedule
    layout: Blocks | Runs
    starts: np.ndarray
    """The first node of each piece, and then the number of nodes."""
    buffers: np.ndarray
    rows: np.ndarray
    """For each thread, room for a block's slopes; and where φ⁻ and φ⁺ of each axis begin in that."""


def traversal_of(mesh: Mesh, ghosts: Ghosts, in_python: bool) -> Traversal:
    """`in_python` is whether the quadrature is, so that it should be called seldom."""
    return _of_grid(mesh, ghosts) if isinstance(mesh, Grid) else _of_domain(mesh, ghosts, in_python)


def _of_grid(grid: Grid, ghosts: Ghosts) -> Traversal:
    blocks = Blocks.of(grid.shape, ghosts.values, [ghosts.start_of(side) for side in range(2 * grid.ndim)])
    count, threads = -(-grid.size // blocks.size), usable_threads()
    each = np.clip(grid.shape[0] // (_LAYERS * threads), 1, _MOST_PIECES_EACH)
    pieces = min(count, threads * each) if threads > 1 else 1
    starts = np.minimum(np.arange(pieces + 1) * count // pieces * blocks.size, grid.size)
    schedule = schedule_for(np.diff(starts))
    return Traversal(schedule, blocks, starts, *blocks.workspace(schedule.threads))


def _of_domain(mesh: EmbeddedMesh, ghosts: Ghosts, in_python: bool) -> Traversal:
    runs = Runs.of(mesh, [ghosts.at_ends(mesh, axis) for axis in range(2)], ghosts.values, gather_all=in_python)
    starts = np.array([*range(0, mesh.node_count, runs.size), mesh.node_count])
    schedule = schedule_for(np.diff(starts) + np.diff(runs.firsts[::2, 1]))
    return Traversal(schedule, runs, starts, *runs.workspace(schedule.threads))
