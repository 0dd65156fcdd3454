"""A whole stage with the short kernel on a grid, in one pass over memory.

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
from hjframe.stepping.safeguard.screen import Screen, screen_nodes
from hjframe.stepping.spatial.ghosts import Ghosts

# A piece repeats one layer of the first axis, so it should be this many layers thick.
_LAYERS = 24
_MOST_PIECES_EACH = 8


class Route(NamedTuple):
    """How the threads go through the grid."""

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
            for row in range(2 * axis, 2 * axis + 2 * (updater.address == 0)):
                copy(buffer, rows[row], out[row], begin, end - begin)
        if updater.address:
            update_nodes(updater, thread, begin, end, buffer, rows[: len(blocks.sides)])
            if len(screen.excess):
                screen_nodes(screen, begin, end, buffer, rows)
