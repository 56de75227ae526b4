"""Random numbers from a counter, so that threads, ranks and resumed runs draw the same ones.

A draw is a pure function of (seed, stream, step, particle). Inside a kernel:

    key = stream_key(seed, stream, step)    # once
    u = uniform(key, particle)

Give each purpose its own stream. The mixer is that of SplitMix64 (Steele, Lea and Flood, "Fast
splittable pseudorandom number generators").
"""

import math

import numpy as np

from kinsim.compiled.jit import inner_kernel, kernel

POSITION_STREAM, VELOCITY_STREAM = 0, 1  # Loading takes these; other uses continue the list.

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SPACING = math.ldexp(1.0, -52)


@inner_kernel
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def stream_key(seed: int, stream: int, step: int) -> np.int64:
    """The key of one sequence. It is signed, so that it passes through Python with one type."""
    key = _mix(np.uint64(seed) + _GOLDEN)
    key = _mix(key + np.uint64(stream) * _GOLDEN)
    return np.int64(_mix(key + np.uint64(step) * _GOLDEN))


@kernel
def uniform(key: np.int64, particle: int) -> float:
    """A uniform draw strictly between 0 and 1."""
    # With the key mixed in twice, no sequence is a shifted copy of another.
    bits = _mix(_mix(np.uint64(key) + np.uint64(particle) * _GOLDEN) ^ np.uint64(key))
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * _SPACING


@kernel
def fill_uniform(out: np.ndarray, key: np.int64, first: int) -> None:
    """The draws of the particles from `first` on."""
    for i in range(out.size):
        out[i] = uniform(key, first + i)
