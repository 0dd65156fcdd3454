"""The steps of `hjframe.scheme.partial_sums`, each over a batch of tiles, for messages to pass between.

`work` holds the buffers of the tiles from `first` on. `cubics` is a `taylor` array with an entry for each end
of each line, which follows the operators from level to level.
"""

import numpy as np

from hjframe.kernels import inline, kernel, put
from hjframe.scheme.convolution import Cubic, Kernel, convolve, convolved, end_cubic, extend
from hjframe.scheme.copying import write_tile
from hjframe.scheme.partial_sums import (
    FIRST,
    LEFT,
    SECOND,
    VALUES,
    add_centred_terms,
    add_terms,
    begin_tile,
    centred_cubic,
    limit_tile,
)
from hjframe.scheme.recurrence import add_carry
from hjframe.scheme.tiles import Tiles


@kernel
def read(tiles: Tiles, first: int, k: Kernel, cubics: np.ndarray, work: np.ndarray, field: np.ndarray) -> None:
    for i in range(len(work)):
        begin_tile(tiles, first + i, k, field, cubics, work[i, VALUES])


@kernel
def limit(tiles: Tiles, first: int, k: Kernel, work: np.ndarray, scale: float) -> None:
    for i in range(len(work)):
        limit_tile(tiles, first + i, k, scale, work[i])


@kernel
def sweep(
    tiles: Tiles,
    first: int,
    k: Kernel,
    cubics: np.ndarray,
    work: np.ndarray,
    step: int,
    slope: bool,
    source: int,
    target: int,
) -> None:
    """Convolve one buffer into another, as if nothing came in from other boxes."""
    end = (1 - step) // 2
    for i in range(len(work)):
        tile, own = first + i, work[i]
        corrections = own[LEFT + end] if slope and k.limiter else own[LEFT, :0]
        upwind = end_cubic(tiles, tile, end, cubics)
        convolve(tiles, tile, k, step, slope, own[source], upwind, corrections, own[target], (np.int64(0), np.int64(0)))


@kernel
def carry(table: np.ndarray, work: np.ndarray, step: int, last: int, target: int) -> None:
    for i in range(len(work)):
        add_carry(table, len(table) > 1, step, last, work[i, target])


@inline
def _continue_as(tiles: Tiles, tile: int, cubics: np.ndarray, values: np.ndarray, lower: Cubic, upper: Cubic) -> None:
    extend(tiles, tile, False, values, lower, upper)
    for order in range(4):
        put(cubics[order], 2 * tile, lower[order])
        put(cubics[order], 2 * tile + 1, upper[order])


@kernel
def extend_one_sided(
    tiles: Tiles, first: int, cubics: np.ndarray, work: np.ndarray, length: float, gain: float, target: int
) -> None:
    for tile in range(first, first + len(work)):
        lower = convolved(end_cubic(tiles, tile, 0, cubics), length, gain)
        upper = convolved(end_cubic(tiles, tile, 1, cubics), length, gain)
        _continue_as(tiles, tile, cubics, work[tile - first, target], lower, upper)


@kernel
def sum_one_sided(
    tiles: Tiles, first: int, work: np.ndarray, order: int, step: int, filtered: bool, out: np.ndarray
) -> None:
    for i in range(len(work)):
        if order > 1:
            add_terms(order, step, filtered, tiles.rows[first + i, 2], work[i])
        write_tile(tiles, first + i, out, work[i, FIRST])


@kernel
def sum_centred(tiles: Tiles, first: int, cubics: np.ndarray, work: np.ndarray, gamma: float, level: int) -> None:
    for tile in range(first, first + len(work)):
        add_centred_terms(gamma, level == 0, tiles.rows[tile, 2], work[tile - first])
        lower = centred_cubic(end_cubic(tiles, tile, 0, cubics), gamma)
        upper = centred_cubic(end_cubic(tiles, tile, 1, cubics), gamma)
        _continue_as(tiles, tile, cubics, work[tile - first, VALUES], lower, upper)


@kernel
def write_centred(tiles: Tiles, first: int, work: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(work)):
        write_tile(tiles, first + i, out[0], work[i, FIRST])
        write_tile(tiles, first + i, out[1], work[i, SECOND])
