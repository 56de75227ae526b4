"""The two passes of a collision (see `collisions`): add up the colliders, then replace them.

A particle collides if floor(its cell's probability + its uniform draw) is 1. That factor weighs
every term, so the passes have no branches. Blocks and threads are those of `push`. Sums over
separate sets of particles add, and only the counter need know where a set begins.
"""

import numpy as np
from numba import get_num_threads, prange

from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.jit import kernel
from kinsim.numerics.lanes import (
    LANES,
    floor,
    gather_pair,
    load,
    load_rows,
    prefetch,
    repeat,
    scatter_pair,
    store,
    store_indices,
    take_ticket,
    total,
    trunc,
)
from kinsim.solvers.plasma.particles.draws import DRAWS, NORMAL, SPEED, UNIFORM, Counter, draw
from kinsim.solvers.plasma.particles.push import GAP, Pairs, add_blocks, block_size, clear
from kinsim.solvers.plasma.particles.transfers import CHUNK, gather, inner_kernel, locate

# A row of sums holds Σ 1, Σ v, Σ v² + w², Σ ξ and Σ ξ² + η² of the colliders, and an idle column.
SUM_COLUMNS = 6
# A row of a rule holds the probability, an idle column, the shift and the scale.
RULE_COLUMNS = 4

# Positions, velocities, and transverse speeds if there are any.
Phase = tuple[Array, Array, Array]


