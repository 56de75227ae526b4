"""One pass over the particles: gather, kick, measure, kick, drift and deposit.

With x counted in cells, and E(x) given as a table of polynomials (see `splines`):

    v += before E(x);   sum v and v²;   v += after E(x);   x += drift v;   deposit at the new x

A leapfrog step has before = after = dt/2, so the sums are taken with v at the time of x and E.
Zeros leave a stage out: with all three, the pass only wraps the positions and deposits them.
Between closed walls, a particle that has left is mirrored back, and its velocity reversed. If a
wall is open, it is only marked, and left out of the deposit, for `exchange` to deal with.
In a magnetic field each kick also turns the velocity (see `gyration`), and v² is that of all three.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.compiled.lanes import LANES, load, load_offsets, repeat, store_indices
from kinsim.compiled.threads import thread_count
from kinsim.compiled.tickets import new_tickets, next_block
from kinsim.compiled.vectors import prefetch, store, total
from kinsim.numerics.arrays import PER_LINE, Array, Indices
from kinsim.solvers.plasma.particles.blocks import GAP, add_blocks, block_size, clear
from kinsim.solvers.plasma.particles.folding import (
    count_crossings,
    drift_between_walls,
    drift_freely,
)
from kinsim.solvers.plasma.particles.gyration import FIRST, SECOND, Turns, turn_lanes, turned_one
from kinsim.solvers.plasma.particles.transfers import (
    CHUNK,
    deposit,
    gather,
    gather_one,
    inlined,
    locate,
    wrap,
)

# Stands for an array that the particles do not have.
ABSENT = np.empty(0)
NO_MARKS = np.empty(0, np.uint64)
# A worker notes the rows of the chunk that has drifted, and from here on those of the next.
_NEXT = CHUNK

# Positions, velocities, and transverse speeds if there are any.
Phase = tuple[Array, Array, Array]
# x, v, w and z, images and marks if they are kept, and whether there are walls, and kicks or sums.
Paths = tuple[Array, Array, Array, Array, Array, np.ndarray, bool, bool]
Stages = tuple[float, float, float]
# v_y, v_z, and the turns that stand for the two kicks.
Gyration = tuple[Array, Array, Turns]
# The first column of each pair in a table. As a tuple, its length is known to the compiler.
Pairs = tuple[int, ...]
PAIRS = {2: (0,), 4: (0, 2)}


class Sums(NamedTuple):
    """What a pass adds up. Sums over separate sets of particles add."""

    powers: Array
    # Σ v and Σ v², between the kicks. They are NaN once a particle has run away.
    velocity: Array


def push(
    x: Array,
    v: Array,
    field: Array,
    before: float = 0.0,
    after: float = 0.0,
    drift: float = 0.0,
    *,
    walls: bool = False,
    images: Array = ABSENT,
    marks: np.ndarray = NO_MARKS,
    gyration: Gyration | None = None,
    measure: bool = True,
) -> Sums:
    """Advance x and v in place. Unless both kicks are zero, x must have been wrapped by a pass.

    `images`, if given, follows the copy of the domain in which each unfolded particle lies.
    `marks`, if given, opens the walls. It gets a word for each chunk, and a bit for each outside.
    Without `measure`, a pass with no kicks is quicker, and its Σ v and Σ v² mean nothing.
    """
    if x.shape != v.shape or images.size not in (0, x.size) or field.shape[1] not in PAIRS:
        raise ValueError(f"cannot push {x.shape} and {v.shape} through a table of {field.shape}")
    if 0 < CHUNK * marks.size < x.size:
        raise ValueError(f"{marks.size} words cannot mark {x.size} particles")
    if gyration and not x.shape == gyration[0].shape == gyration[1].shape:
        raise ValueError("a magnetic field needs three velocities for each particle")
    pairs, stages = PAIRS[field.shape[1]], (float(before), float(after), float(drift))
    size = block_size(x.size, field.size)
    w, z, turns = gyration or (ABSENT, ABSENT, None)
    kicks = measure or any(stages[:2])
    given = x, v, w, z, images, marks, walls, kicks, field, pairs, stages
    return Sums(*_push_blocks(*given, turns, size))


@kernel(parallel=True)
def _push_blocks(
    x: Array,
    v: Array,
    w: Array,
    z: Array,
    images: Array,
    marks: np.ndarray,
    walls: bool,
    kicks: bool,
    field: Array,
    pairs: Pairs,
    stages: Stages,
    turns: Turns | None,
    size: int,
) -> tuple[Array, Array]:
    """It allocates for itself: Python between passes runs on cold caches while threads wait."""
    blocks, (rows, columns) = -(-x.size // size), field.shape
    powers, velocity = np.empty((blocks, rows + GAP, columns)), np.empty((blocks, 2))
    tickets = new_tickets(thread_count())
    scratch = np.empty((len(tickets), 3 * CHUNK), np.uint32)
    for worker in prange(len(tickets)):
        cell, paths = scratch[worker], (x, v, w, z, images, marks, walls, kicks)
        block = next_block(tickets, worker, blocks)
        while block < blocks:
            clear(powers[block])
            start = block * size
            stop = min(start + size, x.size)
            rest = stop - (stop - start) % CHUNK
            own = powers[block]
            bulk = _push_chunks(paths, start, rest, field, pairs, stages, turns, own, cell)
            tail = _push_singly(paths, rest, stop, field, stages, turns, own)
            if marks.size:
                clear(powers[block, rows - 1 : rows])
            velocity[block, 0], velocity[block, 1] = bulk[0] + tail[0], bulk[1] + tail[1]
            block = next_block(tickets, worker, blocks)
    return add_blocks(powers, velocity, stages[2])


@inlined
def _push_singly(
    paths: Paths,
    start: int,
    stop: int,
    field: Array,
    stages: Stages,
    turns: Turns | None,
    powers: Array,
) -> tuple[float, float]:
    """The pass in its plain form, for the particles that do not fill a chunk."""
    x, v, w, z, images, marks, walls, _ = paths
    cells, columns = len(field) - 1, field.shape[1]
    before, after, drift = stages
    first = second = 0.0
    if marks.size and start < stop:
        marks[start // CHUNK] = 0
    for i in range(start, stop):
        row, s = locate(x[i], cells)
        force = gather_one(field, row, s)
        if turns is None:
            u = v[i] + before * force
            first, second = first + u, second + u * u
            v[i] = u + after * force
        else:
            now = turned_one(turns, FIRST, (v[i], w[i], z[i]), force)
            first, second = first + now[0], second + now[0] ** 2 + now[1] ** 2 + now[2] ** 2
            v[i], w[i], z[i] = turned_one(turns, SECOND, now, force)
        x[i] += drift * v[i]
        if marks.size and not 0 <= x[i] < cells:
            marks[start // CHUNK] |= np.uint64(1) << np.uint64(i - start)
            continue
        crossed = np.floor(x[i] / cells)
        x[i] -= cells * crossed
        if walls and crossed != 2 * np.floor(crossed / 2):
            x[i], v[i] = cells - x[i], -v[i]
        if images.size:
            mirrored = walls and images[i] != 2 * np.floor(images[i] / 2)
            images[i] += -crossed if mirrored else crossed
        row, s = locate(x[i], cells)
        power = 1.0
        for p in range(columns):
            powers[row, p] += power
            power *= s
    return first, second


@inlined
def _push_chunks(
    paths: Paths,
    start: int,
    stop: int,
    field: Array,
    pairs: Pairs,
    stages: Stages,
    turns: Turns | None,
    powers: Array,
    cell: Indices,
) -> tuple[float, float]:
    """The same pass, a vector of particles at a time."""
    x, v, w, z, images, marks, walls, kicks = paths
    cells, columns = len(field) - 1, 2 * len(pairs)
    before, after, drift = repeat(stages[0]), repeat(stages[1]), repeat(stages[2])
    first = second = repeat(0.0)
    for i in range(0, min(CHUNK, stop - start), LANES):
        store_indices(cell, _NEXT + i, load(x, start + i), cells, columns)
    for chunk in range(start, stop, CHUNK):
        if kicks:
            for i in range(0, CHUNK, LANES):
                force = gather(field, columns, load_offsets(cell, _NEXT + i), load(x, chunk + i))
                if turns is None:
                    u = load(v, chunk + i) + before * force
                    first, second = first + u, second + u * u
                    store(v, chunk + i, u + after * force)
                else:
                    u, square = turn_lanes(v, w, z, chunk + i, turns, force)
                    first, second = first + u, second + square
        if images.size:
            count_crossings(x, v, drift, images, walls, chunk, cells)
        if marks.size:
            marks[chunk // CHUNK] = drift_freely(x, v, drift, chunk, cells, columns, cell)
        elif walls:
            drift_between_walls(x, v, drift, chunk, cells, columns, cell)
        else:
            for i in range(0, CHUNK, LANES):
                position = wrap(load(x, chunk + i) + drift * load(v, chunk + i), cells)
                store(x, chunk + i, position)
                store_indices(cell, i, position, cells, columns)
        following = min(chunk + CHUNK, stop - CHUNK)
        for line in range(0, CHUNK, PER_LINE):
            # Memory would be idle during the deposit.
            prefetch(x, chunk + 4 * CHUNK + line)
            prefetch(v, chunk + 4 * CHUNK + line)
            if turns is not None:
                prefetch(w, chunk + 4 * CHUNK + line)
                prefetch(z, chunk + 4 * CHUNK + line)
            for part in range(0, PER_LINE, LANES):
                i = line + part
                deposit(powers, columns, load_offsets(cell, i), load(x, chunk + i), repeat(1.0))
                store_indices(cell, _NEXT + i, load(x, following + i), cells, columns)
    return total(first), total(second)
