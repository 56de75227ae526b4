"""The first pass of a collision (see `colliders`): kick all, and add up the colliders."""

import numpy as np
from numba import prange
from numba.cpython.unsafe.numbers import trailing_zeros

from kinsim.compiled.jit import kernel
from kinsim.compiled.lanes import (
    LANES,
    floor,
    gather_pair,
    load,
    load_rows,
    load_widened,
    repeat,
    scatter,
    store_indices,
)
from kinsim.compiled.tickets import next_block
from kinsim.compiled.vectors import prefetch, store, total
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.particles.blocks import GAP, add_blocks, block_size, clear
from kinsim.solvers.plasma.particles.collisions import colliders, draws
from kinsim.solvers.plasma.particles.push import PAIRS, Pairs, Phase
from kinsim.solvers.plasma.particles.transfers import CHUNK, gather, gather_one, inlined, locate

# A row of sums holds Σ 1, Σ v, Σ v² + w², Σ ξ and Σ ξ² + η² of the colliders.
# Idle columns keep its first four within one cache line.
SUM_COLUMNS = 8


def kick_and_sum(
    phase: Phase,
    field: Array,
    kick: float,
    drift: float,
    rule: Array,
    counter: draws.Counter,
) -> tuple[Array, Array]:
    """v += kick E(x). Then the sums of each cell's colliders, and Σ v and Σ v² + w² of all.

    The last two are NaN if a particle would run away in the `drift` that follows.
    """
    size, pairs = block_size(phase[0].size, len(field) * SUM_COLUMNS), PAIRS[field.shape[1]]
    return _sum_blocks(*phase, field, pairs, float(kick), float(drift), rule, counter, size)


@kernel(parallel=True)
def _sum_blocks(
    x: Array,
    v: Array,
    w: Array,
    field: Array,
    pairs: Pairs,
    kick: float,
    drift: float,
    rule: Array,
    counter: draws.Counter,
    size: int,
) -> tuple[Array, Array]:
    blocks, highest = -(-x.size // size), colliders.highest_probability(rule)
    tables, velocity = np.empty((blocks, len(field) + GAP, SUM_COLUMNS)), np.empty((blocks, 2))
    lots, reals, rows, tickets = colliders.workspace()
    for worker in prange(len(tickets)):
        batch, cell = (
            (lots[worker][: draws.BATCH], reals[worker, 0], reals[worker, 1]),
            rows[worker],
        )
        block = next_block(tickets, worker, blocks)
        while block < blocks:
            start, sums, momentum, energy = block * size, tables[block], 0.0, 0.0
            clear(sums)
            for chunk in range(start, min(start + size, x.size), CHUNK):
                drawn = draws.chunk_draws(batch, counter, start, chunk, w.size > 0)
                count = min(x.size - chunk, CHUNK)
                if count == CHUNK:
                    part = _kick_chunk(x, v, w, chunk, field, pairs, kick, cell)
                else:
                    part = _kick_singly(x, v, w, chunk, field, kick, cell)
                momentum, energy = momentum + part[0], energy + part[1]
                if count == CHUNK and highest >= colliders.MANY:
                    _sum_many(v, w, chunk, rule, drawn, cell, sums)
                else:
                    flags = draws.candidates(drawn[0], highest, count)
                    _sum_few(v, w, chunk, flags, rule, drawn, cell, sums)
            velocity[block, 0], velocity[block, 1] = momentum, energy
            block = next_block(tickets, worker, blocks)
    return add_blocks(tables, velocity, drift)


@inlined
def _kick_singly(
    x: Array, v: Array, w: Array, chunk: int, field: Array, kick: float, cell: Indices
) -> tuple[float, float]:
    """Kick the particles that do not fill a chunk, note their cells, and sum v and v² + w²."""
    first = second = 0.0
    for i in range(chunk, x.size):
        row, s = locate(x[i], len(field) - 1)
        cell[i - chunk] = row
        v[i] += kick * gather_one(field, row, s)
        first, second = first + v[i], second + v[i] * v[i] + (w[i] * w[i] if w.size else 0.0)
    return first, second


@inlined
def _kick_chunk(
    x: Array, v: Array, w: Array, chunk: int, field: Array, pairs: Pairs, kick: float, cell: Indices
) -> tuple[float, float]:
    """The same for a whole chunk, a vector of particles at a time."""
    first = second = repeat(0.0)
    for i in range(0, CHUNK, LANES):
        store_indices(cell, i, load(x, chunk + i), len(field) - 1, 1)
    for i in range(0, CHUNK, LANES):
        prefetch(x, chunk + 4 * CHUNK + i)
        prefetch(v, chunk + 4 * CHUNK + i)
        rows = load_rows(cell, i, 2 * len(pairs))
        force = gather(field, 2 * len(pairs), rows, load(x, chunk + i))
        u = load(v, chunk + i) + repeat(kick) * force
        store(v, chunk + i, u)
        first, second = first + u, second + u * u
        if w.size:
            second = second + load(w, chunk + i) * load(w, chunk + i)
    return total(first), total(second)


@inlined
def _sum_few(
    v: Array,
    w: Array,
    chunk: int,
    flags: np.uint64,
    rule: Array,
    drawn: draws.Draws,
    cell: Indices,
    sums: Array,
) -> None:
    lots, normals, speeds = drawn
    while flags:
        i = trailing_zeros(flags)
        flags &= flags - np.uint64(1)
        row, particle = cell[i], np.uint64(chunk) + i
        if rule[row, 0] + draws.PER_LOT * lots[i] >= 1:
            u, xi = v[particle], np.float64(normals[i])
            speed, eta = (w[particle], np.float64(speeds[i])) if w.size else (0.0, 0.0)
            sums[row, 0] += 1
            sums[row, 1] += u
            sums[row, 2] += u * u + speed * speed
            sums[row, 3] += xi
            sums[row, 4] += xi * xi + eta * eta


@inlined
def _sum_many(
    v: Array, w: Array, chunk: int, rule: Array, drawn: draws.Draws, cell: Indices, sums: Array
) -> None:
    lots, normals, speeds = drawn
    for i in range(0, CHUNK, LANES):
        probability, _ = gather_pair(rule, load_rows(cell, i, colliders.RULE_COLUMNS), 0)
        hit = floor(probability + repeat(draws.PER_LOT) * load_widened(lots, i))
        u, xi = load(v, chunk + i), load_widened(normals, i)
        energy, spread = u * u, xi * xi
        if w.size:
            speed, eta = load(w, chunk + i), load_widened(speeds, i)
            energy, spread = energy + speed * speed, spread + eta * eta
        rows = load_rows(cell, i, SUM_COLUMNS)
        scatter(sums, rows, 0, (hit, hit * u, hit * energy, hit * xi))
        scatter(sums, rows, 4, (hit * spread, repeat(0.0)))
