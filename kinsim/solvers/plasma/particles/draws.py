"""The random numbers of collisions, a chunk at a time and eight to a vector instruction.

Each is a pure function of (key, particle), as in `kinsim.numerics.random`, but from 32-bit hashes
(the mixer is Wellons's "lowbias32") and Box and Muller's transform in single precision. The normal
law is right to about 1e-6, and ends at 6.7 deviations. Collisions rescale the draws in double
precision, so conservation does not depend on that. There is no fast-math here: a collision draws
twice, and must get the same bits.
"""

import math

import numpy as np
from numpy import float32, int32, uint32

from kinsim.numerics.arrays import Array
from kinsim.numerics.jit import kernel
from kinsim.solvers.plasma.particles.transfers import CHUNK

# Where each kind of draw starts in a buffer of DRAWS numbers.
UNIFORM, NORMAL, SPEED, DRAWS = 0, CHUNK, 2 * CHUNK, 3 * CHUNK

_exact = kernel(
    fastmath=False, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True
)
_SQRT_HALF_BITS = 0x3F3504F3
_GOLDEN = 0x9E3779B1


@_exact
def _mix(z: uint32) -> uint32:
    z = uint32(uint32(z ^ (z >> uint32(16))) * uint32(0x7FEB352D))
    z = uint32(uint32(z ^ (z >> uint32(15))) * uint32(0x846CA68B))
    return uint32(z ^ (z >> uint32(16)))


@_exact
def _counter(key: np.int64, particle: int) -> uint32:
    return _mix(uint32(uint32(particle) + uint32(key)))


@_exact
def _rayleigh(bits: uint32) -> float32:
    """√(−2 log u), with u = 2^exponent m between 0 and 1, and m between √½ and √2."""
    u = float32(int32(bits >> uint32(1))) + float32(0.5)
    offset = int32(float32(u).view(int32) - int32(_SQRT_HALF_BITS))
    m = int32((offset & int32(0x7FFFFF)) + int32(_SQRT_HALF_BITS)).view(float32)
    s = (m - float32(1)) / (m + float32(1))
    # 4 artanh(s) / s, with the last term raised to stand for the rest.
    series = float32(4) + s * s * (float32(4 / 3) + s * s * float32(0.8135))
    halvings = float32(int32(31 - int32(offset >> int32(23))))
    return np.sqrt(halvings * float32(2 * math.log(2)) - s * series)


@_exact
def _sine(bits: uint32) -> float32:
    """The sine of an angle between −π/2 and π/2."""
    a = float32(int32(bits)) * float32(2.0**-31)
    b = a * a
    low = float32(1.57079101) - b * float32(0.64589285)
    return a * (low + b * b * (float32(0.07943434) - b * float32(0.00433310)))


@kernel(fastmath=False, _nrt=False)
def draw(out: Array, key: np.int64, first: int, transverse: bool) -> None:
    """For CHUNK particles from `first` on: a uniform in [0, 1), a normal, and a transverse speed.

    The speed is the length of a pair of normals, and is drawn only if `transverse`.
    """
    # The high word of a particle's number selects another sequence. No chunk spans two.
    salt = _mix(uint32(uint32(key >> 32) + uint32(first >> 32)))
    second = _mix(uint32(salt + uint32(_GOLDEN)))
    for i in range(CHUNK):
        counter = _counter(key, first + i)
        choice = _mix(uint32(counter ^ salt))
        out[UNIFORM + i] = int32(choice >> uint32(1)) * 2.0**-31
        # The choice rests on the high bits, and the product lets the low ones set the angle.
        angle = uint32(choice * uint32(_GOLDEN))
        out[NORMAL + i] = _rayleigh(_mix(uint32(counter ^ second))) * _sine(angle)
    if transverse:
        third = _mix(uint32(second + uint32(_GOLDEN)))
        for i in range(CHUNK):
            out[SPEED + i] = _rayleigh(_mix(uint32(_counter(key, first + i) ^ third)))
