"""Copying a tile between a field and a buffer, and fetching the memory for that in good time."""

from typing import Any, TypeAlias

import numpy as np

from hjframe.kernels import WIDTH, gather, inline, load, prefetch, put, routine, row, scatter, store, transpose
from hjframe.scheme.tiles import MARGIN, SCATTERED, SIDE_BY_SIDE, Tiles

_BLOCK = np.arange(WIDTH) * WIDTH


Upcoming: TypeAlias = tuple[Any, int]
"""The byte address and the stride of memory that is fetched while a convolution runs."""


@inline
def upcoming(tiles: Tiles, tile: int, sweep: int, field: np.ndarray, out: np.ndarray) -> Upcoming:
    """Half of a grid's tile. The first four sweeps fetch where the results go, and the later ones the next tile."""
    tile, array, half = tile + (sweep > 3), field if sweep > 3 else out[sweep // 2], sweep % 2
    if tile == len(tiles.rows) or len(tiles.fresh):
        return nothing_upcoming(tiles)
    stride = 8 * max(tiles.stride, WIDTH)
    address = np.int64(array.ctypes.data) + 8 * (tiles.index[tiles.start[tile]] + WIDTH - 1)
    return address + half * (tiles.rows[tile, 2] // 2) * stride, stride


@inline
def nothing_upcoming(tiles: Tiles) -> Upcoming:
    return np.int64(tiles.rows.ctypes.data), 0


@inline
def fetch_tile(tiles: Tiles, tile: int, field: np.ndarray, out: np.ndarray) -> None:
    """Start to bring in an embedded tile's places in `field` and in both rows of `out`, which no stride foretells."""
    if len(tiles.fresh):
        for array in field, out[0], out[1]:
            for node in tiles.fresh[tiles.fresh_start[tile] : tiles.fresh_start[tile + 1]]:
                prefetch(np.int64(array.ctypes.data) + 8 * node)


@inline
def _blocks(tiles: Tiles, tile: int) -> tuple[int, int]:
    """The rows in which every lane has a node, if there are enough of them to transpose."""
    begin, end = tiles.rows[tile, 0], tiles.rows[tile, 1] + 1
    return (begin, end) if end - begin >= WIDTH else (0, 0)


@routine
def read_tile(tiles: Tiles, tile: int, field: np.ndarray, buffer: np.ndarray) -> None:
    index, count = tiles.index[tiles.start[tile] :], tiles.rows[tile, 2] + 1
    if tiles.layout[tile] == SIDE_BY_SIDE:
        first = index[0]
        for r in range(count):
            put(buffer, MARGIN + r, load(field, first + r * tiles.stride))
    elif tiles.layout[tile] == SCATTERED:
        for r in range(count):
            put(buffer, MARGIN + r, gather(field, index, r * tiles.index_step, r * tiles.stride))
    else:
        begin, end = _blocks(tiles, tile)
        for block in range(begin, end, WIDTH):
            r = min(block, end - WIDTH)
            transpose(field, index, r, buffer, _BLOCK, (MARGIN + r) * WIDTH)
        for lane in range(WIDTH):
            first, stop = int(tiles.span[tile, 0, lane]), int(tiles.span[tile, 1, lane]) + 1
            for ragged in range(first, begin), range(max(first, end), stop):
                for r in ragged:
                    buffer[np.uint64(MARGIN + r), lane] = field[np.uint64(index[lane] + r)]


@routine
def write_tile(tiles: Tiles, tile: int, field: np.ndarray, buffer: np.ndarray) -> None:
    index, count = tiles.index[tiles.start[tile] :], tiles.rows[tile, 2] + 1
    if tiles.layout[tile] == SIDE_BY_SIDE:
        first = index[0]
        for r in range(count):
            store(field, first + r * tiles.stride, row(buffer, MARGIN + r))
    elif tiles.layout[tile] == SCATTERED:
        for r in range(count):
            scatter(field, index, r * tiles.index_step, r * tiles.stride, row(buffer, MARGIN + r))
    else:
        begin, end = _blocks(tiles, tile)
        for block in range(begin, end, WIDTH):
            r = min(block, end - WIDTH)
            transpose(buffer, _BLOCK, (MARGIN + r) * WIDTH, field, index, r)
        for lane in range(WIDTH):
            first, stop = int(tiles.span[tile, 0, lane]), int(tiles.span[tile, 1, lane]) + 1
            for ragged in range(first, begin), range(max(first, end), stop):
                for r in ragged:
                    field[np.uint64(index[lane] + r)] = buffer[np.uint64(MARGIN + r), lane]
