"""The form functions. Both are the bump exp(−1/(a² − x²)) for |x| < a, and 0 beyond.

σ1 has a = `particle_radius` and acts along x; σ2 has a = `source_radius` and acts along r.
"""

import numpy as np
from numpy.typing import ArrayLike

from kinsim.numerics.arrays import Array

_PIECES = 2048


def bump(x: ArrayLike, radius: float) -> Array:
    gap = radius**2 - np.asarray(x, dtype=float) ** 2
    return np.exp(-1 / np.maximum(gap, 1e-300))


def bump_slope(x: Array, radius: float) -> Array:
    return -2 * x * bump(x, radius) / np.maximum(radius**2 - x**2, 1e-100) ** 2


def bump_integral(x: ArrayLike, radius: float) -> Array:
    """The integral of the bump from −∞ to x, to rounding."""
    ends = np.clip(np.asarray(x, dtype=float), -radius, radius)
    edges = np.linspace(-radius, radius, _PIECES + 1)
    below = np.concatenate([[0], np.cumsum(_gauss(edges[:-1], edges[1:], radius))])
    piece = np.searchsorted(edges, ends, side="right") - 1
    return below[piece] + _gauss(edges[piece], ends, radius)


def _gauss(low: Array, high: Array, radius: float) -> Array:
    half = (high - low) / 2
    rule = zip(*np.polynomial.legendre.leggauss(6), strict=True)
    return half * sum(weight * bump(low + half * (1 + node), radius) for node, weight in rule)