def kick_and_sum(
    phase: Phase,
    field: Array,
    kick: float,
    drift: float,
    rule: Array,
    counter: Counter,
) -> tuple[Array, Array]:
    """v += kick E(x). Then the sums of each cell's colliders, and Σ v and Σ v² + w² of all.

    The last two are NaN if a particle would run away in the `drift` that follows.
    """
    count, rows = phase[0].size, len(field)
    size = block_size(count, rows * SUM_COLUMNS)
    blocks, pairs = -(-count // size), tuple(range(0, field.shape[1], 2))
    tables, velocity = np.empty((blocks, rows + GAP, SUM_COLUMNS)), np.empty((blocks, 2))
    work = _workspace()
    _sum_blocks(*phase, field, pairs, float(kick), rule, counter, size, tables, velocity, *work)
    sums = np.zeros((rows, SUM_COLUMNS)), np.zeros(2)
    add_blocks(tables, velocity, float(drift), *sums)
    return sums


def replace(phase: Phase, rule: Array, counter: Counter) -> None:
    """Give each collider v = shift + scale ξ and w = scale η."""
    _replace_blocks(*phase, rule, counter, block_size(phase[0].size, 0), *_workspace())


def _workspace() -> tuple[Array, Indices, Indices]:
    """For each thread, room for a chunk's draws and cells; and the ticket counter."""
    threads = get_num_threads()
    cells = np.empty((threads, 2 * CHUNK), np.uint32)
    return np.zeros((threads, DRAWS + CHUNK)), cells, np.zeros(1, np.int64)


@kernel(parallel=True)
def _sum_blocks(
    x: Array,
    v: Array,
    w: Array,
    field: Array,
    pairs: Pairs,
    kick: float,
    rule: Array,
    counter: Counter,
    size: int,
    tables: Array,
    velocity: Array,
    draws: Array,
    cells: Indices,
    tickets: Indices,
) -> None:
    for thread in prange(len(draws)):
        drawn, cell = draws[thread], cells[thread]
        block = take_ticket(tickets)
        while block < len(tables):
            sums, momentum, energy = tables[block], 0.0, 0.0
            clear(sums)
            for chunk in range(block * size, min((block + 1) * size, x.size), CHUNK):
                draw(drawn, counter, chunk, w.size > 0)
                if chunk + CHUNK <= x.size:
                    part = _sum_chunk(x, v, w, chunk, field, pairs, kick, rule, drawn, cell, sums)
                else:
                    part = _sum_singly(x, v, w, chunk, field, kick, rule, drawn, sums)
                momentum, energy = momentum + part[0], energy + part[1]
            velocity[block, 0], velocity[block, 1] = momentum, energy
            block = take_ticket(tickets)


@inner_kernel
def _sum_singly(
    x: Array,
    v: Array,
    w: Array,
    chunk: int,
    field: Array,
    kick: float,
    rule: Array,
    drawn: Array,
    sums: Array,
) -> tuple[float, float]:
    """The pass in its plain form, for the particles that do not fill a chunk."""
    first = second = 0.0
    for i in range(x.size - chunk):
        row, s = locate(x[chunk + i], len(field) - 1)
        force = 0.0
        for p in range(field.shape[1] - 1, -1, -1):
            force = force * s + field[row, p]
        u = v[chunk + i] = v[chunk + i] + kick * force
        energy = u * u + (w[chunk + i] ** 2 if w.size else 0.0)
        first, second = first + u, second + energy
        if rule[row, 0] + drawn[UNIFORM + i] >= 1:
            xi, eta = drawn[NORMAL + i], drawn[SPEED + i]
            for column, term in enumerate((1.0, u, energy, xi, xi * xi + eta * eta)):
                sums[row, column] += term
    return first, second


@inner_kernel
def _sum_chunk(
    x: Array,
    v: Array,
    w: Array,
    chunk: int,
    field: Array,
    pairs: Pairs,
    kick: float,
    rule: Array,
    drawn: Array,
    cell: Indices,
    sums: Array,
) -> tuple[float, float]:
    """The same pass, four particles at a time."""
    first = second = repeat(0.0)
    for i in range(0, CHUNK, LANES):
        store_indices(cell, i, trunc(load(x, chunk + i)), len(field) - 1)
    for i in range(0, CHUNK, LANES):
        force = gather(field, 2 * len(pairs), cell, i, load(x, chunk + i))
        store(v, chunk + i, load(v, chunk + i) + repeat(kick) * force)
        probability, _ = gather_pair(rule, load_rows(cell, i, RULE_COLUMNS), 0)
        store(drawn, UNIFORM + i, floor(probability + load(drawn, UNIFORM + i)))
    for i in range(0, CHUNK, LANES):
        prefetch(x, chunk + 4 * CHUNK + i)
        prefetch(v, chunk + 4 * CHUNK + i)
        hit, u, xi = load(drawn, UNIFORM + i), load(v, chunk + i), load(drawn, NORMAL + i)
        energy, spread = u * u, xi * xi
        if w.size:
            speed, eta = load(w, chunk + i), load(drawn, SPEED + i)
            energy, spread = energy + speed * speed, spread + eta * eta
        first, second = first + u, second + energy
        rows = load_rows(cell, i, SUM_COLUMNS)
        scatter_pair(sums, rows, 0, hit, hit * u)
        scatter_pair(sums, rows, 2, hit * energy, hit * xi)
        scatter_pair(sums, rows, 4, hit * spread, repeat(0.0))
    return total(first), total(second)


@kernel(parallel=True)
def _replace_blocks(
    x: Array,
    v: Array,
    w: Array,
    rule: Array,
    counter: Counter,
    size: int,
    draws: Array,
    cells: Indices,
    tickets: Indices,
) -> None:
    for thread in prange(len(draws)):
        drawn, cell = draws[thread], cells[thread]
        start = take_ticket(tickets) * size
        while start < x.size:
            for chunk in range(start, min(start + size, x.size), CHUNK):
                draw(drawn, counter, chunk, w.size > 0)
                if chunk + CHUNK <= x.size:
                    _replace_chunk(x, v, w, chunk, rule, drawn, cell)
                else:
                    _replace_singly(x, v, w, chunk, rule, drawn)
            start = take_ticket(tickets) * size


@inner_kernel
def _replace_singly(x: Array, v: Array, w: Array, chunk: int, rule: Array, drawn: Array) -> None:
    for i in range(x.size - chunk):
        row, _ = locate(x[chunk + i], len(rule) - 1)
        if rule[row, 0] + drawn[UNIFORM + i] >= 1:
            v[chunk + i] = rule[row, 2] + rule[row, 3] * drawn[NORMAL + i]
            if w.size:
                w[chunk + i] = rule[row, 3] * drawn[SPEED + i]


@inner_kernel
def _replace_chunk(
    x: Array, v: Array, w: Array, chunk: int, rule: Array, drawn: Array, cell: Indices
) -> None:
    for i in range(0, CHUNK, LANES):
        store_indices(cell, i, trunc(load(x, chunk + i)), len(rule) - 1)
    for i in range(0, CHUNK, LANES):
        prefetch(x, chunk + 4 * CHUNK + i)
        prefetch(v, chunk + 4 * CHUNK + i)
        rows = load_rows(cell, i, RULE_COLUMNS)
        probability, _ = gather_pair(rule, rows, 0)
        shift, scale = gather_pair(rule, rows, 2)
        hit = floor(probability + load(drawn, UNIFORM + i))
        missed, fresh = repeat(1.0) - hit, shift + scale * load(drawn, NORMAL + i)
        store(v, chunk + i, missed * load(v, chunk + i) + hit * fresh)
        if w.size:
            store(w, chunk + i, missed * load(w, chunk + i) + hit * scale * load(drawn, SPEED + i))
