"""Adaptive integrals of many non-negative functions at once, kept as piecewise polynomials.

Each function, a "row", is interpolated at Chebyshev-Lobatto nodes on pieces, which are halved until
the highest coefficients no longer matter to the row's integral. The nodes include a piece's ends,
so a jump cannot hide between two pieces: it is cornered to rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from kinsim.numerics.arrays import Array, Indices

DEGREE = 10
NODES = np.sin(np.pi * (np.arange(DEGREE + 1) / DEGREE - 0.5))
TOLERANCE = 1e-14
_LOOSEST_TOLERANCE = 1e-7

_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
_WEIGHTS = chebyshev.chebval(1.0, chebyshev.chebint(_TO_CHEBYSHEV, lbnd=-1))


class TooRough(ArithmeticError):
    """No affordable number of pieces resolves the function."""


@dataclass(frozen=True)
class Pieces:
    """Pieces in order of row, then of position, with the function's values at their nodes."""

    row: Indices
    centre: Array
    radius: Array
    values: Array

    def points(self) -> Array:
        return self.centre[:, None] + self.radius[:, None] * NODES

    def at(self, nodes: Array) -> Array:
        """The values at other nodes, given from -1 to 1."""
        return self.values @ (chebyshev.chebvander(nodes, DEGREE) @ _TO_CHEBYSHEV).T

    def below(self, points: Array, factor: Array | float = 1.0) -> Array:
        """A lone row's integral up to each point, after multiplying by `factor`."""
        values = self.values * factor
        before = np.append(0.0, np.cumsum(_integrate(values, self.radius)))
        piece = np.searchsorted((self.centre + self.radius)[:-1], points)
        series = chebyshev.chebint(np.einsum("cn,pn->cp", _TO_CHEBYSHEV, values), lbnd=-1)
        place = ((points - self.centre[piece]) / self.radius[piece]).clip(-1, 1)
        return before[piece] + self.radius[piece] * chebyshev.chebval(
            place, series[:, piece], False
        )

    def masses(self) -> Array:
        """The integral over each piece."""
        return _integrate(self.values, self.radius)

    def integrals(self, factor: Array | float = 1.0) -> Array:
        """Each row's integral, after multiplying by `factor`, given at `points()`."""
        return np.bincount(self.row, _integrate(self.values * factor, self.radius)).astype(float)


def resolve(
    function: Callable[[Indices, Array], Array], edges: Array, rows: int = 1, budget: int = 2048
) -> Pieces:
    """Refine the pieces between `edges` for `function(row, point)`, whose arguments broadcast.

    A row with more than `budget` pieces still to halve is noisy, and settles for fewer digits.
    """
    row = np.repeat(np.arange(rows), edges.size - 1)
    left, right = np.tile(edges[:-1], rows), np.tile(edges[1:], rows)
    settled, tolerance = np.zeros(rows), np.full(rows, TOLERANCE)
    finished = []
    while row.size:
        centre, radius = (left + right) / 2, (right - left) / 2
        points = centre[:, None] + radius[:, None] * NODES
        points[:, 0], points[:, -1] = left, right
        values = function(row[:, None], points)
        masses, error = _integrate(values, radius), _error(values, centre, radius)
        total = settled + np.bincount(row, masses, rows)
        rough = error > (tolerance * total)[row]
        while (crowded := np.bincount(row[rough], minlength=rows) > budget).any():
            tolerance[crowded] *= 10
            if tolerance.max() > _LOOSEST_TOLERANCE:
                raise TooRough
            rough = error > (tolerance * total)[row]
        done = ~rough
        settled += np.bincount(row[done], masses[done], rows)
        finished.append((row[done], centre[done], radius[done], values.compress(done, axis=0)))
        row, middle = np.tile(row[rough], 2), centre[rough]
        left, right = np.append(left[rough], middle), np.append(middle, right[rough])
    row, centre, radius, values = (np.concatenate(part) for part in zip(*finished, strict=True))
    order = np.lexsort((centre, row))
    return Pieces(row[order], centre[order], radius[order], values.take(order, axis=0))


def _integrate(values: Array, radius: Array) -> Array:
    # einsum, unlike BLAS, gives the same bits for any number of threads.
    return radius * np.einsum("pn,n->p", values, _WEIGHTS)


def _error(values: Array, centre: Array, radius: Array) -> Array:
    """A bound on each piece's error, less what the rounding of its nodes explains."""
    highest = np.abs(np.einsum("pn,cn->cp", values, _TO_CHEBYSHEV[-2:])).sum(axis=0)
    error = radius * highest
    variation = np.abs(values[:, 0] - values[:, -1]) + highest
    return np.where(radius < 1e-300, 0.0, error - 2 * np.spacing(np.abs(centre)) * variation)
