"""Particle shapes: B-splines, written as one polynomial in each cell.

Positions are counted in cells, x = cell + s with 0 ≤ s < 1. Both transfers go through a table with
a row for each cell, so that a particle touches one row whatever its shape:

    field at a particle = Σ_p polynomials[cell, p] s^p
    power_sums[cell, p] = Σ s^p over the cell's particles

A table has one extra row, a twin of the first, because wrapping can round up to x = cells.
Between walls, that row holds a particle that lies exactly on the right wall.
"""

import math
from dataclasses import dataclass

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array


@dataclass(frozen=True)
class Spline:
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
        nodes = np.zeros(len(power_sums) - 1)
        _add_to_nodes(power_sums, self.weights, self.first, nodes)
        return nodes

    def with_images(self, power_sums: Array, signs: Array | float = 1.0) -> Array:
        """The same over twice the cells, with the mirror images in both walls, times `signs`."""
        nodes = np.zeros(2 * len(power_sums) - 2)
        _add_to_nodes(power_sums, self.weights, self.first, nodes)
        return nodes + signs * self.mirrored(nodes)

    def mirrored(self, nodes: Array) -> Array:
        """The values at the nodes of a period, reflected in its start."""
        return nodes[::-1] if self.node_offset else np.concatenate([nodes[:1], nodes[:0:-1]])

    def to_polynomials(self, nodes: Array) -> Array:
        """The table of the spline with these values as its coefficients."""
        polynomials = np.zeros((len(nodes) + 1, self.columns))
        _add_to_polynomials(nodes, self.weights, self.first, polynomials)
        return polynomials


_CUBIC = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6

# Kernels move columns in pairs, so the nearest shape carries an idle second one.
SPLINES = {
    "nearest": Spline(np.array([[1.0, 0.0]]), first=0, node_offset=0.5),
    "linear": Spline(np.array([[1.0, -1.0], [0.0, 1.0]]), first=0, node_offset=0.0),
    "cubic": Spline(_CUBIC, first=-1, node_offset=0.0),
}


def flow_signs(absorbing: tuple[bool, bool], cells: int) -> Array:
    """The sign of an image's velocity, over twice the cells. A flow passes an open wall."""
    left, right = (1.0 if absorbs else -1.0 for absorbs in absorbing)
    return np.where(np.abs(np.arange(2 * cells) + 0.25 - cells) < cells / 2, right, left)


def odd_extension(polynomials: Array) -> Array:
    """The table over twice the cells of the field that has E(−x) = −E(x)."""
    own, powers = polynomials[:-1], range(polynomials.shape[1])
    # Row p expands −(1 − s)^p.
    mirror = np.array([[-math.comb(p, q) * (-1.0) ** q for q in powers] for p in powers])
    return np.vstack([own, np.einsum("cp,pq->cq", own[::-1], mirror), own[:1]])


@kernel
def _add_to_nodes(power_sums: Array, weights: Array, first: int, nodes: Array) -> None:
    cells = len(nodes)
    for cell in range(len(power_sums)):
        for j in range(weights.shape[0]):
            node = (cell + first + j) % cells
            for p in range(weights.shape[1]):
                nodes[node] += weights[j, p] * power_sums[cell, p]


@kernel
def _add_to_polynomials(nodes: Array, weights: Array, first: int, polynomials: Array) -> None:
    cells = len(nodes)
    for cell in range(cells + 1):
        for j in range(weights.shape[0]):
            value = nodes[(cell + first + j) % cells]
            for p in range(weights.shape[1]):
                polynomials[cell, p] += weights[j, p] * value
