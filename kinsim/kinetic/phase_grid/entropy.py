"""Σ f log f, with a logarithm that vectorises, since the C library's would outlast a whole step.

With f = 2^e m and m between √½ and √2, log f = e log 2 + 2 atanh(s), where s = (m − 1)/(m + 1).
Its absolute error is about 1e-14. A zero adds nothing, and a NaN is passed on.
"""

import math

import numpy as np
from numba import int64, prange
from numba import uint64 as u

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array

# The Chebyshev interpolant of 2 atanh(s)/s, in powers of s².
_ATANH = (
    1.9999999999999465,
    0.6666666667966978,
    0.39999994881878287,
    0.2857216630578553,
    0.2217426460533623,
    0.19607677323476227,
)
_ROOT_HALF, _ONE, _TWO_TO_52 = np.array([math.sqrt(0.5), 1, 2.0**52]).view(np.uint64)
_FRACTION = np.uint64(2**52 - 1)
_LOG_2 = math.log(2)
_BLOCK = 4096  # Cells that are summed together, whatever the number of threads.
_FEWEST_THREADED = 2**16


def sum_f_log_f(f: Array) -> float:
    """For a contiguous, non-negative f."""
    run = _threaded if f.size >= _FEWEST_THREADED else _block
    return run(f.reshape(-1))


@kernel(parallel=True)
def _threaded(f: Array) -> float:
    sums = np.empty(-(-len(f) // _BLOCK))
    for block in prange(len(sums)):
        start = int64(block) * _BLOCK
        sums[block] = _block(f[start : start + _BLOCK])
    total = 0.0
    for block in range(len(sums)):
        total += sums[block]
    return total


@kernel
def _block(f: Array) -> float:
    c, octaves, rest = _ATANH, 0.0, 0.0
    for i in range(u(len(f))):
        bits = np.float64(f[i]).view(np.uint64) + (_ONE - _ROOT_HALF)
        m = np.uint64((bits & _FRACTION) + _ROOT_HALF).view(np.float64)
        # Few processors have a vector instruction to turn a long integer into a float.
        e = np.uint64((bits >> u(52)) | _TWO_TO_52).view(np.float64) - (2.0**52 + 1023)
        s = (m - 1) / (m + 1)
        z = s * s
        series = c[0] + z * c[1] + z * z * (c[2] + z * c[3] + z * z * (c[4] + z * c[5]))
        octaves += f[i] * e
        rest += f[i] * s * series
    return octaves * _LOG_2 + rest
