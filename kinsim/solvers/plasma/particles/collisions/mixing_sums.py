"""The first pass of `mixing`: kick all, and add up each cell's velocities and draws."""

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.compiled.quads import (
    QUAD,
    gather_pair,
    load,
    load_rows,
    load_widened,
    prefetch,
    repeat,
    scatter_pair,
    store_indices,
    take_ticket,
    total,
)
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.particles.blocks import GAP, WORKERS, add_blocks, block_size, clear
from kinsim.solvers.plasma.particles.collisions import colliders
from kinsim.solvers.plasma.particles.collisions.draws import BATCH, PER_LOT, Counter, draw_vectors
from kinsim.solvers.plasma.particles.collisions.mixing import (
    COUNT,
    CROSS,
    ENERGY,
    FIRST,
    PROBABILITY,
    RULE_COLUMNS,
    SQUARES,
    Batch,
    Velocities,
    picked,
)
from kinsim.solvers.plasma.particles.collisions.sums import kick_chunk, kick_singly
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.push import PAIRS, Pairs
from kinsim.solvers.plasma.particles.transfers import CHUNK, inlined, locate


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
    return _sum_blocks(*given, rule, counter, picks, columns, size, WORKERS)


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
    workers: int,
) -> tuple[Array, Array]:
    blocks, parts = -(-x.size // size), (len(rule) - 1) / (len(field) - 1)
    tables, velocity = np.empty((blocks, len(rule) + GAP, columns)), np.empty((blocks, 2))
    lots, reals, rows, tickets = colliders.workspace(workers)
    for worker in prange(workers):
        batch = lots[worker][:BATCH], reals[worker, 0], reals[worker, 1], reals[worker, 2]
        cell, block = rows[worker], take_ticket(tickets)
        while block < len(tables):
            start, sums, momentum, energy = block * size, tables[block], 0.0, 0.0
            clear(sums)
            for chunk in range(start, min(start + size, x.size), CHUNK):
                at = (chunk - start) % BATCH
                if at == 0:
                    draw_vectors(batch, counter, chunk, picks, 3 if z.size else 1)
                if chunk + CHUNK > x.size:
                    part = kick_singly(x, v, w, chunk, field, kick, cell)
                    energy += _sum_singly(x, (v, w, z), chunk, parts, rule, batch, at, picks, sums)
                else:
                    part = kick_chunk(x, v, w, chunk, field, pairs, kick, cell)
                    for i in range(0, CHUNK, QUAD):
                        store_indices(cell, i, repeat(parts) * load(x, chunk + i), len(rule) - 1)
                    if z.size:
                        energy += _sum_three((v, w, z), chunk, rule, batch, at, picks, cell, sums)
                    else:
                        _sum_one(v, chunk, batch[1], at, cell, sums)
                momentum, energy = momentum + part[0], energy + part[1]
            velocity[block, 0], velocity[block, 1] = momentum, energy
            block = take_ticket(tickets)
    return add_blocks(tables, velocity, drift)


@inlined
def _sum_singly(
    x: Array,
    v: Velocities,
    chunk: int,
    parts: float,
    rule: Array,
    batch: Batch,
    at: int,
    picks: bool,
    sums: Array,
) -> float:
    """For the particles that do not fill a chunk. Gives Σ v_z² of all."""
    lots, normals, along_z = batch[0], batch[1:], 0.0
    for i in range(chunk, x.size):
        row, j = locate(parts * x[i], len(rule) - 1)[0], at + i - chunk
        along_z += v[2][i] ** 2 if v[2].size else 0.0
        if not picks or rule[row, PROBABILITY] + PER_LOT * lots[j] >= 1:
            sums[row, COUNT] += 1
            for axis in range(3 if v[2].size else 1):
                u, xi = v[axis][i], np.float64(normals[axis][j])
                sums[row, CROSS] += u * xi
                sums[row, ENERGY] += u * u
                sums[row, SQUARES] += xi * xi
                sums[row, FIRST + 2 * axis] += u
                sums[row, FIRST + 2 * axis + 1] += xi
    return along_z


@inlined
def _sum_one(
    v: Array, chunk: int, normals: np.ndarray, at: int, cell: Indices, sums: Array
) -> None:
    for i in range(0, CHUNK, QUAD):
        u, xi, rows = (
            load(v, chunk + i),
            load_widened(normals, at + i),
            load_rows(cell, i, FIRST + 2),
        )
        scatter_pair(sums, rows, COUNT, repeat(1.0), u * xi)
        scatter_pair(sums, rows, ENERGY, u * u, xi * xi)
        scatter_pair(sums, rows, FIRST, u, xi)


@inlined
def _sum_three(
    velocities: Velocities,
    chunk: int,
    rule: Array,
    batch: Batch,
    at: int,
    picks: bool,
    cell: Indices,
    sums: Array,
) -> float:
    """Gives Σ v_z² of all."""
    (v, w, z), along_z = velocities, repeat(0.0)
    for i in range(0, CHUNK, QUAD):
        here, j, hit = chunk + i, at + i, repeat(1.0)
        prefetch(w, here + 4 * CHUNK)
        prefetch(z, here + 4 * CHUNK)
        a, b, c = load(v, here), load(w, here), load(z, here)
        p, q, r = load_widened(batch[1], j), load_widened(batch[2], j), load_widened(batch[3], j)
        along_z = along_z + c * c
        if picks:
            _, probability = gather_pair(rule, load_rows(cell, i, RULE_COLUMNS), PROBABILITY - 1)
            hit = picked(probability, batch[0], j)
            a, b, c, p, q, r = hit * a, hit * b, hit * c, hit * p, hit * q, hit * r
        rows = load_rows(cell, i, FIRST + 6)
        scatter_pair(sums, rows, COUNT, hit, a * p + b * q + c * r)
        scatter_pair(sums, rows, ENERGY, a * a + b * b + c * c, p * p + q * q + r * r)
        scatter_pair(sums, rows, FIRST, a, p)
        scatter_pair(sums, rows, FIRST + 2, b, q)
        scatter_pair(sums, rows, FIRST + 4, c, r)
    return total(along_z)
