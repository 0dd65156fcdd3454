"""The sites that wait to be passed, earliest first: a binary heap in which a key can be lowered."""

from typing import NamedTuple

import numpy as np

from hjframe.kernels.compiling import inline


class Heap(NamedTuple):
    keys: np.ndarray
    sites: np.ndarray
    """From place 1 on. Place 0 of `sites` has their number."""
    places: np.ndarray
    """That of each site, or 0."""

    @classmethod
    def empty(cls, count: int) -> "Heap":
        keys = np.empty(count + 2)
        keys[0] = -np.inf
        return cls(keys, np.zeros(count + 2, np.uint32), np.zeros(count, np.uint32))


@inline
def _put(heap: Heap, place: int, site: int, key: float) -> None:
    heap.keys[np.uint64(place)], heap.sites[np.uint64(place)], heap.places[np.uint64(site)] = key, site, place


@inline
def _rise(heap: Heap, place: int, site: int, key: float) -> None:
    while key < heap.keys[np.uint64(place >> 1)]:
        _put(heap, place, heap.sites[np.uint64(place >> 1)], heap.keys[np.uint64(place >> 1)])
        place >>= 1
    _put(heap, place, site, key)


@inline
def lower(heap: Heap, site: int, key: float) -> None:
    """Add the site if it is not there."""
    place = np.int64(heap.places[np.uint64(site)])
    if not place:
        heap.sites[0] += 1
        place = np.int64(heap.sites[0])
    _rise(heap, place, site, key)


@inline
def pop(heap: Heap) -> int:
    """The gap at the top sinks to the bottom, which takes no unpredictable branch, and the last site fills it."""
    earliest, count, place = np.int64(heap.sites[1]), np.int64(heap.sites[0]), 1
    site, key = heap.sites[count], heap.keys[count]
    heap.sites[0], heap.keys[count] = count - 1, np.inf
    while 2 * place < count:
        below = 2 * place + (heap.keys[np.uint64(2 * place + 1)] < heap.keys[np.uint64(2 * place)])
        _put(heap, place, heap.sites[np.uint64(below)], heap.keys[np.uint64(below)])
        place = below
    if count > 1:
        _rise(heap, place, site, key)
    heap.places[earliest] = 0
    return int(earliest)
