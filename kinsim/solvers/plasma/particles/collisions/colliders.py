"""What the two passes of a collision share: `sums` adds up, and `replacement` redraws.

A particle collides if floor(its cell's probability + its uniform draw) is 1. Where many do, that
factor weighs every term, so the passes have no branches. Where few do, they visit only those whose
draw would do for the highest probability. Blocks and threads are as in `blocks`. Sums over
separate sets of particles add, and only the counter need know where a set begins.
"""

import numpy as np

from kinsim.compiled.jit import inner_kernel
from kinsim.compiled.threads import thread_count
from kinsim.compiled.tickets import new_tickets
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.particles.collisions.draws import BATCH
from kinsim.solvers.plasma.particles.transfers import CHUNK, inlined

# A row of a rule holds the probability, an idle column, the shift and the scale.
RULE_COLUMNS = 4
# From this probability on, it is quicker to weigh every particle than to seek the colliders.
MANY = 0.4


@inner_kernel(owns_arrays=True)
def workspace() -> tuple[np.ndarray, np.ndarray, Indices, Indices]:
    """For each worker, room for a batch's draws and a chunk's cells; and the tickets."""
    workers = thread_count()
    lots = np.empty((workers, BATCH + CHUNK), np.int32)
    reals = np.empty((workers, 3, BATCH), np.float32)
    return lots, reals, np.empty((workers, 2 * CHUNK), np.uint32), new_tickets(workers)


@inlined
def highest_probability(rule: Array) -> float:
    highest = 0.0
    for row in range(len(rule)):
        highest = max(highest, rule[row, 0])
    return highest
