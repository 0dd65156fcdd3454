"""The short kernel on the segments of an embedded domain, one tile at a time."""

import numpy as np

from hjframe.kernels import WIDTH, gather
from hjframe.kernels.threads import in_parallel
from hjframe.scheme.convolution import put_past_end
from hjframe.scheme.copying import fetch_tile, read_tile, write_tile
from hjframe.scheme.differences import REACH, STENCIL, Differences, differentiate
from hjframe.scheme.tiles import MARGIN, Tiles

_ROWS = np.arange(STENCIL) * WIDTH


@in_parallel
def segment_slopes(
    thread: int,
    tile: int,
    tiles: Tiles,
    axis: int,
    rule: Differences,
    field: np.ndarray,
    ghosts: np.ndarray,
    buffers: np.ndarray,
    out: np.ndarray,
) -> None:
    """φ⁻ into ``out[0]``, and φ⁺ into ``out[1]``."""
    line, left, right = buffers[thread, 0], buffers[thread, 1], buffers[thread, 2]
    values = line[REACH - MARGIN :]
    fetch_tile(tiles, tile, field, out)
    read_tile(tiles, tile, field, values)
    for end in range(2):
        for depth in range(REACH):
            beyond = gather(ghosts[depth], tiles.ends, (2 * tile + end) * WIDTH, 0)
            put_past_end(tiles, tile, end, values, (2 * end - 1) * (depth + 1), beyond)
    # The first cell lies below the first node.
    differentiate(rule, axis, line, _ROWS, (tiles.rows[tile, 2] + 2) * WIDTH, left[MARGIN:], right[MARGIN - 1 :])
    write_tile(tiles, tile, out[0], left)
    write_tile(tiles, tile, out[1], right)
