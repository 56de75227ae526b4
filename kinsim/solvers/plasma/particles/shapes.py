"""Particle shapes: B-splines, written as one polynomial in each cell.

Positions are counted in cells, x = cell + s with 0 ≤ s < 1. Both transfers go through a table with
a row for each cell, so that a particle touches one row whatever its shape:

    field at a particle = Σ_p polynomials[cell, p] s^p
    power_sums[cell, p] = Σ s^p over the cell's particles

A table has one extra row, a twin of the first, because wrapping can round up to x = cells.
"""

from dataclasses import dataclass

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.numerics.jit import kernel

# For kernels that only kernels call, and that allocate nothing. They compile in half the time.
inner_kernel = kernel(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@dataclass(frozen=True)
class Shape:
    """A particle in cell c gives node c + first + j the weight Σ_p weights[j, p] s^p."""

    weights: Array
    first: int
    # Where node c lies within cell c.
    node_offset: float

    @property
    def columns(self) -> int:
        """The length of a table's rows."""
        return self.weights.shape[1]

    def sharpening(self, cells: int) -> Array:
        """For each Fourier mode, the factor that undoes the smoothing of one transfer.

        Near the grid scale a mode is mostly aliases, and amplifying those would heat the plasma,
        so the factor falls to zero there. Long waves see that taper only at eighth order.
        """
        frequency = np.fft.rfftfreq(cells)
        return (1 - np.sin(np.pi * frequency) ** 8) / np.sinc(frequency) ** len(self.weights)

    def to_nodes(self, power_sums: Array) -> Array:
        """The summed weights of the particles at each node."""
        return _to_nodes(power_sums, self.weights, self.first)

    def to_polynomials(self, nodes: Array) -> Array:
        """The table of the spline with these values as its coefficients."""
        return _to_polynomials(nodes, self.weights, self.first)


_CUBIC = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6

# Kernels move columns in pairs, so the nearest shape carries an idle second one.
SHAPES = {
    "nearest": Shape(np.array([[1.0, 0.0]]), first=0, node_offset=0.5),
    "linear": Shape(np.array([[1.0, -1.0], [0.0, 1.0]]), first=0, node_offset=0.0),
    "cubic": Shape(_CUBIC, first=-1, node_offset=0.0),
}


@kernel
def _to_nodes(power_sums: Array, weights: Array, first: int) -> Array:
    cells = len(power_sums) - 1
    nodes = np.zeros(cells)
    for cell in range(cells + 1):
        for j in range(weights.shape[0]):
            node = (cell + first + j) % cells
            for p in range(weights.shape[1]):
                nodes[node] += weights[j, p] * power_sums[cell, p]
    return nodes


@kernel
def _to_polynomials(nodes: Array, weights: Array, first: int) -> Array:
    cells = len(nodes)
    polynomials = np.zeros((cells + 1, weights.shape[1]))
    for cell in range(cells + 1):
        for j in range(weights.shape[0]):
            value = nodes[(cell + first + j) % cells]
            for p in range(weights.shape[1]):
                polynomials[cell, p] += weights[j, p] * value
    return polynomials


@inner_kernel
def wrap(x: float, cells: int) -> float:
    """The periodic image of x in [0, cells], to rounding."""
    return x - cells * np.floor(x * (1 / cells))


@inner_kernel
def locate(x: float, cells: int) -> tuple[np.uint64, float]:
    """The row of a wrapped position and its place s in that cell. The row is valid for any x."""
    row = np.uint64(int(x) if 0 < x < cells + 1 else 0)
    return row, x - np.trunc(x)


@inner_kernel
def evaluate(polynomials: Array, row: np.uint64, s: float) -> float:
    """One row's polynomial at s."""
    value = polynomials[row, 0] + s * polynomials[row, 1]
    if polynomials.shape[1] == 4:
        value += s * s * (polynomials[row, 2] + s * polynomials[row, 3])
    return value


@inner_kernel
def add_powers(power_sums: Array, row: np.uint64, s: float, weight: float) -> None:
    """Deposit one particle."""
    power_sums[row, 0] += weight
    power_sums[row, 1] += weight * s
    if power_sums.shape[1] == 4:
        power_sums[row, 2] += weight * (s * s)
        power_sums[row, 3] += weight * (s * s * s)
