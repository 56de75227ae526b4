"""Who meets whom: the particles of each cell, listed in a random order.

Their velocities are copied out cell by cell, and back afterwards. Both copies stream through
memory, and the pairs then find their partners in the cache.
"""

from typing import NamedTuple

import numpy as np
from numba import get_num_threads, prange

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.compiled.quads import prefetch
from kinsim.numerics.arrays import Array
from kinsim.numerics.random import uniform
from kinsim.solvers.plasma.particles.phase import Particles

_AHEAD = 24  # numbers, or three cache lines
_SMALLEST_BLOCK = 16384
# Knuth's linear congruential generator, of which only the upper half is used.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_HALF = np.uint64(32)


class Queues(NamedTuple):
    """Cell c holds the particles from `starts[c]` up to `starts[c + 1]`.

    Particle i has v_x, v_y and v_z at `velocities[3 i:]`. `order` counts from its cell's start.
    The unsorted particles are in the cells `homes`, and `places` says where each block of them
    begins in each cell.
    """

    velocities: Array
    order: np.ndarray
    starts: np.ndarray
    homes: np.ndarray
    places: np.ndarray


def line_up(own: Particles, cells: int, key: np.int64) -> Queues:
    """The sort is stable, so the number of blocks that share it changes nothing."""
    count = own.x.size
    blocks = min(get_num_threads(), 1 + count // max(_SMALLEST_BLOCK, cells))
    starts, places = np.empty(cells + 1, np.int64), np.zeros((blocks, cells + 16), np.int64)
    order = np.empty(count, np.uint32)
    homes = np.empty(count, np.uint16 if cells <= 2**16 else np.uint32)
    _count_and_shuffle(own.x, order, starts, homes, places, key)
    velocities = np.empty(3 * count)
    _copy(homes, own.v, own.w, own.z, velocities, 3 * places, False)
    return Queues(velocities, order, starts, homes, places)


def hand_back(queues: Queues, own: Particles) -> None:
    _copy(queues.homes, own.v, own.w, own.z, queues.velocities, 3 * queues.places, True)


@kernel(parallel=True, fastmath=False)
def _count_and_shuffle(
    x: Array,
    order: np.ndarray,
    starts: np.ndarray,
    homes: np.ndarray,
    places: np.ndarray,
    key: np.int64,
) -> None:
    blocks, cells = len(places), starts.size - 1
    size = -(-x.size // blocks)
    for block in prange(blocks):
        first, stop = block * size, (block + 1) * size
        _count(x[first:stop], homes[first:stop], places[block], cells - 1.0)
    _places_from_counts(places, starts)
    for cell in prange(cells):
        _shuffle(order[starts[cell] : starts[cell + 1]], uniform(key, cell))


@inner_kernel(fastmath=False)
def _count(x: Array, homes: np.ndarray, counts: np.ndarray, last: float) -> None:
    """A particle on the last wall has a home too, and so has one that has run away."""
    for i in range(x.size):
        place = x[i] if x[i] > 0 else 0.0
        homes[i] = np.int32(place if place < last else last)
    for i in range(x.size):
        counts[homes[i]] += 1


@kernel(parallel=True, fastmath=False)
def _copy(
    homes: np.ndarray, vx: Array, vy: Array, vz: Array, rows: Array, places: np.ndarray, back: bool
) -> None:
    size = -(-homes.size // len(places))
    for block in prange(len(places)):
        i, j = block * size, (block + 1) * size
        _copy_block(homes[i:j], vx[i:j], vy[i:j], vz[i:j], rows, places[block], back)


@inner_kernel(fastmath=False)
def _copy_block(
    homes: np.ndarray, vx: Array, vy: Array, vz: Array, rows: Array, places: np.ndarray, back: bool
) -> None:
    for i in range(np.uintp(homes.size)):
        cell = homes[i]
        at = places[cell]
        places[cell] = at + 3
        prefetch(rows, at + _AHEAD)
        p, q, r = np.uintp(at), np.uintp(at + 1), np.uintp(at + 2)
        if back:
            vx[i], vy[i], vz[i] = rows[p], rows[q], rows[r]
        else:
            rows[p], rows[q], rows[r] = vx[i], vy[i], vz[i]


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
        queue[i] = queue[j]
        queue[j] = i
