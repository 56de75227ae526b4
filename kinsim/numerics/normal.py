"""Inverse distribution functions of the normal law and of sums of normal laws, for kernels.

The coefficients are Wichura's ("Algorithm AS 241: the percentage points of the normal
distribution"), good to rounding: a numerator and a denominator, highest power first.
"""

import math

import numpy as np

from kinsim.compiled.jit import inner_kernel, kernel

# fmt: off
_CENTRE = (
    (
        2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
        13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665,
    ),
    (
        5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
        5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0,
    ),
)
_TAIL = (
    (
        0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
        3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835,
    ),
    (
        1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
        0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0,
    ),
)
_FAR_TAIL = (
    (
        2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
        0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103,
    ),
    (
        2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-5, 7.868691311456133e-4,
        0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0,
    ),
)
# fmt: on


@inner_kernel
def _rational(coefficients: tuple[tuple[float, ...], ...], r: float) -> float:
    above = below = 0.0
    for j in range(8):
        above = above * r + coefficients[0][j]
        below = below * r + coefficients[1][j]
    return above / below


@kernel(fastmath=False)
def normal_quantile(u: float) -> float:
    """The z below which a standard normal variable lies with probability 0 < u < 1."""
    q = u - 0.5
    if abs(q) <= 0.425:
        return q * _rational(_CENTRE, 0.180625 - q * q)
    r = math.sqrt(-math.log(min(u, 1.0 - u)))
    z = _rational(_TAIL, r - 1.6) if r <= 5.0 else _rational(_FAR_TAIL, r - 5.0)
    return math.copysign(z, q)


@kernel(fastmath=False)
def mixture_quantile(u: float, z: float, laws: np.ndarray, i: int, guess: float) -> float:
    """The quantile u of a sum of normal laws; `laws[j, :, i]` is a share, a mean and a deviation.

    `z` is `normal_quantile(u)`. Halley's method runs from `guess`, within a shrinking bracket.
    """
    low, high, narrowest = math.inf, -math.inf, math.inf
    for j in range(laws.shape[0]):
        own = laws[j, 1, i] + laws[j, 2, i] * z
        low, high, narrowest = min(low, own), max(high, own), min(narrowest, laws[j, 2, i])
    # Measuring from the nearer end keeps the digits of both tails.
    side, tail = (1.0, u) if u <= 0.5 else (-1.0, 1.0 - u)
    v = min(max(guess, low), high)
    for _ in range(200):
        excess, slope, bend = -side * tail, 0.0, 0.0
        for j in range(laws.shape[0]):
            share, scale = laws[j, 0, i], math.sqrt(0.5) / laws[j, 2, i]
            s = (v - laws[j, 1, i]) * scale
            height = share * scale * math.exp(-s * s) * (1 / math.sqrt(math.pi))
            excess += side * share * 0.5 * math.erfc(-side * s)
            slope += height
            bend -= height * s * scale
        step = excess / slope
        correction = step * bend / slope
        if abs(correction) < 0.5:
            step /= 1.0 - correction
            if abs(step) < 1e-5 * narrowest:
                return v - step
        low, high = (low, v) if excess > 0 else (v, high)
        v = v - step if low < v - step < high else 0.5 * (low + high)
        if not low < v < high:
            break
    return v
