"""The random numbers of collisions, a batch at a time, for little more than the cost of a copy.

Each is a pure function of (key, particle), as in `kinsim.numerics.random`. A hash and a logarithm
for every particle would cost more than a whole push, so one hash serves a run of particles, and
picks windows in two shuffled pools:

    uniform = (one window + another + a shift) mod 1,    normal = ±(one window + another) / √2

The shift makes the uniform law exact. The pool of normals is stratified: their variance is right
to single precision and their fourth moment to 1e-4, and they end at 5.7 deviations. Each particle
has its own sign, so neighbours are uncorrelated. Collisions rescale the draws in double precision,
so conservation depends on none of this, but only on getting the same bits when drawing twice.
"""

import math
from statistics import NormalDist
from typing import cast

import numpy as np
from numpy import float32, uint32

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.compiled.lanes import flag_above
from kinsim.numerics.random import uniform
from kinsim.solvers.plasma.particles.transfers import CHUNK, inlined

# For each particle a lot (int32), a normal, and the length of a normal pair (both float32).
Draws = tuple[np.ndarray, np.ndarray, np.ndarray]
# A lot times this is uniform in [0, 1).
PER_LOT = 2.0**-31
# Particles drawn for at once.
BATCH = 8 * CHUNK

# The step's key; the number of a set's first particle among all; and after how many particles the
# draws repeat.
Counter = tuple[np.int64, int, int]

_POOL, _WINDOW = 2**14, 1024
_START = cast(int, np.intp(0))  # For a plain 0, numba would compile `_fill` twice.
_ROOT_2 = float32(math.sqrt(2))
_exact = inner_kernel(fastmath=False, forceinline=True)


def _pools() -> tuple[np.ndarray, np.ndarray]:
    """Random bits, and normals of variance ½. Each pool ends with a repeat of its start."""
    edges = np.array([NormalDist().inv_cdf(0.5 + i / _POOL) for i in range(_POOL // 2)])
    # Each stratum is represented by its root mean square.
    squares = 1 - _POOL * np.diff(edges * np.exp(-(edges**2) / 2), append=0) / math.sqrt(math.tau)
    half = np.sqrt(squares / 2)
    source = np.random.RandomState(0)  # NumPy never changes the stream of this class.
    bits = source.randint(2**32, size=_POOL, dtype=uint32)
    normals = source.permutation(np.append(-half, half)).astype(float32)
    return np.resize(bits, _POOL + _WINDOW), np.resize(normals, _POOL + _WINDOW)


_BITS, _NORMALS = _pools()


@_exact
def _windows(key: np.int64, counter: int, place: int) -> tuple[np.uintp, np.uintp]:
    both = int(uniform(key, counter) * (_POOL * _POOL))
    return np.uintp(both % _POOL + place), np.uintp(both // _POOL + place)


@_exact
def _fill(out: Draws, start: int, count: int, key: np.int64, number: int, transverse: bool) -> None:
    """The draws numbered from `number` on, which lie within one window."""
    lots, normals, speeds = out
    words, pool = _BITS, _NORMALS  # numba copies a global array each time that it is named.
    place = number % _WINDOW
    counter, at = number - place, np.uintp(start)
    (a, b), (c, d) = _windows(key, counter, place), _windows(key, counter + 1, place)
    shift = uint32(int(uniform(key, counter + 2) * 2.0**32))
    for j in range(np.uintp(count)):
        bits = uint32(words[a + j] + words[b + j] + shift)
        lots[at + j] = bits >> uint32(1)
        normal = float32(pool[c + j] + pool[d + j]).view(uint32)
        normals[at + j] = uint32(normal ^ (bits << uint32(31))).view(float32)
    if transverse:
        (a, b), (c, d) = _windows(key, counter + 3, place), _windows(key, counter + 4, place)
        for j in range(np.uintp(count)):
            y, z = pool[a + j] + pool[b + j], pool[c + j] + pool[d + j]
            speeds[at + j] = np.sqrt(y * y + z * z)


@kernel(fastmath=False, _nrt=False)
def draw(out: Draws, counter: Counter, start: int, transverse: bool) -> None:
    """Fill `out` for the particles from `start` on. Speeds are drawn only if `transverse`."""
    key, first, period = counter
    done, wanted = _START, len(out[0])
    while done < wanted:
        number = (first + start + done) % period
        count = min(wanted - done, _WINDOW - number % _WINDOW, period - number)
        _fill(out, done, count, key, number, transverse)
        done += count


@inlined
def candidates(lots: np.ndarray, highest: float, count: int) -> np.uint64:
    """A bit for each of the first `count` lots that may collide at this probability."""
    flags = flag_above(lots, 0, int((1 - highest) / PER_LOT) - 2)
    return flags & (~np.uint64(0) >> np.uint64(CHUNK - count))


@inner_kernel(owns_arrays=True, forceinline=True)
def chunk_draws(batch: Draws, counter: Counter, start: int, chunk: int, transverse: bool) -> Draws:
    """The draws from `chunk` on. A block that begins at `start` asks for its chunks in order."""
    at = (chunk - start) % BATCH
    if at == 0:
        draw(batch, counter, chunk, transverse)
    return batch[0][at:], batch[1][at:], batch[2][at:]


@kernel(fastmath=False, _nrt=False)
def draw_vectors(
    out: tuple[np.ndarray, ...], counter: Counter, start: int, with_lots: bool, axes: int
) -> None:
    """Fill `out` with lots, if they are wanted, and with a normal along each axis."""
    (lots, xi, eta, zeta), pool = out, _NORMALS
    if with_lots:
        draw((lots, xi, eta), counter, start, False)
    key, first, period = counter
    done = 0
    while done < len(lots):
        number = (first + start + done) % period
        place = number % _WINDOW
        count, at = min(len(lots) - done, _WINDOW - place, period - number), np.uintp(done)
        a, b = _windows(key, number - place + 5, place)
        if axes == 1:
            for j in range(np.uintp(count)):
                xi[at + j] = pool[a + j] + pool[b + j]
        else:
            c, _ = _windows(key, number - place + 6, place)
            for j in range(np.uintp(count)):
                # Three independent normals stay so when mirrored, and each then mixes all three.
                p, q, r = pool[a + j], pool[b + j], pool[c + j]
                shift = float32(2 / 3) * (p + q + r)
                xi[at + j], eta[at + j] = _ROOT_2 * (p - shift), _ROOT_2 * (q - shift)
                zeta[at + j] = _ROOT_2 * (r - shift)
        done += count
