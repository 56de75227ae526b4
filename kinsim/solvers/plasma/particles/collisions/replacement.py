"""The second pass of a collision (see `colliders`): give the colliders their new velocities."""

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
    store_indices,
)
from kinsim.compiled.tickets import next_block
from kinsim.compiled.vectors import prefetch, store
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.particles.blocks import block_size
from kinsim.solvers.plasma.particles.collisions import colliders, draws
from kinsim.solvers.plasma.particles.push import Phase
from kinsim.solvers.plasma.particles.transfers import CHUNK, inlined, locate


def replace(phase: Phase, rule: Array, counter: draws.Counter) -> None:
    """Give each collider v = shift + scale ξ and w = scale η."""
    _replace_blocks(*phase, rule, counter, block_size(phase[0].size, 0))


@kernel(parallel=True)
def _replace_blocks(
    x: Array,
    v: Array,
    w: Array,
    rule: Array,
    counter: draws.Counter,
    size: int,
) -> None:
    blocks, highest = -(-x.size // size), colliders.highest_probability(rule)
    lots, reals, rows, tickets = colliders.workspace()
    for worker in prange(len(tickets)):
        batch, cell = (
            (lots[worker][: draws.BATCH], reals[worker, 0], reals[worker, 1]),
            rows[worker],
        )
        block = next_block(tickets, worker, blocks)
        while block < blocks:
            start = block * size
            for chunk in range(start, min(start + size, x.size), CHUNK):
                drawn = draws.chunk_draws(batch, counter, start, chunk, w.size > 0)
                count = min(x.size - chunk, CHUNK)
                if count == CHUNK and highest >= colliders.MANY:
                    _replace_many(x, v, w, chunk, rule, drawn, cell)
                else:
                    _replace_few(
                        x, v, w, chunk, draws.candidates(drawn[0], highest, count), rule, drawn
                    )
            block = next_block(tickets, worker, blocks)


@inlined
def _replace_few(
    x: Array, v: Array, w: Array, chunk: int, flags: np.uint64, rule: Array, drawn: draws.Draws
) -> None:
    lots, normals, speeds = drawn
    for ahead in range(chunk + 4 * CHUNK, chunk + 5 * CHUNK, 8):  # a cache line at a time
        prefetch(x, ahead)
        prefetch(v, ahead)
    while flags:
        i = trailing_zeros(flags)
        flags &= flags - np.uint64(1)
        particle = np.uint64(chunk) + i
        row, _ = locate(x[particle], len(rule) - 1)
        if rule[row, 0] + draws.PER_LOT * lots[i] >= 1:
            v[particle] = rule[row, 2] + rule[row, 3] * normals[i]
            if w.size:
                w[particle] = rule[row, 3] * speeds[i]


@inlined
def _replace_many(
    x: Array, v: Array, w: Array, chunk: int, rule: Array, drawn: draws.Draws, cell: Indices
) -> None:
    lots, normals, speeds = drawn
    for i in range(0, CHUNK, LANES):
        store_indices(cell, i, load(x, chunk + i), len(rule) - 1, 1)
    for i in range(0, CHUNK, LANES):
        prefetch(x, chunk + 4 * CHUNK + i)
        prefetch(v, chunk + 4 * CHUNK + i)
        rows = load_rows(cell, i, colliders.RULE_COLUMNS)
        probability, _ = gather_pair(rule, rows, 0)
        shift, scale = gather_pair(rule, rows, 2)
        hit = floor(probability + repeat(draws.PER_LOT) * load_widened(lots, i))
        missed, fresh = repeat(1.0) - hit, shift + scale * load_widened(normals, i)
        store(v, chunk + i, missed * load(v, chunk + i) + hit * fresh)
        if w.size:
            store(w, chunk + i, missed * load(w, chunk + i) + hit * scale * load_widened(speeds, i))
