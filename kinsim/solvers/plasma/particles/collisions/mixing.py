"""Mix each velocity with a normal draw ξ, and keep the momentum and energy of every cell:

    v ← shift + kept v + scale ξ,    for one or three signed components

`mixing_sums` adds up each cell's v and ξ, `restoring` finds its numbers, and `mix` draws the same ξ
again. A rule may cut each cell of the field into equal parts, which are then the cells meant here.
With three components a rule can have `picks`: only colliders then take part (see `colliders`).
"""

import numpy as np
from numba import prange

from kinsim.compiled.jit import inner_kernel, kernel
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
from kinsim.compiled.tickets import next_block
from kinsim.compiled.vectors import prefetch, store
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.particles.blocks import block_size, clear
from kinsim.solvers.plasma.particles.collisions import colliders
from kinsim.solvers.plasma.particles.collisions.draws import BATCH, PER_LOT, Counter, draw_vectors
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.transfers import CHUNK, gather_one, inlined, locate

# The columns of a rule. There is a shift for each axis.
KEPT, SCALE, SHIFT, PROBABILITY, RULE_COLUMNS = 0, 1, 2, 5, 6
# The columns of the sums: 1, v·ξ, |v|² and |ξ|², and then v and ξ for each axis.
COUNT, CROSS, ENERGY, SQUARES, FIRST = 0, 1, 2, 3, 4
SPARE = 8  # rows (see `set_aside`)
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
    field: Array | None = None,
    kick: float = 0.0,
) -> None:
    """Mix, and then v_x += kick E(x). A rule with `picks` takes no kick.

    The kick joins the shift along x, which spares a second look-up for each particle.
    """
    field = np.zeros((cells + 1, 2)) if field is None else field
    given = particles.x, particles.v, particles.w, particles.z, rule, counter, picks
    _mix_blocks(*given, field, float(kick), block_size(particles.x.size, 0))


@inner_kernel(owns_arrays=True)
def subdivided(field: Array, factor: float, parts: int) -> Array:
    """The table (see `splines`) of `factor` times the field, with each cell cut into parts."""
    terms = field.shape[1]
    table = np.empty(((len(field) - 1) * parts + 1, terms))
    for row in range(len(table)):
        for p in range(terms):
            table[row, p] = factor * field[row // parts, p] / parts**p
        for lowest in range(terms - 1):  # Horner's shift of the origin to the part's left edge
            for p in range(terms - 2, lowest - 1, -1):
                table[row, p] += row % parts * table[row, p + 1]
    return table


@inner_kernel(owns_arrays=True)
def _rearranged(rule: Array, kicks: Array) -> Array:
    table = np.empty((len(rule) + SPARE, _TABLE_COLUMNS))
    clear(table)
    for row in range(len(rule)):
        table[row, KEPT], table[row, SCALE] = rule[row, KEPT], rule[row, SCALE]
        table[row, _ACROSS], table[row, _ACROSS + 1] = rule[row, SHIFT + 1], rule[row, SHIFT + 2]
        for p in range(kicks.shape[1]):
            table[row, _ALONG_X + p] = kicks[row, p]
        table[row, _ALONG_X] += rule[row, SHIFT]
    for row in range(len(rule), len(table)):
        table[row, KEPT] = 1.0
    return table


@kernel(parallel=True)
def _mix_blocks(
    x: Array,
    v: Array,
    w: Array,
    z: Array,
    rule: Array,
    counter: Counter,
    picks: bool,
    field: Array,
    kick: float,
    size: int,
) -> None:
    blocks = -(-x.size // size)
    parts, cubic = (len(rule) - 1) // (len(field) - 1), field.shape[1] == 4
    how = parts, rule, _rearranged(rule, subdivided(field, kick, parts)), cubic, picks
    lots, reals, rows, tickets = colliders.workspace()
    for worker in prange(len(tickets)):
        batch = lots[worker][:BATCH], reals[worker, 0], reals[worker, 1], reals[worker, 2]
        cell = rows[worker]
        block = next_block(tickets, worker, blocks)
        while block < blocks:
            start = block * size
            stop = min(start + size, x.size)
            _mix_block(x, (v, w, z), start, stop, how, batch, counter, cell)
            block = next_block(tickets, worker, blocks)


@inlined
def _mix_block(
    x: Array,
    v: Velocities,
    start: int,
    stop: int,
    how: tuple[int, Array, Array, bool, bool],
    batch: Batch,
    counter: Counter,
    cell: Indices,
) -> None:
    parts, rule, table, cubic, picks = how
    for chunk in range(start, stop, CHUNK):
        at = (chunk - start) % BATCH
        if at == 0:
            draw_vectors(batch, counter, chunk, picks, 3 if v[2].size else 1)
        if chunk + CHUNK <= stop:
            note_rows(x, chunk, parts, rule, cell)
            if picks:
                set_aside(rule, batch, at, cell)
            _mix_chunk(x, v, chunk, parts, table, cubic, batch, at, cell)
        else:
            _mix_singly(x, v, chunk, parts, rule, table, batch, at, picks)


@inlined
def note_rows(x: Array, chunk: int, parts: int, rule: Array, cell: Indices) -> None:
    for i in range(0, CHUNK, LANES):
        store_indices(cell, i, repeat(parts) * load(x, chunk + i), len(rule) - 1, 1)


@inlined
def set_aside(rule: Array, batch: Batch, at: int, cell: Indices) -> None:
    """Give those that do not collide one of the `SPARE` rows after the cells.

    The passes then treat all alike. With one spare row, each sum would wait for the last.
    """
    for i in range(0, CHUNK, LANES):
        _, probability = gather_pair(rule, load_rows(cell, i, RULE_COLUMNS), PROBABILITY - 1)
        share = repeat(PER_LOT) * load_widened(batch[0], at + i)
        hit, spare = floor(probability + share), repeat(len(rule)) + repeat(SPARE) * share
        row = hit * load_widened(cell.view(np.int32), i) + (repeat(1.0) - hit) * spare
        store_indices(cell, i, row, len(rule) + SPARE - 1, 1)


@inlined
def _mix_singly(
    x: Array,
    v: Velocities,
    chunk: int,
    parts: int,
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
    parts: int,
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
