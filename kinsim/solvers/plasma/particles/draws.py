"""The random numbers of collisions, a chunk at a time, for little more than the cost of a copy.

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

import numpy as np
from numpy import float32, int32, uint32

from kinsim.numerics.arrays import Array
from kinsim.numerics.jit import kernel
from kinsim.numerics.random import uniform
from kinsim.solvers.plasma.particles.transfers import CHUNK

# Where each kind of draw starts in a buffer of DRAWS numbers.
UNIFORM, NORMAL, SPEED, DRAWS = 0, CHUNK, 2 * CHUNK, 3 * CHUNK

# The step's key; the number of a set's first particle among all; and after how many particles the
# draws repeat.
Counter = tuple[np.int64, int, int]

_POOL, _WINDOW = 2**14, 1024
_exact = kernel(
    fastmath=False, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True
)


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
    both = int(uniform(key, counter) * _POOL**2)
    return np.uintp(both % _POOL + place), np.uintp(both // _POOL + place)


@_exact
def _fill(out: Array, start: int, count: int, key: np.int64, number: int, transverse: bool) -> None:
    """The draws numbered from `number` on, which lie within one window."""
    place = number % _WINDOW
    counter, at = number - place, np.uintp(start)
    (a, b), (c, d) = _windows(key, counter, place), _windows(key, counter + 1, place)
    shift = uint32(int(uniform(key, counter + 2) * 2.0**32))
    for i in range(count):
        j = np.uintp(i)
        bits = uint32(_BITS[a + j] + _BITS[b + j] + shift)
        out[np.uintp(UNIFORM) + at + j] = int32(bits >> uint32(1)) * 2.0**-31
        normal = float32(_NORMALS[c + j] + _NORMALS[d + j]).view(uint32)
        out[np.uintp(NORMAL) + at + j] = uint32(normal ^ (bits << uint32(31))).view(float32)
    if transverse:
        (a, b), (c, d) = _windows(key, counter + 3, place), _windows(key, counter + 4, place)
        for i in range(count):
            j = np.uintp(i)
            y, z = _NORMALS[a + j] + _NORMALS[b + j], _NORMALS[c + j] + _NORMALS[d + j]
            out[np.uintp(SPEED) + at + j] = np.sqrt(y * y + z * z)


@kernel(fastmath=False, _nrt=False)
def draw(out: Array, counter: Counter, chunk: int, transverse: bool) -> None:
    """For CHUNK particles from `chunk` on: a uniform in [0, 1), a normal, and a transverse speed.

    The speed, which is the length of a normal pair, is drawn only if `transverse`.
    """
    key, first, period = counter
    done = 0
    while done < CHUNK:
        number = (first + chunk + done) % period
        count = min(CHUNK - done, _WINDOW - number % _WINDOW, period - number)
        if count == CHUNK:  # The usual case, in loops whose length the compiler knows.
            _fill(out, 0, CHUNK, key, number, transverse)
        else:
            _fill(out, done, count, key, number, transverse)
        done += count
