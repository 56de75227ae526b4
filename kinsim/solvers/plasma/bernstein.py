"""Bernstein waves: the electrostatic waves of Maxwellian streams across a magnetic field.

With the gyrofrequency Ω = q B / m, λ = k² T / (m Ω²) and Γ_j = exp(−λ) I_j(λ), they solve

    1 + screening / k² = Σ_streams (q² n / m) Σ_(j>0) j (Γ_(j−1) − Γ_(j+1)) / (ω² − j² Ω²).

The roots are real, one above each harmonic j Ω. Their squares are the eigenvalues of a diagonal
matrix plus one of rank one. A start also leaves a steady field, since no particle leaves its orbit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ive

from kinsim.numerics.arrays import Array, Complex

_MOST_HARMONICS = 1000
_NEGLIGIBLE = 1e-10  # The weight of a harmonic, of which the root is the harmonic itself.


class Stream(NamedTuple):
    """`ripple` has the wave's amplitudes in the density, relative to its mean, then in the drift
    along x and along B × x, and in the variance along those two."""

    charge: float
    mass: float
    density: float
    variance: float
    ripple: Complex


class Spectrum(NamedTuple):
    """Rising frequencies, the charge that the start gives each, and that which stays."""

    frequencies: Array
    amplitudes: Array
    steady: float


def spectrum(
    k: float, field: float, streams: Sequence[Stream], screening: float
) -> Spectrum | None:
    """There is none where the field is so weak that the harmonics crowd."""
    gyrations = [own.charge * field / own.mass for own in streams]
    radii = [k * own.variance**0.5 / abs(w) for own, w in zip(streams, gyrations, strict=True)]
    if not sum(8 * radius + 12 for radius in radii) < _MOST_HARMONICS:
        return None
    weights: dict[float, float] = {}
    lines, sources = [], []
    for own, gyration, radius in zip(streams, gyrations, radii, strict=True):
        j = np.arange(1, math.ceil(8 * radius) + 12)
        shares = j * (ive(j - 1, radius**2) - ive(j + 1, radius**2))
        pull = own.charge**2 * own.density / own.mass / (1 + screening / k**2)
        for harmonic, share in zip(j * abs(gyration), shares, strict=True):
            if share > _NEGLIGIBLE:
                pole = float(f"{harmonic**2:.14g}")  # Streams that share a pole must add up.
                weights[pole] = weights.get(pole, 0) + pull * share
        count = 2 * j.size + 1
        lines.append(gyration * np.fft.fftfreq(count, 1 / count))
        sources.append(own.charge * own.density * _free_density(k, gyration, own, count))
    poles, weight = np.array(list(weights.items())).T
    roots = np.sqrt(np.linalg.eigvalsh(np.diag(poles) + np.sqrt(np.outer(weight, weight))).clip(0))
    line, source = np.concatenate(lines), np.concatenate(sources)
    with np.errstate(all="ignore"):
        slopes = 2 * roots * (weight / (roots[:, None] ** 2 - poles) ** 2).sum(axis=1)
        both = sum(abs((source / (s * roots[:, None] - line)).sum(axis=1)) for s in (1, -1))
        amplitudes = np.nan_to_num(both / slopes, posinf=0)
    steady = abs(source[line == 0].sum()) / (1 + (weight / poles).sum())
    return Spectrum(roots, amplitudes, float(steady))


def _free_density(k: float, gyration: float, stream: Stream, count: int) -> Complex:
    """The coefficients of exp(−i j Ω t) in the density of particles that only gyrate."""
    angle = 2 * np.pi * np.arange(count) / count
    # How far a particle has moved along x, for unit speed along x and along B × x.
    reach = k / gyration * np.array([np.sin(angle), 1 - np.cos(angle)])
    density, drifts, variances = stream.ripple[0], stream.ripple[1:3], stream.ripple[3:]
    ripple = density - 1j * drifts @ reach - variances @ reach**2 / 2
    return np.fft.ifft(ripple * np.exp(-stream.variance * (reach**2).sum(axis=0) / 2))
