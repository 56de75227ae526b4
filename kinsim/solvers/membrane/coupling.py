"""The two convolutions with σ1: source = σ1⋆ρ, and φ = σ1⋆(the membranes' potential).

Both multiply the grid's Fourier modes by the exact transform of σ1. That is real, so one is the
transpose of the other, and the energy exchange is exact. Spectra are those of `rfft`.
"""

import math

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.kinetic.schema import Line
from kinsim.numerics.arrays import Array, Complex
from kinsim.solvers.membrane.forms import bump


class Coupling:
    def __init__(self, line: Line, radius: float) -> None:
        self._cells = n = line.cells
        k = 2 * np.pi * np.fft.rfftfreq(n, line.dx)
        self._transform = bump_transform(k, radius)
        self._weights = np.full(len(k), 2 * line.dx / n)  # Parseval's
        self._weights[0] /= 2
        if n % 2 == 0:  # The shortest wave has no partner, and no slope at the centres.
            self._weights[-1] /= 2
            k[-1] = 0
        self._downhill = -1j * k
        self._slope_weights = self._weights * k * k
        self._ripple_weights = np.append(0.0, self._weights[1:])

    def smoothed(self, spectrum: Complex) -> Complex:
        return spectrum * self._transform

    def values(self, spectrum: Complex) -> Array:
        return np.fft.irfft(spectrum, self._cells)

    def force(self, potential: Complex) -> Array:
        return self.values(potential * self._downhill)

    def integral(self, first: Complex, second: Complex) -> float:
        """Of the product of the two."""
        return _product(first, second, self._weights)

    def slope_norm(self, spectrum: Complex) -> float:
        return math.sqrt(_product(spectrum, spectrum, self._slope_weights))

    def ripple_norm(self, spectrum: Complex) -> float:
        """The L2 norm of the function less its mean."""
        return math.sqrt(_product(spectrum, spectrum, self._ripple_weights))


def bump_transform(k: Array, radius: float) -> Array:
    """At rising k, by the trapezoidal rule, whose only error for a bump is aliasing."""
    negligible = radius * (40 + radius**-2) ** 2  # The transform falls like exp(−√(k / radius)).
    kept = k[k < negligible]
    highest = kept.max(initial=0.0)
    count = math.ceil(min(radius * negligible / math.pi, 4096 + radius * highest / math.pi))
    x = (np.arange(count) + 0.5) * radius / count
    weights, transform = 2 * radius / count * bump(x, radius), np.zeros(len(k))
    transform[: len(kept)] = [(weights * np.cos(wavenumber * x)).sum() for wavenumber in kept]
    return transform


@kernel
def _product(first: Complex, second: Complex, weights: Array) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += weights[i] * (first[i].real * second[i].real + first[i].imag * second[i].imag)
    return total
