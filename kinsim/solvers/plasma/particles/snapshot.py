"""Moments and the phase-space density of the particles, at the cell centres.

The stored particles may be a kick and a drift ahead of the time on record (see `leapfrog`). Each is
taken back as it is read, so a snapshot neither changes nor copies them.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.compiled.lanes import LANES, load, load_offsets, repeat, scatter, store_indices, trunc
from kinsim.compiled.vectors import store
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.plasma.particles.push import ABSENT
from kinsim.solvers.plasma.particles.splines import Spline, flow_signs, odd_extension
from kinsim.solvers.plasma.particles.transfers import CHUNK, deposit, gather, inlined, wrap

_SMALLEST_GROUP = 16384
_MOST_GROUPS = 64
# A smaller share of one particle than this is the rounding of the power sums.
_EMPTY = 1e-7

# Positions, velocities and weights of CHUNK particles, and room for their cells.
Chunk = tuple[Array, Array, Array, Indices]


class VelocityBins(NamedTuple):
    lowest: float
    spacing: float
    size: int

    def centres(self) -> Array:
        return self.lowest + self.spacing * (np.arange(self.size) + 0.5)


class Lead(NamedTuple):
    """How far the particles have gone: v += after E(x), and then x += drift v."""

    after: float
    drift: float


NO_LEAD = Lead(0.0, 0.0)


def tally(
    x: Array,
    v: Array,
    field: Array,
    lead: Lead,
    spline: Spline,
    bins: VelocityBins,
    mean: float,
    w: Array = ABSENT,
) -> tuple[Array, Array]:
    """Σ 1, Σ (v − mean) and Σ (v − mean)² + w² at each centre; and the count in each (x, v) cell.

    The moments use the particles' shape, and the histogram bilinear weights. Tallies over separate
    sets of particles add.
    """
    cells = len(field) - 1
    size = 3 * field.size + (cells + 2) * (bins.size + 3)
    groups = group_count(x.size, size)
    powers = np.zeros((groups, 3, *field.shape))
    # The extra columns collect the particles that are too slow or too fast.
    padded = np.zeros((groups, cells + 2, bins.size + 3))
    numbers = (*lead, spline.node_offset - 0.5, mean, bins.lowest, 1 / bins.spacing)
    work, cell = np.zeros((groups, 4, CHUNK)), np.empty((groups, CHUNK), np.uint32)
    _tally_groups(x, v, w, field, tuple(map(float, numbers)), powers, padded, work, cell)
    counts = padded[:, :, 1:-2].sum(axis=0)
    for extra in (cells, cells + 1):
        counts[extra % cells] += counts[extra]
    return np.array([spline.to_nodes(table) for table in powers.sum(axis=0)]), counts[:cells]


def group_count(particles: int, table_size: int) -> int:
    """Fixed groups keep the bits; their tables take at most a byte a particle, or there is one."""
    return min(max(particles // max(_SMALLEST_GROUP, 8 * table_size), 1), _MOST_GROUPS)


def tally_between_walls(
    x: Array,
    v: Array,
    field: Array,
    lead: Lead,
    spline: Spline,
    bins: VelocityBins,
    w: Array,
    absorbing: tuple[bool, bool],
) -> tuple[Array, Array]:
    """The same about a mean of zero, by mirror images. `bins` must be symmetric about zero."""
    cells = len(field) - 1
    sums, counts = tally(x, v, odd_extension(field), lead, spline, bins, 0.0, w)
    signs, images = flow_signs(absorbing, cells)[:cells], counts[: cells - 1 : -1]
    sums[1, cells:] *= signs[::-1]
    images = np.where(signs[:, None] > 0, images, images[:, ::-1])
    return sums[:, :cells] + sums[:, : cells - 1 : -1], counts[:cells] + images


def central_moments(sums: Array, mean: float, dimensions: int) -> tuple[Array, Array, Array]:
    """Particles, velocity and temperature at each centre. All are zero where no particle is."""
    empty = sums[0] < _EMPTY
    count = np.where(empty, 1.0, sums[0])
    excess = sums[1] / count
    temperature = np.maximum(sums[2] / count - excess**2, 0) / dimensions
    count, velocity, temperature = np.where(empty, 0.0, [count, mean + excess, temperature])
    return count, velocity, temperature


@kernel(parallel=True)
def _tally_groups(
    x: Array,
    v: Array,
    w: Array,
    field: Array,
    numbers: tuple[float, ...],
    powers: Array,
    counts: Array,
    work: Array,
    cell: Indices,
) -> None:
    groups = len(powers)
    for group in prange(groups):
        g = np.intp(group)
        after, drift, shift, mean, lowest, per_velocity = numbers
        chunk = work[g, 0], work[g, 1], work[g, 2], cell[g]
        stop = int((g + 1) * x.size // groups)
        for start in range(g * x.size // groups, stop, CHUNK):
            take_back(x, v, start, stop, field, after, drift, chunk)
            for i in range(min(CHUNK, w.size - start)):
                work[g, 3, i] = w[start + i] * w[start + i]
            _add_moments(chunk, work[g, 3], shift, mean, powers[g])
            _add_counts(chunk, lowest, per_velocity, counts[g])


@inlined
def take_back(
    x: Array,
    v: Array,
    start: int,
    stop: int,
    field: Array,
    after: float,
    drift: float,
    chunk: Chunk,
) -> None:
    """Fill the chunk from `start` on. Past `stop`, it is padded with particles of no weight."""
    position, velocity, weight, _ = chunk
    for i in range(CHUNK):
        j = np.uintp(min(start + i, stop - 1))
        position[i], velocity[i], weight[i] = x[j], v[j], start + i < stop
    take_back_full(position, velocity, 0, field, field.shape[1], (after, drift, 0.0), chunk)


@inlined
def take_back_full(
    x: Array,
    v: Array,
    start: int,
    field: Array,
    columns: int,
    numbers: tuple[float, ...],
    chunk: Chunk,
) -> None:
    """For a chunk that needs no padding, with velocities about a mean. It sets no weights."""
    position, velocity, _, cell = chunk
    after, drift, mean = numbers
    cells = len(field) - 1
    for i in range(0, CHUNK, LANES):
        back = wrap(load(x, start + i) - repeat(drift) * load(v, start + i), cells)
        store(position, i, back)
        store_indices(cell, i, back, cells, columns)
    for i in range(0, CHUNK, LANES):
        force = gather(field, columns, load_offsets(cell, i), load(position, i))
        store(velocity, i, load(v, start + i) - repeat(after) * force - repeat(mean))


@inlined
def _add_moments(chunk: Chunk, transverse: Array, shift: float, mean: float, powers: Array) -> None:
    """`shift` moves the particles so that the shape's nodes stand for the cell centres."""
    position, velocity, weight, cell = chunk
    cells, columns = powers.shape[1] - 1, powers.shape[2]
    for i in range(0, CHUNK, LANES):
        store_indices(cell, i, wrap(load(position, i) + repeat(shift), cells), cells, columns)
    for i in range(0, CHUNK, LANES):
        shifted = wrap(load(position, i) + repeat(shift), cells)
        w, u = load(weight, i), load(velocity, i) - repeat(mean)
        rows = load_offsets(cell, i)
        deposit(powers[0], columns, rows, shifted, w)
        deposit(powers[1], columns, rows, shifted, w * u)
        deposit(powers[2], columns, rows, shifted, w * (u * u + load(transverse, i)))


@inlined
def _add_counts(chunk: Chunk, lowest: float, per_velocity: float, counts: Array) -> None:
    """Overwrites the chunk with the coordinates of `counts`."""
    row, column, weight, corner = chunk
    cells, width = len(counts) - 2, counts.shape[1]
    for i in range(CHUNK):
        column[i] = min(max((column[i] - lowest) * per_velocity + 0.5, 0.0), width - 2.0)
    for i in range(0, CHUNK, LANES):
        shifted = wrap(load(row, i) - repeat(0.5), cells)
        store(row, i, shifted)
        flat = trunc(shifted) * repeat(width) + trunc(load(column, i))
        store_indices(corner, i, flat, counts.size - width - 2, 1)
    for i in range(0, CHUNK, LANES):
        s, r = load(row, i) - trunc(load(row, i)), load(column, i) - trunc(load(column, i))
        right = load(weight, i) * s
        left, corners = load(weight, i) - right, load_offsets(corner, i)
        scatter(counts, corners, 0, (left - left * r, left * r))
        scatter(counts, corners, width, (right - right * r, right * r))
