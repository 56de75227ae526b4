"""Gauss's law, E_x = density − background, for a density of charge. `electrostatics` builds on it.

The periodic solve is spectral, and E comes out at the equally spaced points of the density.
"""

import math
from functools import cached_property

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.compiled.strips import STRIP, load_run, repeat
from kinsim.compiled.vectors import store
from kinsim.numerics.arrays import Array, Complex
from kinsim.solvers.plasma.schema import PlasmaCase

# Up to this many cells, `convolve` takes less time than calling the FFT twice.
MOST_CONVOLVED = 384


class Poisson:
    """The field on `cells` equal cells. This one is switched off; each boundary has a subclass."""

    def __init__(self, length: float, cells: int, background: float = 0.0) -> None:
        self.length, self.cells, self.dx, self.background = (
            length,
            cells,
            length / cells,
            background,
        )

    def field(self, density: Array) -> Array:
        """E at the points of `density`."""
        return np.zeros(self.cells)

    def field_and_norm(self, density: Array, mean: float = 0.0) -> tuple[Array, float]:
        """The same to rounding, by the quickest way, and the square root of the integral of E².

        Only between walls can the field have a `mean`.
        """
        return np.zeros(self.cells), 0.0

    def potential(self, density: Array, mean: float = 0.0) -> Array:
        """It is zero at the left wall, or without walls on average."""
        return np.zeros(self.cells)


class PeriodicPoisson(Poisson):
    """Gauss's law on `cells` equally spaced points of a period `length`."""

    def __init__(self, length: float, cells: int, background: float = 0.0) -> None:
        super().__init__(length, cells, background)
        self.wavenumbers = 2 * np.pi / length * np.arange(cells // 2 + 1)
        # The mean has no field, and that of the Nyquist mode vanishes at every point.
        resolved = slice(1, (cells + 1) // 2)
        self._antiderivative = np.zeros(self.wavenumbers.size, complex)
        self._antiderivative[resolved] = -1j / self.wavenumbers[resolved]

    def field(self, density: Array) -> Array:
        return self.values(self.modes(density))

    def potential(self, density: Array, mean: float = 0.0) -> Array:
        return self.values(-self.modes(density) * self._antiderivative)

    def field_and_norm(self, density: Array, mean: float = 0.0) -> tuple[Array, float]:
        if self.cells > MOST_CONVOLVED:
            modes = self.modes(density)
            return self.values(modes), self.norm(modes)
        field, squares = convolve(self.response, density)
        return field, math.sqrt(squares * self.dx)

    @cached_property
    def response(self) -> Array:
        """The field of a unit density at the first point, for `convolve`."""
        return self.field(np.eye(1, self.cells)[0])

    def modes(self, density: Array) -> Complex:
        """The Fourier coefficients of E, one for each of `wavenumbers`."""
        return np.fft.rfft(density) * self._antiderivative

    def values(self, modes: Complex) -> Array:
        """E at the points, from its coefficients."""
        return np.fft.irfft(modes, self.cells)

    def norm(self, modes: Complex) -> float:
        """The square root of the integral of E², by Parseval's identity."""
        return math.sqrt(2 * self.length * np.square(modes.view(float)).sum()) / self.cells


class WallPoisson(Poisson):
    """Gauss's law, E_x = density − background, between walls that are both at potential zero.

    The density is taken as constant in each cell, so E is linear there, and its mean is zero.
    """

    def at_edges(self, density: Array) -> Array:
        edges, pairs = _from_left_wall(density, float(self.background), self.dx)
        edges -= float(np.add.reduce(pairs)) / len(pairs) / 2
        return edges

    def field(self, density: Array) -> Array:
        edges = self.at_edges(density)
        return (edges[1:] + edges[:-1]) / 2

    def potential(self, density: Array, mean: float = 0.0) -> Array:
        drops = (self.field(density) + mean) * self.dx
        return drops / 2 - np.cumsum(drops) + (density - self.background) * self.dx**2 / 8

    def field_and_norm(self, density: Array, mean: float = 0.0) -> tuple[Array, float]:
        return self.between(self.at_edges(density), mean)

    def between(self, edges: Array, mean: float) -> tuple[Array, float]:
        """`field_and_norm`, from `at_edges`."""
        field, squares = _between_edges(edges + mean if mean else edges)
        return field, math.sqrt(squares * self.dx)


def poisson_for(case: PlasmaCase, cells: int, background: float) -> Poisson:
    kind = WallPoisson if case.domain.walls else PeriodicPoisson
    return (kind if case.field.enabled else Poisson)(case.domain.length, cells, background)


@kernel(fastmath=False)
def _from_left_wall(density: Array, background: float, dx: float) -> tuple[Array, Array]:
    """The field at the edges if it were zero at the first, and the sum of each cell's two."""
    edges, pairs, total = np.empty(len(density) + 1), np.empty(len(density)), 0.0
    edges[0] = 0.0
    for i in range(len(density)):
        total += (density[i] - background) * dx
        edges[i + 1], pairs[i] = total, total + edges[i]
    return edges, pairs


@kernel
def _between_edges(edges: Array) -> tuple[Array, float]:
    """The centre values of a field that is linear in each cell, and the sum of its mean squares."""
    field, squares = np.empty(len(edges) - 1), 0.0
    for i in range(len(field)):
        field[i] = (edges[i] + edges[i + 1]) / 2
        squares += field[i] ** 2 + (edges[i + 1] - edges[i]) ** 2 / 12
    return field, squares


@kernel(fastmath=False)
def convolve(response: Array, density: Array) -> tuple[Array, float]:
    """The field and the sum of its squares. `response` is odd, so a uniform density gives zero.

    The sums are in order, so that it gives the same bits alone and within another kernel.
    """
    n = len(density)
    periods, field, squares = np.empty(3 * n + STRIP), np.empty(n + STRIP), 0.0
    for i in range(len(periods)):
        periods[i] = density[i] if i < n else periods[i - n]
    for i in range(0, n, STRIP):
        total = repeat(0.0)
        for k in range(1, (n + 1) // 2):
            behind, ahead = load_run(periods, n + i - k), load_run(periods, n + i + k)
            total += repeat(response[k]) * (behind - ahead)
        store(field, i, total)
    for i in range(n):
        squares += field[i] * field[i]
    return field[:n], squares
