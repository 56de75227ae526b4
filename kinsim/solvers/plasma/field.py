"""The electric field of a periodic plasma: E_x = density − mean(density), with mean(E) = 0.

The force on a particle is +E, so an excess of density pushes particles away. The solve is spectral,
and E comes out at the equally spaced points at which the density was given.
"""

import math

import numpy as np
from numpy.typing import NDArray

from kinsim.numerics.arrays import Array

Modes = NDArray[np.complex128]


class PeriodicPoisson:
    """Gauss's law on `cells` equally spaced points of a period `length`."""

    def __init__(self, length: float, cells: int) -> None:
        self.length, self.cells = length, cells
        self.wavenumbers = 2 * np.pi / length * np.arange(cells // 2 + 1)
        # The mean has no field, and that of the Nyquist mode vanishes at every point.
        resolved = slice(1, (cells + 1) // 2)
        self._antiderivative = np.zeros(self.wavenumbers.size, complex)
        self._antiderivative[resolved] = -1j / self.wavenumbers[resolved]

    def field(self, density: Array) -> Array:
        """E at the points of `density`."""
        return self.values(self.modes(density))

    def modes(self, density: Array) -> Modes:
        """The Fourier coefficients of E, one for each of `wavenumbers`."""
        return np.fft.rfft(density) * self._antiderivative

    def values(self, modes: Modes) -> Array:
        """E at the points, from its coefficients."""
        return np.fft.irfft(modes, self.cells)

    def norm(self, modes: Modes) -> float:
        """The square root of the integral of E², by Parseval's identity."""
        return math.sqrt(2 * self.length * np.square(modes.view(float)).sum()) / self.cells
