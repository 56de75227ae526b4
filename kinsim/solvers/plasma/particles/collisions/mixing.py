"""Mix each velocity with a normal draw ξ, and keep the momentum and energy of every cell:

    v ← shift + kept v + scale ξ,    for one or three signed components

`mixing_sums` adds up each cell's v and ξ, `restoring` finds its numbers, and `mix` draws the same ξ
again. A rule may cut each cell of the field into equal parts, which are then the cells meant here.
With three components a rule can have `picks`: only colliders then take part (see `colliders`).
"""

import functools
import math

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.compiled.lanes import (
    LANES,
    floor,
    gather_pair,
    load,
    load_rows,
    load_widened,
    repeat,
    store_indices,
    trunc,
)
from kinsim.compiled.vectors import prefetch, store, take_ticket
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.particles.blocks import WORKERS, block_size
from kinsim.solvers.plasma.particles.collisions import colliders
from kinsim.solvers.plasma.particles.collisions.draws import BATCH, PER_LOT, Counter, draw_vectors
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.transfers import CHUNK, gather_one, inlined, locate

# The columns of a rule. There is a shift for each axis.
KEPT, SCALE, SHIFT, PROBABILITY, RULE_COLUMNS = 0, 1, 2, 5, 6
# The columns of the sums: 1, v·ξ, |v|² and |ξ|², and then v and ξ for each axis.
COUNT, CROSS, ENERGY, SQUARES, FIRST = 0, 1, 2, 3, 4
SPARE = 8  # rows (see `note_rows`)
# `mix` rearranges a rule: kept and scale, the two shifts across x, and a polynomial along it.
_ACROSS, _ALONG_X, _TABLE_COLUMNS = 2, 4, 8

Velocities = tuple[Array, Array, Array]
# A batch's lots, and its normals along each axis.
Batch = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def mix(
    particles: Particles,
    cells: int,
    rule: Array,
    counter: Counter,
    picks: bool,
    kick: Array | None = None,
) -> None:
    """`kick` is a table of polynomials (see `splines`), to be added to v_x after the mixing.

    It joins the shift, which spares a second look-up for each particle. It excludes `picks`.
    """
    x, parts, rows = particles.x, (len(rule) - 1) // cells, len(rule)
    table = np.zeros((rows + SPARE, _TABLE_COLUMNS))
    table[:rows, : _ALONG_X + 1] = rule[:, (KEPT, SCALE, SHIFT + 1, SHIFT + 2, SHIFT)]
    table[rows:, KEPT], terms = 1.0, 0 if kick is None else kick.shape[1]
    if kick is not None:
        own = np.einsum("cp,jpq->cjq", kick, _within_parts(parts, terms))
        table[:rows, _ALONG_X : _ALONG_X + terms] += own.reshape(-1, terms)[:rows]
    given = x, particles.v, particles.w, particles.z, float(parts), rule, table, terms > 2
    _mix_blocks(*given, counter, picks, block_size(x.size, 0), WORKERS)


@functools.cache
def _within_parts(parts: int, terms: int) -> Array:
    """At [j, p, q], the factor of t^q in s^p, where s = (j + t) / parts."""
    factors = np.zeros((parts, terms, terms))
    for j, p, q in np.ndindex(factors.shape):
        factors[j, p, q] = math.comb(p, q) * j ** max(p - q, 0) / parts**p
    return factors


@kernel(parallel=True)
def _mix_blocks(
    x: Array,
    v: Array,
    w: Array,
    z: Array,
    parts: float,
    rule: Array,
    table: Array,
    cubic: bool,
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
                    note_rows(x, chunk, parts, rule, batch[0][at:], picks, cell)
                    _mix_chunk(x, (v, w, z), chunk, parts, table, cubic, batch, at, cell)
                else:
                    _mix_singly(x, (v, w, z), chunk, parts, rule, table, batch, at, picks)
            start = take_ticket(tickets) * size


@inlined
def note_rows(
    x: Array, chunk: int, parts: float, rule: Array, lots: Indices, picks: bool, cell: Indices
) -> None:
    """The rows of a chunk. Those that do not collide get one of the `SPARE` rows after the cells.

    The passes then treat all alike. With one spare row, each sum would wait for the last.
    """
    last = len(rule) - 1
    for i in range(0, CHUNK, LANES):
        store_indices(cell, i, repeat(parts) * load(x, chunk + i), last)
    if picks:
        for i in range(0, CHUNK, LANES):
            _, probability = gather_pair(rule, load_rows(cell, i, RULE_COLUMNS), PROBABILITY - 1)
            share = repeat(PER_LOT) * load_widened(lots, i)
            hit, spare = floor(probability + share), repeat(last + 1) + repeat(SPARE) * share
            row = hit * load_widened(cell.view(np.int32), i) + (repeat(1.0) - hit) * spare
            store_indices(cell, i, row, last + SPARE)


@inlined
def _mix_singly(
    x: Array,
    v: Velocities,
    chunk: int,
    parts: float,
    rule: Array,
    table: Array,
    batch: Batch,
    at: int,
    picks: bool,
) -> None:
    lots, normals = batch[0], batch[1:]
    for i in range(chunk, x.size):
        (row, t), j = locate(parts * x[i], len(rule) - 1), at + i - chunk
        if not picks or rule[row, PROBABILITY] + PER_LOT * lots[j] >= 1:
            along_x = gather_one(table[:, _ALONG_X:], row, t)
            for axis in range(3 if v[2].size else 1):
                shift = rule[row, SHIFT + axis] if axis else along_x
                fresh = shift + rule[row, SCALE] * normals[axis][j]
                v[axis][i] = fresh + rule[row, KEPT] * v[axis][i]


@inlined
def _mix_chunk(
    x: Array,
    velocities: Velocities,
    chunk: int,
    parts: float,
    table: Array,
    cubic: bool,
    batch: Batch,
    at: int,
    cell: Indices,
) -> None:
    (v, w, z), (xi, eta, zeta) = velocities, batch[1:]
    for i in range(0, CHUNK, LANES):
        here, rows = chunk + i, load_rows(cell, i, _TABLE_COLUMNS)
        prefetch(x, here + 4 * CHUNK)
        prefetch(v, here + 4 * CHUNK)
        place = repeat(parts) * load(x, here)
        t = place - trunc(place)
        kept, scale = gather_pair(table, rows, KEPT)
        constant, slope = gather_pair(table, rows, _ALONG_X)
        if cubic:
            second, third = gather_pair(table, rows, _ALONG_X + 2)
            slope = slope + t * (second + t * third)
        fresh = constant + scale * load_widened(xi, at + i)
        store(v, here, fresh + kept * load(v, here) + t * slope)
        if z.size:
            prefetch(w, here + 4 * CHUNK)
            prefetch(z, here + 4 * CHUNK)
            along_y, along_z = gather_pair(table, rows, _ACROSS)
            store(w, here, along_y + kept * load(w, here) + scale * load_widened(eta, at + i))
            store(z, here, along_z + kept * load(z, here) + scale * load_widened(zeta, at + i))
