"""Mix each velocity with a normal draw ξ, and keep the momentum and energy of every cell:

    v ← shift + kept v + scale ξ,    for one or three signed components

`mixing_sums` adds up each cell's v and ξ, `restoring` finds its numbers, and `mix` draws the same ξ
again. A rule may cut each cell of the field into equal parts, which are then the cells meant here.
With three components a rule can have `picks`: only colliders then take part (see `colliders`).
"""

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.compiled.quads import (
    QUAD,
    Quad,
    floor,
    gather_pair,
    load,
    load_rows,
    load_widened,
    prefetch,
    repeat,
    store,
    store_indices,
    take_ticket,
)
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.particles.blocks import WORKERS, block_size
from kinsim.solvers.plasma.particles.collisions import colliders
from kinsim.solvers.plasma.particles.collisions.draws import BATCH, PER_LOT, Counter, draw_vectors
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.transfers import CHUNK, inlined, locate

# The columns of a rule. There is a shift for each axis.
KEPT, SCALE, SHIFT, PROBABILITY, RULE_COLUMNS = 0, 1, 2, 5, 6
# The columns of the sums: 1, v·ξ, |v|² and |ξ|², and then v and ξ for each axis.
COUNT, CROSS, ENERGY, SQUARES, FIRST = 0, 1, 2, 3, 4

Velocities = tuple[Array, Array, Array]
# A batch's lots, and its normals along each axis.
Batch = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def mix(particles: Particles, cells: int, rule: Array, counter: Counter, picks: bool) -> None:
    x, parts = particles.x, (len(rule) - 1) / cells
    given = x, particles.v, particles.w, particles.z, parts, rule, counter, picks
    _mix_blocks(*given, block_size(x.size, 0), WORKERS)


@kernel(parallel=True)
def _mix_blocks(
    x: Array,
    v: Array,
    w: Array,
    z: Array,
    parts: float,
    rule: Array,
    counter: Counter,
    picks: bool,
    size: int,
    workers: int,
) -> None:
    lots, reals, rows, tickets = colliders.workspace(workers)
    for worker in prange(workers):
        batch = lots[worker][:BATCH], reals[worker, 0], reals[worker, 1], reals[worker, 2]
        cell, start = rows[worker], take_ticket(tickets) * size
        while start < x.size:
            for chunk in range(start, min(start + size, x.size), CHUNK):
                at = (chunk - start) % BATCH
                if at == 0:
                    draw_vectors(batch, counter, chunk, picks, 3 if z.size else 1)
                if chunk + CHUNK <= x.size:
                    _mix_chunk(x, (v, w, z), chunk, parts, rule, batch, at, picks, cell)
                else:
                    _mix_singly(x, (v, w, z), chunk, parts, rule, batch, at, picks)
            start = take_ticket(tickets) * size


@inlined
def picked(probability: Quad, lots: np.ndarray, at: int) -> Quad:
    """1 for those of four particles that collide, and 0 for the rest."""
    return floor(probability + repeat(PER_LOT) * load_widened(lots, at))


@inlined
def _mix_singly(
    x: Array,
    v: Velocities,
    chunk: int,
    parts: float,
    rule: Array,
    batch: Batch,
    at: int,
    picks: bool,
) -> None:
    lots, normals = batch[0], batch[1:]
    for i in range(chunk, x.size):
        own, j = rule[locate(parts * x[i], len(rule) - 1)[0]], at + i - chunk
        if not picks or own[PROBABILITY] + PER_LOT * lots[j] >= 1:
            for axis in range(3 if v[2].size else 1):
                fresh = own[SHIFT + axis] + own[SCALE] * normals[axis][j]
                v[axis][i] = fresh + own[KEPT] * v[axis][i]


@inlined
def _mix_chunk(
    x: Array,
    velocities: Velocities,
    chunk: int,
    parts: float,
    rule: Array,
    batch: Batch,
    at: int,
    picks: bool,
    cell: Indices,
) -> None:
    (v, w, z), (lots, xi, eta, zeta) = velocities, batch
    for i in range(0, CHUNK, QUAD):
        store_indices(cell, i, repeat(parts) * load(x, chunk + i), len(rule) - 1)
    for i in range(0, CHUNK, QUAD):
        here, rows = chunk + i, load_rows(cell, i, RULE_COLUMNS)
        prefetch(x, here + 4 * CHUNK)
        prefetch(v, here + 4 * CHUNK)
        kept, scale = gather_pair(rule, rows, KEPT)
        along_x, along_y = gather_pair(rule, rows, SHIFT)
        if z.size:
            prefetch(w, here + 4 * CHUNK)
            prefetch(z, here + 4 * CHUNK)
            along_z, probability = gather_pair(rule, rows, SHIFT + 2)
            if picks:
                hit = picked(probability, lots, at + i)
                kept, scale = repeat(1.0) - hit + hit * kept, hit * scale
                along_x, along_y, along_z = hit * along_x, hit * along_y, hit * along_z
            store(w, here, along_y + kept * load(w, here) + scale * load_widened(eta, at + i))
            store(z, here, along_z + kept * load(z, here) + scale * load_widened(zeta, at + i))
        store(v, here, along_x + kept * load(v, here) + scale * load_widened(xi, at + i))
