"""Who meets whom: the particles of each cell, listed in a random order."""

from typing import NamedTuple

import numpy as np
from numba import get_num_threads, prange

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array
from kinsim.numerics.random import uniform

_SMALLEST_BLOCK = 16384
# Knuth's linear congruential generator, of which only the upper half is used.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_HALF = np.uint64(32)


class Queues(NamedTuple):
    """Cell c holds the particles `order[starts[c] : starts[c + 1]]`."""

    order: np.ndarray
    starts: np.ndarray


def shuffled(x: Array, cells: int, key: np.int64) -> Queues:
    """The sort is stable, so the number of blocks that share it changes nothing."""
    blocks = min(get_num_threads(), 1 + x.size // max(_SMALLEST_BLOCK, cells))
    queues = Queues(np.empty(x.size, np.uint32), np.empty(cells + 1, np.int64))
    _sort_and_shuffle(x, *queues, np.zeros((blocks, cells + 16), np.int64), key)
    return queues


@inner_kernel(fastmath=False, forceinline=True)
def cell_of(x: float, cells: int) -> np.uintp:
    """Also of a particle on the last wall, or one that has run away."""
    return min(np.uintp(np.intp(x if 0 < x < 2.0**62 else 0.0)), np.uintp(cells - 1))


@kernel(parallel=True, fastmath=False)
def _sort_and_shuffle(
    x: Array, order: np.ndarray, starts: np.ndarray, places: np.ndarray, key: np.int64
) -> None:
    blocks, cells = len(places), starts.size - 1
    size = -(-x.size // blocks)
    for block in prange(blocks):
        own, some = places[block], x[block * size : (block + 1) * size]
        for i in range(some.size):
            own[cell_of(some[i], cells)] += 1
    _places_from_counts(places, starts)
    for block in prange(blocks):
        own, some = places[block], x[block * size : (block + 1) * size]
        for i in range(some.size):
            cell = cell_of(some[i], cells)
            order[np.uintp(own[cell])] = block * size + i
            own[cell] += 1
    for row in prange(cells):
        _shuffle(order[starts[row] : starts[row + 1]], uniform(key, row))


@inner_kernel
def _places_from_counts(places: np.ndarray, starts: np.ndarray) -> None:
    starts[0] = total = 0
    for cell in range(starts.size - 1):
        for block in range(len(places)):
            places[block, cell], total = total, total + places[block, cell]
        starts[cell + 1] = total


@inner_kernel
def _shuffle(queue: np.ndarray, seed: float) -> None:
    state = np.uint64(seed * 2.0**63)
    for i in range(np.uintp(queue.size)):
        state = state * _MULTIPLIER + _INCREMENT
        j = ((state >> _HALF) * (np.uint64(i) + np.uint64(1))) >> _HALF
        queue[i], queue[j] = queue[j], queue[i]
