"""Multiples of short arrays, with NumPy's bits. After a sweep has emptied the caches, NumPy takes
several times as long to call."""

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array


@kernel(fastmath=False)
def scaled(factor: float, values: Array) -> Array:
    out = np.empty(len(values))
    for i in range(len(out)):
        out[i] = factor * values[i]
    return out


@kernel(fastmath=False)
def scaled_sum(a: float, first: Array, b: float, second: Array) -> Array:
    out = np.empty(len(first))
    for i in range(len(out)):
        out[i] = a * first[i] + b * second[i]
    return out
