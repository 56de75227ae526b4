"""The waves of Maxwellian species under BGK collisions that keep mass, momentum and energy.

Take waves exp(i k x - i omega t) in a Maxwellian's frame, and k sqrt(T) as the unit of frequency:
w for omega, g for i times the collision frequency, and kappa = n / (k² T). The Hermite moments of
the perturbation form a chain, in which collisions turn w into z = w + g from the third moment on.
The chain's tail sums to R_m = 1 / (z - (m + 1) R_(m+1)), where R_0 = -Z(z / sqrt 2) / sqrt 2, and

    1 = sum over the species of kappa / (w² - 1 - 2 w / D),     D = w - 3 R_3.

With three velocity dimensions the energy across x is a second chain, which adds to D the term
2 s / (1 + 3 s / g), s = w - R_1. Nothing cancels as g grows, and w² tends to kappa + gamma.

There is also an entropy mode, which decays by heat conduction and does not oscillate. It is left
out even where it is the slower to decay, since it makes no peaks.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import wofz

from kinsim.kinetic.dielectric import Beam
from kinsim.kinetic.dispersion import found_roots
from kinsim.kinetic.fluid_roots import fluid_roots
from kinsim.kinetic.root_search import distinct
from kinsim.numerics.arrays import Complex

_DEPTH = 60  # Of the continued fraction.
_INDICES = (1, 5 / 3, 3, 6)  # The waves of fluids with these adiabatic indices are seeds.


def wave_roots(k: float, beams: Sequence[Beam], frequency: float, dimensions: int) -> Complex:
    """From the least damped down, for one beam of each species and a frequency above zero.

    Where the species drift apart, an entropy mode passes for a wave. Only growing roots count then.
    """

    def residual(omega: Complex, own: int) -> Complex:
        """The dielectric function, without the poles of one beam."""
        inertias = [_inertia(omega, k, beam, frequency, dimensions) for beam in beams]
        pulls = (beam.density / inertia for beam, inertia in zip(beams, inertias, strict=True))
        return np.asarray(inertias[own] * (1 - sum(pulls)))

    found = []
    fluids = [[beam._replace(temperature=c * beam.temperature) for beam in beams] for c in _INDICES]
    seeds = np.concatenate([fluid_roots(k, own) for own in fluids] + [found_roots(k, beams)[:8]])
    kinetic = np.add.outer(np.linspace(0.5, 5, 10), -1j * np.linspace(0, 5, 6)).ravel()
    for own, beam in enumerate(beams):
        omega = np.append(seeds, k * (beam.drift + beam.temperature**0.5 * kinetic))
        with np.errstate(all="ignore"):
            for _ in range(30):
                h = 1e-5 * np.abs(omega - k * beam.drift)
                below, here, above = residual(np.array([omega - h, omega, omega + h]), own)
                step = 2 * h * here / (above - below)
                omega = omega - step
        found.append(omega[np.abs(step) < 1e-3 * h])
    roots, carried = np.concatenate(found), k * beams[0].drift
    if any(abs(k * beam.drift - carried) > 1e-9 * np.abs(seeds).max() for beam in beams):
        return distinct(roots[roots.imag > 1e-9 * np.abs(roots)], 1e-6 * np.abs(seeds).max())
    waves = np.abs((roots - carried).real) + 1j * roots.imag
    waves = waves[waves.real > 1e-4 * np.abs(waves)]
    waves = distinct(waves, 1e-6 * np.abs(waves).min(initial=np.inf))
    return np.asarray(carried + np.column_stack([waves, -waves.conj()]).ravel())


def _inertia(omega: Complex, k: float, beam: Beam, frequency: float, dimensions: int) -> Complex:
    """k² T (w² - 1 - 2 w / D), which for a cold beam is the square of omega in its frame."""
    if not (unit := k * beam.temperature**0.5):
        return (omega - k * beam.drift) ** 2
    w, g = (omega - k * beam.drift) / unit, 1j * frequency / unit
    r1, r3 = _tails(w + g)
    d = w - 3 * r3
    if dimensions == 3:
        d += 2 * (w - r1) / (1 + 3 * (w - r1) / g)
    return np.asarray(unit**2 * (w**2 - 1 - 2 * w / d))


def _tails(z: Complex) -> tuple[Complex, Complex]:
    """R_1 and R_3: upwards from Z for small z, and downwards where that would lose digits."""
    up = [-1j * np.sqrt(np.pi / 2) * wofz(z / np.sqrt(2))]
    for m in (1, 2, 3):
        up.append((z - 1 / up[-1]) / m)
    down = [np.zeros_like(z)]
    for m in range(_DEPTH, 0, -1):
        down.append(1 / (z - (m + 1) * down[-1]))
    # The fraction lacks Landau's residue, exp(-z² / 2), which counts on and below the real axis.
    far = (z.imag > 3) | (z.real**2 - np.minimum(z.imag, 0) ** 2 > 144)
    return np.where(far, down[-1], up[1]), np.where(far, down[-3], up[3])
