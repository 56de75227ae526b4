"""Who meets whom: the particles of each cell, listed in a random order.

Their velocities are copied out cell by cell, and back afterwards. Both copies stream through
memory, and the pairs then find their partners in the cache.
"""

from typing import NamedTuple

import numpy as np
from numba import get_num_threads, prange

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.compiled.vectors import prefetch
from kinsim.numerics.arrays import Array
from kinsim.numerics.random import uniform
from kinsim.solvers.plasma.particles.phase import Particles

_AHEAD = 40  # numbers, or five cache lines
_CHUNK = 512  # particles that are gone over twice, while in the cache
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


class Room:
    """The large arrays of one `Queues`. Fresh memory at each step would cost a fifth more time."""

    def __init__(self) -> None:
        self._arrays: dict[str, np.ndarray] = {}

    def take(self, name: str, size: int, kind: type) -> np.ndarray:
        held = self._arrays.get(name)
        if held is None or held.size < size or held.dtype != kind:
            # The count changes between open walls.
            held = self._arrays[name] = np.empty(size + size // 16, kind)
        return held[:size]


def line_up(own: Particles, cells: int, key: np.int64, room: Room) -> Queues:
    """The sort is stable, so the number of blocks that share it changes nothing."""
    count = own.x.size
    blocks = min(get_num_threads(), 1 + count // max(_SMALLEST_BLOCK, cells))
    starts, places = np.empty(cells + 1, np.int64), np.zeros((blocks, cells + 16), np.int64)
    order = room.take("order", count, np.uint32)
    homes = room.take("homes", count, np.uint16 if cells <= 2**16 else np.uint32)
    _count_and_shuffle(own.x, order, starts, homes, places, key)
    velocities = room.take("velocities", 3 * count, np.float64)
    _copy(homes, own.v, own.w, own.z, velocities, 3 * places, np.empty(0), False)
    return Queues(velocities, order, starts, homes, places)


def hand_back(queues: Queues, own: Particles) -> float:
    """Returns Σ v_y² + v_z², which would otherwise take another pass through memory."""
    squares = np.zeros(-(-own.x.size // _CHUNK))
    _copy(queues.homes, own.v, own.w, own.z, queues.velocities, 3 * queues.places, squares, True)
    return float(squares.sum())


@inner_kernel
def _chunks(count: int, blocks: int, block: int) -> tuple[np.intp, np.intp]:
    """Blocks hold whole chunks, so that no sum depends on their number."""
    chunks = -(-count // _CHUNK)
    return chunks * np.intp(block) // blocks, chunks * (np.intp(block) + 1) // blocks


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
    for block in prange(blocks):
        first, stop = _chunks(x.size, blocks, block)
        for i in range(first * _CHUNK, stop * _CHUNK, _CHUNK):
            _count(x[i : i + _CHUNK], homes[i : i + _CHUNK], places[block], cells - 1.0)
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
        prefetch(x, _CHUNK + i)
        counts[homes[i]] += 1


@kernel(parallel=True, fastmath=False)
def _copy(
    homes: np.ndarray,
    vx: Array,
    vy: Array,
    vz: Array,
    rows: Array,
    places: np.ndarray,
    squares: Array,
    back: bool,
) -> None:
    for block in prange(len(places)):
        first, stop = _chunks(homes.size, len(places), block)
        for chunk in range(first, stop):
            i, j = chunk * _CHUNK, (chunk + 1) * _CHUNK
            _copy_chunk(homes[i:j], vx[i:j], vy[i:j], vz[i:j], rows, places[block], back)
            if back:
                squares[chunk] = _squares(vy[i:j], vz[i:j])


@inner_kernel
def _squares(vy: Array, vz: Array) -> float:
    total = 0.0
    for i in range(vy.size):
        total += vy[i] * vy[i] + vz[i] * vz[i]
    return total


@inner_kernel(fastmath=False)
def _copy_chunk(
    homes: np.ndarray, vx: Array, vy: Array, vz: Array, rows: Array, places: np.ndarray, back: bool
) -> None:
    for i in range(np.uintp(homes.size)):
        if i % np.uintp(8) == 0:  # once for each cache line
            for own in (vx, vy, vz):
                prefetch(own, np.intp(i) + 2 * _AHEAD)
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
