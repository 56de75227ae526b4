"""The first pass of `mixing`: kick all, and add up each cell's velocities and draws."""

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.compiled.lanes import (
    LANES,
    load,
    load_rows,
    load_widened,
    repeat,
    scatter,
)
from kinsim.compiled.tickets import next_block
from kinsim.compiled.vectors import prefetch, store
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.particles.blocks import GAP, add_blocks, block_size, clear
from kinsim.solvers.plasma.particles.collisions import colliders
from kinsim.solvers.plasma.particles.collisions.draws import BATCH, PER_LOT, Counter, draw_vectors
from kinsim.solvers.plasma.particles.collisions.mixing import (
    COUNT,
    CROSS,
    ENERGY,
    FIRST,
    PROBABILITY,
    SPARE,
    SQUARES,
    Batch,
    Velocities,
    note_rows,
    set_aside,
    subdivided,
)
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.push import PAIRS, Pairs
from kinsim.solvers.plasma.particles.transfers import CHUNK, gather, gather_one, inlined, locate

_IDLE = 2  # columns that fill a row of sums up to a multiple of four, as `scatter` likes it


def kick_and_sum_vectors(
    particles: Particles,
    axes: int,
    field: Array,
    stages: tuple[float, float],
    rule: Array,
    counter: Counter,
    picks: bool,
) -> tuple[Array, Array]:
    """As `sums.kick_and_sum`. `stages` are the kick, and the drift that will follow."""
    x, columns, (kick, drift) = particles.x, FIRST + 2 * axes, map(float, stages)
    given = x, particles.v, particles.w, particles.z, field, PAIRS[field.shape[1]], kick, drift
    size = block_size(x.size, len(rule) * columns)
    sums, velocity = _sum_blocks(*given, rule, counter, picks, columns + _IDLE, size)
    return sums[:-SPARE, :columns].copy(), velocity


@kernel(parallel=True)
def _sum_blocks(
    x: Array,
    v: Array,
    w: Array,
    z: Array,
    field: Array,
    pairs: Pairs,
    kick: float,
    drift: float,
    rule: Array,
    counter: Counter,
    picks: bool,
    columns: int,
    size: int,
) -> tuple[Array, Array]:
    blocks, parts = -(-x.size // size), (len(rule) - 1) // (len(field) - 1)
    how = parts, rule, subdivided(field, kick, parts), pairs, picks
    tables = np.empty((blocks, len(rule) + SPARE + GAP, columns))
    velocity = np.empty((blocks, 2))
    lots, reals, rows, tickets = colliders.workspace()
    for worker in prange(len(tickets)):
        batch = lots[worker][:BATCH], reals[worker, 0], reals[worker, 1], reals[worker, 2]
        cell = rows[worker]
        block = next_block(tickets, worker, blocks)
        while block < blocks:
            start, sums = block * size, tables[block]
            clear(sums)
            stop = min(start + size, x.size)
            _sum_block(x, (v, w, z), start, stop, how, batch, counter, cell, sums)
            velocity[block, 0], velocity[block, 1] = _totals(sums)
            block = next_block(tickets, worker, blocks)
    return add_blocks(tables, velocity, drift)


@inlined
def _sum_block(
    x: Array,
    v: Velocities,
    start: int,
    stop: int,
    how: tuple[int, Array, Array, Pairs, bool],
    batch: Batch,
    counter: Counter,
    cell: Indices,
    sums: Array,
) -> None:
    parts, rule, kicks, pairs, picks = how
    for chunk in range(start, stop, CHUNK):
        at = (chunk - start) % BATCH
        if at == 0:
            draw_vectors(batch, counter, chunk, picks, 3 if v[2].size else 1)
        if chunk + CHUNK > stop:
            _sum_singly(x, v, chunk, parts, kicks, rule, batch, at, picks, sums)
            continue
        note_rows(x, chunk, parts, rule, cell)
        _kick(x, v[0], chunk, parts, kicks, pairs, cell)
        if picks:
            set_aside(rule, batch, at, cell)
        if v[2].size:
            _sum_three(v, chunk, batch, at, cell, sums)
        else:
            _sum_one(v[0], chunk, batch[1], at, cell, sums)


@inlined
def _totals(sums: Array) -> tuple[float, float]:
    """Σ v_x and Σ |v|². Every particle is in some row."""
    momentum = energy = 0.0
    for row in range(len(sums)):
        momentum, energy = momentum + sums[row, FIRST], energy + sums[row, ENERGY]
    return momentum, energy


@inlined
def _sum_singly(
    x: Array,
    v: Velocities,
    chunk: int,
    parts: int,
    kicks: Array,
    rule: Array,
    batch: Batch,
    at: int,
    picks: bool,
    sums: Array,
) -> None:
    """For the particles that do not fill a chunk."""
    lots, normals = batch[0], batch[1:]
    for i in range(chunk, x.size):
        (row, t), j = locate(parts * x[i], len(rule) - 1), at + i - chunk
        v[0][i] += gather_one(kicks, row, t)
        if picks and rule[row, PROBABILITY] + PER_LOT * lots[j] < 1:
            row = len(rule)
        sums[row, COUNT] += 1
        for axis in range(3 if v[2].size else 1):
            u, xi = v[axis][i], np.float64(normals[axis][j])
            sums[row, CROSS] += u * xi
            sums[row, ENERGY] += u * u
            sums[row, SQUARES] += xi * xi
            sums[row, FIRST + 2 * axis] += u
            sums[row, FIRST + 2 * axis + 1] += xi


@inlined
def _kick(
    x: Array, v: Array, chunk: int, parts: int, kicks: Array, pairs: Pairs, cell: Indices
) -> None:
    for i in range(0, CHUNK, LANES):
        prefetch(x, chunk + 4 * CHUNK + i)
        prefetch(v, chunk + 4 * CHUNK + i)
        rows = load_rows(cell, i, 2 * len(pairs))
        kick = gather(kicks, 2 * len(pairs), rows, repeat(parts) * load(x, chunk + i))
        store(v, chunk + i, load(v, chunk + i) + kick)


@inlined
def _sum_one(
    v: Array, chunk: int, normals: np.ndarray, at: int, cell: Indices, sums: Array
) -> None:
    for i in range(0, CHUNK, LANES):
        u, xi = load(v, chunk + i), load_widened(normals, at + i)
        rows = load_rows(cell, i, FIRST + 2 + _IDLE)
        scatter(sums, rows, COUNT, (repeat(1.0), u * xi, u * u, xi * xi))
        scatter(sums, rows, FIRST, (u, xi))


@inlined
def _sum_three(
    velocities: Velocities, chunk: int, batch: Batch, at: int, cell: Indices, sums: Array
) -> None:
    v, w, z = velocities
    for i in range(0, CHUNK, LANES):
        here, j, rows = chunk + i, at + i, load_rows(cell, i, FIRST + 6 + _IDLE)
        prefetch(w, here + 4 * CHUNK)
        prefetch(z, here + 4 * CHUNK)
        a, b, c = load(v, here), load(w, here), load(z, here)
        p, q, r = load_widened(batch[1], j), load_widened(batch[2], j), load_widened(batch[3], j)
        scatter(sums, rows, FIRST, (a, p, b, q))
        scatter(sums, rows, FIRST + 4, (c, r))
        energy, squares = a * a + b * b + c * c, p * p + q * q + r * r
        scatter(sums, rows, COUNT, (repeat(1.0), a * p + b * q + c * r, energy, squares))
