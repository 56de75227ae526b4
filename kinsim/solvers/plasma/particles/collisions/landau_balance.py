"""Give each cell back its momentum and energy, which pairs of unequal weight keep only on average.

All velocities in the cell are shifted together, and scaled about their centre of mass.
"""

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array

_COLDEST = 1e-13  # A smaller share of a cell's energy is rounding, and not heat.


@kernel(parallel=True, fastmath=False)
def cell_sums(velocities: Array, starts: np.ndarray) -> Array:
    """For each cell of some `Queues` the number of particles, the three Σ v, and Σ |v|²."""
    sums = np.empty((starts.size - 1, 5))
    for cell in prange(len(sums)):
        x = y = z = square = 0.0
        for i in range(3 * starts[cell], 3 * starts[cell + 1], 3):
            p, q, r = velocities[i], velocities[i + 1], velocities[i + 2]
            x, y, z, square = x + p, y + q, z + r, square + (p * p + q * q + r * r)
        sums[cell, 0], sums[cell, 4] = starts[cell + 1] - starts[cell], square
        sums[cell, 1], sums[cell, 2], sums[cell, 3] = x, y, z
    return sums


def correction(before: Array, after: Array) -> Array:
    """From `cell_sums` times mass, the rule v += shift + growth v, as three shifts and a growth."""
    mass = np.where(before[:, :1] > 0, before[:, :1], 1)
    old, new = before[:, 1:4] / mass, after[:, 1:4] / mass
    wanted = before[:, 4] - (before[:, 1:4] * old).sum(axis=1)
    heat = after[:, 4] - (after[:, 1:4] * new).sum(axis=1)
    is_warm = heat > _COLDEST * after[:, 4]
    ratio = np.divide(np.maximum(wanted, 0), heat, out=np.ones(heat.size), where=is_warm)
    growth = np.sqrt(ratio)[:, None] - 1
    return np.hstack([old - new - growth * new, growth])


@kernel(parallel=True, fastmath=False)
def correct(velocities: Array, starts: np.ndarray, rule: Array) -> None:
    for cell in prange(len(rule)):
        for i in range(3 * starts[cell], 3 * starts[cell + 1], 3):
            for axis in range(3):
                velocities[i + axis] += rule[cell, axis] + rule[cell, 3] * velocities[i + axis]
