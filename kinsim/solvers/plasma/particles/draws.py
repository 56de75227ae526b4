"""The random numbers of collisions, a chunk at a time, for little more than the cost of a copy.

Each is a pure function of (key, particle), as in `kinsim.numerics.random`. A hash and a logarithm
for every particle would cost more than a whole push, so the hash is taken for each chunk, and picks
windows in two shuffled pools:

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

_POOL = 2**14


def _pools() -> tuple[np.ndarray, np.ndarray]:
    """Random bits, and normals of variance ½. Each pool ends with a repeat of its start."""
    edges = np.array([NormalDist().inv_cdf(0.5 + i / _POOL) for i in range(_POOL // 2)])
    # Each stratum is represented by its root mean square.
    squares = 1 - _POOL * np.diff(edges * np.exp(-(edges**2) / 2), append=0) / math.sqrt(math.tau)
    half = np.sqrt(squares / 2)
    source = np.random.RandomState(0)  # NumPy never changes the stream of this class.
    bits = source.randint(2**32, size=_POOL, dtype=uint32)
    normals = source.permutation(np.append(-half, half)).astype(float32)
    return np.resize(bits, _POOL + CHUNK), np.resize(normals, _POOL + CHUNK)


_BITS, _NORMALS = _pools()


@kernel(fastmath=False, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _windows(key: np.int64, counter: int) -> tuple[np.uintp, np.uintp]:
    both = np.uintp(int(uniform(key, counter) * _POOL**2))
    return both % np.uintp(_POOL), both // np.uintp(_POOL)


@kernel(fastmath=False, _nrt=False)
def draw(out: Array, key: np.int64, first: int, transverse: bool) -> None:
    """For CHUNK particles from `first` on: a uniform in [0, 1), a normal, and a transverse speed.

    `first` is a multiple of CHUNK. The speed, the length of a normal pair, needs `transverse`.
    """
    (a, b), (c, d) = _windows(key, first), _windows(key, first + 1)
    shift = uint32(int(uniform(key, first + 2) * 2.0**32))
    for i in range(CHUNK):
        j = np.uintp(i)
        bits = uint32(_BITS[a + j] + _BITS[b + j] + shift)
        out[UNIFORM + i] = int32(bits >> uint32(1)) * 2.0**-31
        normal = float32(_NORMALS[c + j] + _NORMALS[d + j]).view(uint32)
        out[NORMAL + i] = uint32(normal ^ (bits << uint32(31))).view(float32)
    if transverse:
        (a, b), (c, d) = _windows(key, first + 3), _windows(key, first + 4)
        for i in range(CHUNK):
            j = np.uintp(i)
            y, z = _NORMALS[a + j] + _NORMALS[b + j], _NORMALS[c + j] + _NORMALS[d + j]
            out[SPEED + i] = np.sqrt(y * y + z * z)
