"""How threads share a pass over the particles.

The particles are cut into blocks that depend on the problem alone. Each block has its own sums,
which are added in order, so the thread count changes no bit. Threads take them by `tickets`.
"""

import math

import numpy as np

from kinsim.compiled.jit import inner_kernel
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.transfers import CHUNK, inlined

_SMALLEST_BLOCK = 16384
_MOST_BLOCKS = 1024
# Unused rows after each block's table, so that two threads never write to one cache line.
GAP = 8
# After a step of more cells than this, rounding leaves no meaningful place within a cell.
_LONGEST_DRIFT = 2.0**42


def block_size(count: int, table_size: int) -> int:
    """Particles in a block: few enough for many cores, and enough to outweigh the block's table."""
    size = max(_SMALLEST_BLOCK, 16 * table_size, count // _MOST_BLOCKS)
    return -(-size // CHUNK) * CHUNK


@inner_kernel(owns_arrays=True)
def add_blocks(powers: Array, velocity: Array, drift: float) -> tuple[Array, Array]:
    """The totals of the blocks' tables, and of their Σ v and Σ v²."""
    table, sums = np.empty((powers.shape[1] - GAP, powers.shape[2])), np.empty(2)
    clear(table)
    sums[0] = sums[1] = 0.0
    for block in range(len(powers)):
        for row in range(table.shape[0]):
            for column in range(table.shape[1]):
                table[row, column] += powers[block, row, column]
        # No particle is faster than the root of its block's Σ v².
        ran_away = not math.sqrt(velocity[block, 1]) * abs(drift) < _LONGEST_DRIFT
        for moment in range(2):
            sums[moment] += np.nan if ran_away else velocity[block, moment]
    return table, sums


@inlined
def clear(table: Array) -> None:
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            table[row, column] = 0.0
