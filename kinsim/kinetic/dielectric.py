"""The dielectric function of a sum of beams.

For waves exp(i k x - i omega t), so that Im omega is the growth rate,

    epsilon = 1 + G sum n (1 + zeta Z(zeta)) / (k² T),     zeta = (omega - k U) / (k sqrt(2 T)),

where Z is the plasma dispersion function, and G(omega) is 1 for an electric field. A beam that is
no Maxwellian has its shape's R(omega / k) in place of (1 + zeta Z) / T, and a
fluid with the sound speed c has −1 / ((omega / k − U)² − c²). A cold beam is a fluid with c = 0.
For particles of charge q and mass m, n stands for q² n / m, and T for the variance of v.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import wofz

from kinsim.kinetic.shape import Shape
from kinsim.numerics.arrays import Complex

# 1 + zeta Z = -sum (2m - 1)!! / (2 zeta²)^m, which is exact to rounding beyond _FAR.
_FAR = 10.0
_SERIES = np.append(0.0, -np.cumprod(np.arange(0.5, 18)))
_SERIES_AND_SLOPE = np.stack([_SERIES, -2 * np.arange(_SERIES.size) * _SERIES], axis=1)


class Beam(NamedTuple):
    """A Maxwellian. With a `shape`, the drift and temperature only guide the search.

    The temperature of one that `is_fluid` is the square of its sound speed.
    """

    density: float
    drift: float
    temperature: float
    shape: Shape | None = None
    is_fluid: bool = False


def merged(beams: Sequence[Beam]) -> list[Beam]:
    """Beams that differ only in density act as one, and would count their poles twice."""
    sums: dict[object, Beam] = {}
    for beam in beams:
        kind = f"{beam.drift:.12g} {beam.temperature:.12g}", id(beam.shape), beam.is_fluid
        sums[kind] = (
            beam._replace(density=beam.density + sums[kind].density) if kind in sums else beam
        )
    return list(sums.values())


Function = Callable[[Complex], tuple[Complex, Complex]]  # gives its value and its derivative


class Interaction(NamedTuple):
    """G, scaled to be of size 1 or less near the roots. It has no pole but perhaps at zero."""

    factor: Function
    has_pole: bool
    bound: Callable[[float], float]  # on |G|, above a positive Im omega


def dielectric(
    omega: Complex, k: float, beams: Sequence[Beam], interaction: Interaction | None = None
) -> tuple[Complex, Complex]:
    """epsilon, and its derivative in omega."""
    value, slope = np.zeros_like(omega), np.zeros_like(omega)
    for n, drift, temperature, shape, is_fluid in beams:
        if is_fluid:
            shifted = omega - k * drift
            inverse = 1 / (shifted**2 - k**2 * temperature)
            value -= n * inverse
            slope += 2 * n * shifted * inverse**2
            continue
        if shape:
            response, derivative = shape.response(omega / k)
            value += n / k**2 * response
            slope += n / k**3 * derivative
            continue
        width = k * np.sqrt(2 * temperature)
        response, derivative = _response((omega - k * drift) / width)
        value += n / (k**2 * temperature) * response
        slope += n / (k**2 * temperature * width) * derivative
    if interaction:
        factor, factor_slope = interaction.factor(omega)
        value, slope = factor * value, factor * slope + factor_slope * value
    return 1 + value, slope


def _response(zeta: Complex) -> tuple[Complex, Complex]:
    """1 + zeta Z and its derivative. For a cold beam the two terms cancel, hence the series."""
    z = 1j * np.sqrt(np.pi) * wofz(zeta)
    value = 1 + zeta * z
    slope = z - 2 * zeta * value
    if (far := np.abs(zeta) > _FAR).any():
        zeta = zeta[far]
        # Landau's residue counts twice below the real axis, once on it, and not above.
        weight = np.where(np.abs(zeta * zeta.imag) < 1, 1.0, 1 - np.sign(zeta.imag))
        residue = 1j * np.sqrt(np.pi) * weight * np.exp(np.where(weight > 0, -(zeta**2), 0))
        series, series_slope = polynomial.polyval(zeta**-2, _SERIES_AND_SLOPE)
        value[far] = series + zeta * residue
        slope[far] = series_slope / zeta + (1 - 2 * zeta**2) * residue
    return value, slope
