"""The short kernel's two kernels: a whole stage in one pass over memory, or the slopes alone.

In the first, a block's slopes go straight from the cache into the update, and into the safeguard's screen.
"""

from typing import Any

import numpy as np

from hjframe.hamiltonian.compiled import Updater, clear_measures, gather_measures, update_nodes
from hjframe.kernels import inline, kernel
from hjframe.kernels.threads import parallel_for
from hjframe.scheme.blocks import copy
from hjframe.scheme.differences import Differences
from hjframe.stepping.safeguard.screen import Screen, screen_nodes
from hjframe.stepping.spatial.traversal import Traversal, slopes_in_block


@inline
def _start_afresh(nodes: Traversal) -> None:
    for thread in range(len(nodes.reached)):
        nodes.reached[thread, 0] = -1


@inline
def _differentiate_block(
    thread: int, begin: int, nodes: Traversal, axes: np.ndarray, rule: Differences, field: np.ndarray
) -> int:
    """Into the thread's buffer, for the block that starts at the place `begin`. Returns the one after its last."""
    end = min(begin + nodes.layout.size, nodes.starts[-1])
    span = begin, end, begin == nodes.reached[thread, 0]
    nodes.reached[thread, 0] = end
    for axis in axes:
        slopes_in_block((nodes.layout, axis, rule, field, span, nodes.buffers[thread], nodes.rows[thread]))
    return end


@kernel
def whole_stage(nodes: Traversal, updater: Updater, *arguments: Any) -> None:
    """Differentiate `field` along the `axes`, and make the update."""
    _start_afresh(nodes)
    clear_measures(updater)
    parallel_for(nodes.schedule, _stage_piece, (nodes, updater, *arguments))
    gather_measures(updater)


@inline
def _stage_piece(
    thread: int,
    piece: int,
    nodes: Traversal,
    updater: Updater,
    axes: np.ndarray,
    rule: Differences,
    field: np.ndarray,
    screen: Screen,
) -> None:
    buffer, rows = nodes.buffers[thread], nodes.rows[thread, : 2 * len(rule.widths)]
    for begin in range(nodes.starts[piece], nodes.starts[piece + 1], nodes.layout.size):
        end = _differentiate_block(thread, begin, nodes, axes, rule, field)
        update_nodes(updater, thread, begin, end, buffer, rows)
        if len(screen.excess):
            screen_nodes(screen, begin, end, buffer, rows)


@kernel
def store_slopes(nodes: Traversal, *arguments: Any) -> None:
    """Differentiate `field` along the `axes`, into their rows of `out`."""
    _start_afresh(nodes)
    parallel_for(nodes.schedule, _store_piece, (nodes, *arguments))


@inline
def _store_piece(
    thread: int, piece: int, nodes: Traversal, axes: np.ndarray, rule: Differences, field: np.ndarray, out: np.ndarray
) -> None:
    for begin in range(nodes.starts[piece], nodes.starts[piece + 1], nodes.layout.size):
        end = _differentiate_block(thread, begin, nodes, axes, rule, field)
        for axis in axes:
            for row in range(2 * axis, 2 * axis + 2):
                copy(nodes.buffers[thread], nodes.rows[thread, row], out[row], begin, end - begin)
