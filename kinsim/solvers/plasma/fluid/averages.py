"""Cell averages of the initial density, momentum and energy, also across a jump within a cell."""

import numpy as np
from numpy.polynomial.legendre import leggauss

from kinsim.errors import CaseError
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.schema import Line
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.piecewise import TooRough, resolve
from kinsim.solvers.plasma.moments import conserved


def cell_averages(initial: InitialState, line: Line, dimensions: float) -> Array:
    """The rows ρ, ρU and W, by a Gauss rule on each smooth piece of each cell."""
    faces = np.linspace(*line.x, line.cells + 1)
    edges = np.union1d(faces, _smooth_pieces(initial, dimensions).clip(*line.x))
    cell = np.searchsorted(faces, edges[:-1], side="right") - 1
    nodes, weights = leggauss(6)
    radius = np.diff(edges)[:, None] / 2
    weights = radius * weights
    values = conserved(initial, edges[:-1, None] + radius * (1 + nodes), dimensions)
    sums = [np.bincount(cell, (row * weights).sum(axis=1)) for row in values]
    return np.array(sums) / np.diff(faces)


def _smooth_pieces(initial: InitialState, dimensions: float) -> Array:
    """Edges between which all three moments are polynomials, to rounding."""

    def positive_moments(row: Indices, x: Array) -> Array:
        n, momentum, energy = conserved(initial, x, dimensions)
        # |ρU| is at most sqrt(2 ρ W).
        return np.choose(row, [n, momentum + 2 * np.sqrt(n) * np.sqrt(energy), energy])

    edges = np.linspace(*initial.interval, 1025 if initial.is_maxwellian else 65)
    try:
        pieces = resolve(positive_moments, edges, rows=3, budget=4 * edges.size)
    except TooRough:
        raise CaseError(
            "initial: the drift or the temperature is too rough to integrate; smooth it"
        ) from None
    return pieces.centre - pieces.radius
