"""Give each cell back its momentum and energy, which pairs of unequal weight keep only on average.

All velocities in the cell are shifted together, and scaled about their centre of mass.
"""

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.blocks import GAP, block_size
from kinsim.solvers.plasma.particles.collisions.landau_pairs import cell_of
from kinsim.solvers.plasma.particles.collisions.landau_turns import Velocities

_COLDEST = 1e-13  # A smaller share of a cell's energy is rounding, and not heat.


def cell_sums(x: Array, velocities: Velocities, cells: int) -> Array:
    """For each cell the number of particles, the three Σ v, and Σ |v|²."""
    size = block_size(x.size, 5 * cells)
    tables = np.zeros((-(-x.size // size), cells + GAP, 5))
    _sum_blocks(x, *velocities, size, tables)
    return tables.sum(axis=0)[:cells]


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
def correct(x: Array, vx: Array, vy: Array, vz: Array, rule: Array) -> None:
    for i in prange(x.size):
        cell = cell_of(x[i], len(rule))
        vx[i] += rule[cell, 0] + rule[cell, 3] * vx[i]
        vy[i] += rule[cell, 1] + rule[cell, 3] * vy[i]
        vz[i] += rule[cell, 2] + rule[cell, 3] * vz[i]


@kernel(parallel=True, fastmath=False)
def _sum_blocks(x: Array, vx: Array, vy: Array, vz: Array, size: int, tables: Array) -> None:
    cells = tables.shape[1] - GAP
    for block in prange(len(tables)):
        table = tables[block]
        for i in range(np.uintp(block * size), np.uintp(min((block + 1) * size, x.size))):
            cell, p, q, r = cell_of(x[i], cells), vx[i], vy[i], vz[i]
            table[cell, 0] += 1
            table[cell, 1] += p
            table[cell, 2] += q
            table[cell, 3] += r
            table[cell, 4] += p * p + q * q + r * r
