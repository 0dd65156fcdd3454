"""A whole stage with the short kernel, in one pass over memory.

A block's slopes go straight from the cache into the update, and into the safeguard's screen.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from hjframe.hamiltonian.compiled import Updater, clear_measures, gather_measures, update_nodes
from hjframe.kernels import inline, kernel
from hjframe.kernels.threads import Schedule, parallel_for, schedule_for
from hjframe.scheme.blocks import Blocks, block_slopes, copy
from hjframe.scheme.differences import Differences
from hjframe.scheme.runs import Runs, run_slopes
from hjframe.stepping.safeguard.screen import Screen, screen_nodes
from hjframe.stepping.spatial.ghosts import Ghosts
from hjframe_geometry import EmbeddedMesh

# A piece repeats one layer of the first axis, so it should be this many layers thick.
_LAYERS = 24
_MOST_PIECES_EACH = 8


class Route(NamedTuple):
    """How the threads go through a grid."""

    schedule: Schedule
    blocks: Blocks
    starts: np.ndarray
    """The first node of each piece, and then the number of nodes."""
    buffers: np.ndarray
    rows: np.ndarray
    """These two are the `Blocks.workspace`."""

    @classmethod
    def of(cls, shape: tuple[int, ...], ghosts: Ghosts) -> "Route":
        blocks = Blocks.of(shape, ghosts.values, [ghosts.start_of(side) for side in range(2 * len(shape))])
        size, threads = int(np.prod(shape)), numba.config.NUMBA_NUM_THREADS
        count, each = -(-size // blocks.size), np.clip(shape[0] // (_LAYERS * threads), 1, _MOST_PIECES_EACH)
        pieces = min(count, threads * each) if threads > 1 else 1
        starts = np.minimum(np.arange(pieces + 1) * count // pieces * blocks.size, size)
        schedule = schedule_for(np.diff(starts))
        return cls(schedule, blocks, starts, *blocks.workspace(schedule.threads))


class DomainRoute(NamedTuple):
    """How the threads go through an embedded domain. Each block is a piece."""

    schedule: Schedule
    cells: Runs
    nodes: int
    buffers: np.ndarray

    @classmethod
    def of(cls, mesh: EmbeddedMesh, ghosts: Ghosts, in_python: bool) -> "DomainRoute":
        cells = Runs.of(mesh, [ghosts.at_ends(mesh, axis) for axis in range(2)], ghosts.values, all_loose=in_python)
        nodes = np.diff([*range(0, mesh.node_count, cells.size), mesh.node_count])
        schedule = schedule_for(nodes + np.diff(cells.firsts[::2, 1]))
        return cls(schedule, cells, mesh.node_count, cells.buffers(schedule.threads))


@kernel
def by_blocks(route: Route, updater: Updater, *arguments: Any) -> None:
    """Differentiate `field` along the `axes`. Unless the `Updater` is idle make the update, and else fill `out`."""
    clear_measures(updater)
    parallel_for(route.schedule, _piece, (route, updater, *arguments))
    gather_measures(updater)


@inline
def _piece(
    thread: int,
    piece: int,
    route: Route,
    updater: Updater,
    axes: np.ndarray,
    rule: Differences,
    field: np.ndarray,
    screen: Screen,
    out: np.ndarray,
) -> None:
    blocks, buffer, rows, first = route.blocks, route.buffers[thread], route.rows[thread], route.starts[piece]
    for begin in range(first, route.starts[piece + 1], blocks.size):
        end = min(begin + blocks.size, route.starts[-1])
        for axis in axes:
            block_slopes(blocks, axis, rule, field, (begin, end, begin > first), buffer, rows)
        _use_slopes(thread, (begin, end), buffer, rows[: len(blocks.sides)], updater, axes, screen, out)


@kernel
def by_runs(route: DomainRoute, updater: Updater, *arguments: Any) -> None:
    """The same on an embedded domain."""
    clear_measures(updater)
    parallel_for(route.schedule, _domain_piece, (route, updater, *arguments))
    gather_measures(updater)


@inline
def _domain_piece(
    thread: int,
    block: int,
    route: DomainRoute,
    updater: Updater,
    axes: np.ndarray,
    rule: Differences,
    field: np.ndarray,
    screen: Screen,
    out: np.ndarray,
) -> None:
    cells, buffer = route.cells, route.buffers[thread]
    for axis in axes:
        run_slopes(cells, block, axis, rule, field, buffer)
    span = block * cells.size, min((block + 1) * cells.size, route.nodes)
    _use_slopes(thread, span, buffer, cells.rows, updater, axes, screen, out)


@inline
def _use_slopes(
    thread: int,
    span: tuple[int, int],
    buffer: np.ndarray,
    rows: np.ndarray,
    updater: Updater,
    axes: np.ndarray,
    screen: Screen,
    out: np.ndarray,
) -> None:
    """Those of this `span` of nodes, which begin at the `rows` of `buffer`."""
    begin, end = span
    if updater.address:
        update_nodes(updater, thread, begin, end, buffer, rows)
        if len(screen.excess):
            screen_nodes(screen, begin, end, buffer, rows)
        return
    for axis in axes:
        for row in range(2 * axis, 2 * axis + 2):
            copy(buffer, rows[row], out[row], begin, end - begin)
