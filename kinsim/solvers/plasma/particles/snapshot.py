"""Moments and the phase-space density of the particles, at the cell centres.

The stored particles are a kick and a drift ahead of the time on record (see `solver`). Each is
taken back as it is read, so a snapshot neither changes nor copies them.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from kinsim.numerics.arrays import Array
from kinsim.numerics.jit import kernel
from kinsim.solvers.plasma.particles.shapes import (
    Shape,
    add_powers,
    evaluate,
    inner_kernel,
    locate,
    wrap,
)

_SMALLEST_GROUP = 16384
_MOST_GROUPS = 64
# A smaller share of one particle than this is the rounding of the power sums.
_EMPTY = 1e-7


class VelocityCells(NamedTuple):
    lowest: float
    spacing: float
    cells: int

    def centres(self) -> Array:
        return self.lowest + self.spacing * (np.arange(self.cells) + 0.5)


class Lead(NamedTuple):
    """How far the particles have gone: v += after E(x), and then x += drift v."""

    after: float
    drift: float


def tally(
    x: Array, v: Array, field: Array, lead: Lead, shape: Shape, bins: VelocityCells, mean: float
) -> tuple[Array, Array]:
    """Σ 1, Σ (v − mean) and Σ (v − mean)² at each centre; and the particles in each (x, v) cell.

    The moments use the particles' shape, and the histogram bilinear weights. Tallies over separate
    sets of particles add.
    """
    cells = len(field) - 1
    size = 3 * field.size + (cells + 2) * (bins.cells + 2)
    # Fixed groups keep the bits; their tables take at most a byte a particle, or else one table.
    groups = min(max(x.size // max(_SMALLEST_GROUP, 8 * size), 1), _MOST_GROUPS)
    powers = np.zeros((groups, 3, *field.shape))
    padded = np.zeros((groups, cells + 2, bins.cells + 2))
    numbers = (*lead, shape.node_offset - 0.5, mean, bins.lowest, 1 / bins.spacing)
    _tally_groups(x, v, field, tuple(map(float, numbers)), powers, padded)
    counts = padded[:, :, 1:-1].sum(axis=0)
    for extra in (cells, cells + 1):
        counts[extra % cells] += counts[extra]
    return np.array([shape.to_nodes(table) for table in powers.sum(axis=0)]), counts[:cells]


def central_moments(sums: Array, mean: float) -> tuple[Array, Array, Array]:
    """Particles, velocity and temperature at each centre. All are zero where no particle is."""
    empty = sums[0] < _EMPTY
    count = np.where(empty, 1.0, sums[0])
    excess = sums[1] / count
    temperature = np.maximum(sums[2] / count - excess**2, 0)
    count, velocity, temperature = np.where(empty, 0.0, [count, mean + excess, temperature])
    return count, velocity, temperature


@kernel(parallel=True)
def _tally_groups(
    x: Array, v: Array, field: Array, numbers: tuple[float, ...], powers: Array, counts: Array
) -> None:
    groups = len(powers)
    for group in prange(groups):
        g = np.intp(group)
        start, stop = g * x.size // groups, (g + 1) * x.size // groups
        _tally(x, v, start, stop, field, numbers, powers[g], counts[g])


@inner_kernel
def _tally(
    x: Array,
    v: Array,
    start: int,
    stop: int,
    field: Array,
    numbers: tuple[float, ...],
    powers: Array,
    counts: Array,
) -> None:
    after, drift, shift, mean, lowest, per_velocity = numbers
    cells = len(field) - 1
    for i in range(start, stop):
        position = wrap(x[i] - drift * v[i], cells)
        row, s = locate(position, cells)
        velocity = v[i] - after * evaluate(field, row, s)
        row, s = locate(wrap(position + shift, cells), cells)
        u = velocity - mean
        add_powers(powers[0], row, s, 1.0)
        add_powers(powers[1], row, s, u)
        add_powers(powers[2], row, s, u * u)
        place = (velocity - lowest) * per_velocity + 0.5
        if 0 <= place < counts.shape[1] - 1:
            row, s = locate(wrap(position - 0.5, cells), cells)
            _add_bilinear(counts, row, s, np.uint64(int(place)), place - np.trunc(place))


@inner_kernel
def _add_bilinear(counts: Array, row: np.uint64, s: float, column: np.uint64, r: float) -> None:
    one = np.uint64(1)
    counts[row, column] += (1 - s) * (1 - r)
    counts[row, column + one] += (1 - s) * r
    counts[row + one, column] += s * (1 - r)
    counts[row + one, column + one] += s * r
