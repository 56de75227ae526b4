"""Recognise a uniform sum of Maxwellians with one harmonic perturbed: linear theory needs one."""

from collections.abc import Sequence

import numpy as np

from kinsim.kinetic.dispersion import Beam
from kinsim.kinetic.schema import InitialEntry, Line
from kinsim.numerics.arrays import Array

_SAMPLES = 4099  # A prime, so that a high harmonic's overtones do not fold back onto it.
_ROUNDING = 1e-13


def perturbed_equilibrium(
    entries: Sequence[InitialEntry], domain: Line
) -> tuple[float, list[Beam]] | None:
    """The wave number and the uniform Maxwellians, if the entries are of that kind."""
    if any(entry.distribution is not None for entry in entries):
        return None
    beams, deviations = _equilibrium(entries, domain)
    harmonic = _perturbed_harmonic(deviations) if beams else None
    return None if harmonic is None else (2 * np.pi * harmonic / domain.length, beams)


def _equilibrium(entries: Sequence[InitialEntry], domain: Line) -> tuple[list[Beam], Array]:
    """Each entry's mean Maxwellian, and the relative deviations from them, as rows along x."""
    x = domain.samples(_SAMPLES)
    lowest_k = 2 * np.pi / domain.length
    beams, deviations = [], []
    for entry in entries:
        n, drift, temperature = entry.density(x=x), entry.drift(x=x), entry.temperature(x=x)
        if not n.mean() > 0:
            continue
        means = (float(np.average(profile, weights=n)) for profile in (drift, temperature))
        beam = Beam(float(n.mean()), *means)
        beams.append(beam)
        speed = max(beam.temperature**0.5, abs(beam.drift), np.sqrt(beam.density) / lowest_k)
        deviations += [n / beam.density, drift / speed, temperature / beam.temperature]
    return beams, np.array(deviations)


def _perturbed_harmonic(deviations: Array) -> int | None:
    """The one harmonic of the box that is perturbed, if there is just one.

    Its overtones may be present at second order, as in exp(alpha cos kx).
    """
    amplitudes = 2 * np.abs(np.fft.rfft(deviations)).max(axis=0) / _SAMPLES
    amplitudes[0] = 0.0
    harmonic = int(amplitudes.argmax())
    size = amplitudes[harmonic]
    if not 100 * _ROUNDING < size < 1 + 1e-9 or harmonic > _SAMPLES // 8:
        return None
    allowed = np.full(amplitudes.size, _ROUNDING + 1e-3 * size)
    allowed[::harmonic] += size * min(size, 0.15)
    allowed[harmonic] = np.inf
    return harmonic if (amplitudes <= allowed).all() else None
