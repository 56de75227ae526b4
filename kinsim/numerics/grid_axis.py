"""One axis of a grid, with a polynomial in each cell that matches the nearest stored values.

A stored value may be an average of the field. The polynomial is then the one with those averages.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices

_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True, eq=False)
class GridAxis:
    name: str
    points: Array  # rising, and within the interval; each owns the cell that is nearest to it
    interval: tuple[float, float]
    # The number of values after which the field repeats, if it does. That many are stored.
    period: int | None = None
    # How often the field was averaged over a cell's width: 0 for point values, 1 for cell averages,
    # and more for a particle's shape.
    averaged: int = 0
    order: int = 5  # the number of values that a polynomial matches: 1, 3, 5 or 7

    @property
    def size(self) -> int:
        return self.period or len(self.points)

    @cached_property
    def edges(self) -> Array:
        low, high = self.interval
        return np.concatenate([[low], (self.points[1:] + self.points[:-1]) / 2, [high]])

    @cached_property
    def is_even(self) -> bool:
        return bool(np.allclose(np.diff(self.points), self.spacing, rtol=1e-6, atol=0))

    @property
    def spacing(self) -> float:
        ends = self.points if len(self.points) > 1 else self.edges
        return float(ends[-1] - ends[0]) / (len(ends) - 1)

    def cell_of(self, x: Array) -> Indices:
        return np.searchsorted(self.edges[1:-1], x, side="right")

    def subdivided(self, parts: int) -> Array:
        """The edges of that many equal parts of each cell."""
        steps = np.arange(parts * len(self.points) + 1) / parts
        return np.interp(steps, np.arange(len(self.edges)), self.edges)

    def reader(self, x: Array) -> Callable[[Array], Array]:
        """From values by (stored, other) to those at x, with no overshoot beside a jump."""
        columns, weights, own = self._stencils(x, self.cell_of(x))
        limits = self.is_even and weights.shape[1] >= 3
        return lambda values: _read(np.ascontiguousarray(values), columns, weights, own, limits)

    def integrals(self, start: Array, stop: Array, cell: Indices) -> sparse.csr_array:
        """The weights of the integral over each span, which lies in one cell."""
        x, shares = gauss_points(start, stop)
        weights = 0.0
        for places, share in zip(x.T, shares.T, strict=True):
            columns, own, _ = self._stencils(places, cell)
            weights = weights + share[:, None] * own
        return self._matrix(columns, np.asarray(weights))

    def values(self, x: Array) -> sparse.csr_array:
        """The weights of the polynomials' values."""
        return self._matrix(*self._stencils(x, self.cell_of(x))[:2])

    def _matrix(self, columns: Indices, weights: Array) -> sparse.csr_array:
        rows = np.arange(len(columns)).repeat(columns.shape[1])
        return sparse.csr_array(
            (weights.ravel(), (rows, columns.ravel())), shape=(len(columns), self.size)
        )

    def _stencils(self, x: Array, cell: Indices) -> tuple[Indices, Array, Indices]:
        """For each place: the values that it uses, their weights, and which one is its cell's."""
        width = self.order if self.period else min(self.order, self.size)
        first, steps = cell - width // 2, np.arange(width)
        if not self.period:
            first = first.clip(0, self.size - width)
        columns, own = (first[:, None] + steps) % self.size, cell - first
        if self.is_even:
            weights = _lagrange(steps[None], own + (x - self.points[cell]) / self.spacing)
        else:
            weights = _lagrange(self.points[columns], x)
        if self.averaged:
            average = sum(
                share / 2 * _lagrange(steps[None], steps + node / 2)
                for node, share in zip(_GAUSS, _GAUSS_WEIGHTS, strict=True)
            )
            weights = weights @ np.linalg.matrix_power(average, -self.averaged)
        return columns, weights, own


def gauss_points(start: Array, stop: Array) -> tuple[Array, Array]:
    """Places and weights by (span, point), exact up to degree 7."""
    radius = (stop - start)[:, None] / 2
    return start[:, None] + radius * (1 + _GAUSS), radius * _GAUSS_WEIGHTS


def _lagrange(nodes: Array | Indices, x: Array) -> Array:
    weights = np.ones((len(x), nodes.shape[1]))
    for j, k in zip(*np.nonzero(1 - np.eye(nodes.shape[1])), strict=True):
        weights[:, j] *= (x - nodes[:, k]) / (nodes[:, j] - nodes[:, k])
    return weights


@kernel
def _read(values: Array, columns: Indices, weights: Array, own: Indices, limits: bool) -> Array:
    """A value may pass its neighbours' only as far as three curvatures of one sign allow."""
    found, last = np.empty((len(columns), values.shape[1])), columns.shape[1] - 1
    for i in range(len(columns)):
        c = own[i]
        for other in range(values.shape[1]):
            value = 0.0
            for j in range(last + 1):
                value += weights[i, j] * values[columns[i, j], other]
            if limits:
                centre = values[columns[i, c], other]
                left = values[columns[i, max(c - 1, 0)], other]
                right = values[columns[i, min(c + 1, last)], other]
                if c == 0:
                    left = 2 * centre - right
                if c == last:
                    right = 2 * centre - left
                low, high = min(left, centre, right), max(left, centre, right)
                if value < low or value > high:
                    least, most = np.inf, -np.inf
                    for j in range(max(min(c - 1, last - 2), 1), min(max(c + 2, 3), last)):
                        bend = values[columns[i, j - 1], other] + values[columns[i, j + 1], other]
                        bend -= 2 * values[columns[i, j], other]
                        least, most = min(least, bend), max(most, bend)
                    value = min(max(value, low - max(least, 0.0) / 2), high - min(most, 0.0) / 2)
            found[i, other] = value
    return found
