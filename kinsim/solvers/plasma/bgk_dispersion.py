"""The plasma wave of one Maxwellian under BGK collisions that keep mass, momentum and energy.

Take waves exp(i k x - i omega t) in the Maxwellian's frame, and k sqrt(T) as the unit of frequency:
w for omega, g for i times the collision frequency, and kappa = n / (k² T). The Hermite moments of
the perturbation form a chain, in which collisions turn w into z = w + g from the third moment on.
The chain's tail sums to R_m = 1 / (z - (m + 1) R_(m+1)), where R_0 = -Z(z / sqrt 2) / sqrt 2, and

    (w² - 1 - kappa) D = 2 w,     D = w - 3 R_3.

With three velocity dimensions the energy across x is a second chain, which adds to D the term
2 s / (1 + 3 s / g), s = w - R_1. Nothing cancels as g grows, and w² tends to kappa + gamma.

There is also an entropy mode, which decays by heat conduction and does not oscillate. It is left
out even where it is the slower to decay, since it makes no peaks.
"""

import numpy as np
from scipy.special import wofz

from kinsim.kinetic.dielectric import Beam
from kinsim.numerics.arrays import Complex

_DEPTH = 60  # Of the continued fraction.


def wave_root(k: float, beam: Beam, frequency: float, dimensions: int) -> complex | None:
    """The least damped omega that oscillates, in the beam's frame, for a frequency above zero."""
    unit = k * beam.temperature**0.5
    kappa, g = beam.density / unit**2, 1j * frequency / unit

    def newton(w: Complex, steps: int) -> tuple[Complex, Complex]:
        for _ in range(steps):
            h = 1e-5 * np.abs(w)
            below, here, above = _residual(np.array([w - h, w, w + h]), kappa, g, dimensions)
            step = 2 * h * here / (above - below)
            w = w - step
        return w, step

    kinetic = np.add.outer(np.linspace(0.5, 5, 10), -1j * np.linspace(0, 5, 6)).ravel()
    with np.errstate(all="ignore"):
        w, step = newton(np.append(kinetic, np.sqrt(kappa + np.array([1, 5 / 3, 3, 6]))), 30)
        waves = w[(np.abs(step) < 1e-8 * np.abs(w)) & (w.real > 1e-4 * np.abs(w))]
    return complex(waves[waves.imag.argmax()] * unit) if waves.size else None


def _residual(w: Complex, kappa: float, g: complex, dimensions: int) -> Complex:
    r1, r3 = _tails(w + g)
    d = w - 3 * r3
    if dimensions == 3:
        d += 2 * (w - r1) / (1 + 3 * (w - r1) / g)
    return w**2 - 1 - kappa - 2 * w / d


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
