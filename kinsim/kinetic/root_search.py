"""Newton's method for the roots of a dielectric function, from many seeds at once."""

from collections.abc import Sequence

import numpy as np

from kinsim.kinetic.dielectric import Beam, Function
from kinsim.numerics.arrays import Complex

STEPS = 40


def poles_of(k: float, beams: Sequence[Beam]) -> Complex:
    """Beside a kinetic beam, a fluid is a cold one."""
    poles = [beam.shape.poles if beam.shape else [beam.drift] * 2 * beam.is_fluid for beam in beams]
    return np.asarray(k * np.concatenate(poles), complex)


def seeds_for(k: float, beams: Sequence[Beam], effort: int) -> Complex:
    """Points on each beam's thermal scale, on the scale of its plasma frequency, and between."""
    total = sum(beam.density for beam in beams) ** 0.5
    turns = np.exp(2j * np.pi * np.arange(12 * effort) / (12 * effort))
    seeds = []
    for n, drift, temperature, _, is_fluid in beams:
        width = 1e-3 * n**0.5 if is_fluid else k * temperature**0.5
        radii = np.geomspace(min(width, n**0.5) / 2, max(8 * width, 2 * total), 8 * effort)
        radii = np.append(radii, [np.sqrt(n + 3 * width**2), 2 * width, 3 * width, 4 * width])
        seeds.append(k * drift + np.outer(radii, turns).ravel())
    seeds.append(poles_of(k, beams).conj() + 1e-3j * total)
    drifts = [k * beam.drift for beam in beams]
    across = np.linspace(min(drifts) - total, max(drifts) + total, 15 * effort)
    return np.concatenate([*seeds, across, across + 0.1j * total])


def newton(omega: Complex, epsilon: Function, steps: int = STEPS) -> Complex:
    """The roots that the seeds reach."""
    found = []
    for _ in range(steps):
        value, slope = epsilon(omega)
        step = value / slope
        omega = omega - step
        close = (np.abs(step) < 1e-11 * (np.abs(omega) + np.abs(1 / slope))) & (abs(value) < 1e-3)
        found.append(omega[close])
        omega = omega[~close & np.isfinite(omega)]
        if not omega.size:
            break
    return np.concatenate(found)


def polished(roots: Complex, epsilon: Function) -> Complex:
    """A rate far below the frequency's rounding gains its own digits, sixteen decades a step."""
    for _ in range(24):
        step = np.divide(*epsilon(roots))
        roots = roots - step
        if (np.abs(step.imag) <= 1e-10 * np.abs(roots.imag)).all():
            break
    return roots[np.argsort(-roots.imag)]


def distinct(roots: Complex, resolution: float) -> Complex:
    """One of each, from the least damped down."""
    roots, kept = roots[np.argsort(-roots.imag)], []
    while roots.size:
        kept.append(roots[0])
        roots = roots[np.abs(roots - roots[0]) > resolution + 1e-12 * abs(roots[0])]
    return np.array(kept, complex)
