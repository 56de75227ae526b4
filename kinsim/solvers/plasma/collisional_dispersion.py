"""The waves of Maxwellian species under BGK or Fokker-Planck collisions.

Take waves exp(i k x - i omega t) in a Maxwellian's frame, and k sqrt(T) as the unit of frequency:
w for omega, g for i times the collision frequency, and kappa = n / (k² T). The Hermite moments of
the perturbation form a chain, in which BGK turns w into z = w + g from the third moment on.
The chain's tail sums to R_m = 1 / (z - (m + 1) R_(m+1)), where R_0 = -Z(z / sqrt 2) / sqrt 2, and

    1 = sum over the species of kappa / (w² - 1 - 2 w / D),     D = w - 3 R_3.

With three velocity dimensions the energy across x is a second chain, which adds to D the term
2 s / (1 + 3 s / g), s = w - R_1. Nothing cancels as g grows, and w² tends to kappa + gamma.

Fokker-Planck collisions damp moment m at m times their frequency, so z = w + m g in R_m. The second
chain begins at a second moment, and so has 2 g for g, and R_1 at w + 2 g.

There is also an entropy mode, which decays by heat conduction and does not oscillate. It is left
out even where it is the slower to decay, since it makes no peaks.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import roots_legendre, wofz

from kinsim.kinetic.dielectric import Beam
from kinsim.kinetic.dispersion import found_roots
from kinsim.kinetic.fluid_roots import fluid_roots
from kinsim.kinetic.root_search import distinct
from kinsim.numerics.arrays import Array, Complex

_DEPTH = 60  # Of the continued fraction.
_WEAK = 0.15  # Below this |g|, the Fokker-Planck fraction loses digits, and an integral serves.
_INDICES = (1, 5 / 3, 3, 6)  # The waves of fluids with these adiabatic indices are seeds.


def wave_roots(
    k: float, beams: Sequence[Beam], frequency: float, dimensions: int, operator: str = "bgk"
) -> Complex:
    """From the least damped down, for one beam of each species and a frequency above zero.

    Where the species drift apart, an entropy mode passes for a wave. Only growing roots count then.
    """

    def residual(omega: Complex, own: int) -> Complex:
        """The dielectric function, without the poles of one beam."""
        inertias = [_inertia(omega, k, beam, frequency, dimensions, operator) for beam in beams]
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


def _inertia(
    omega: Complex, k: float, beam: Beam, frequency: float, dimensions: int, operator: str
) -> Complex:
    """k² T (w² - 1 - 2 w / D), which for a cold beam is the square of omega in its frame."""
    if not (unit := k * beam.temperature**0.5):
        return (omega - k * beam.drift) ** 2
    w, g = (omega - k * beam.drift) / unit, 1j * frequency / unit
    if operator == "bgk":
        r1, r3 = _bgk_tails(w + g)
    else:
        r3 = _diffusive_tail(3, w, g.imag)
        r1, g = _diffusive_tail(1, w + 2 * g, g.imag) if dimensions == 3 else w, 2 * g
    d = w - 3 * r3
    if dimensions == 3:
        d += 2 * (w - r1) / (1 + 3 * (w - r1) / g)
    return np.asarray(unit**2 * (w**2 - 1 - 2 * w / d))


def _bgk_tails(z: Complex) -> tuple[Complex, Complex]:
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


def _diffusive_tail(m: int, w: Complex, rate: float) -> Complex:
    """R_m under Fokker-Planck collisions with g = i rate.

    It is -i G_m / (m G_(m-1)), where G_m = ∫ p^m exp(i w t - (t - p) / rate) dt over t > 0, and
    p = (1 - exp(-rate t)) / rate. As the rate falls, these become the derivatives of Z.
    """
    tail = np.zeros_like(w)
    for level in range(2 * _DEPTH, m - 1, -1):
        tail = 1 / (w + 1j * level * rate - (level + 1) * tail)
    if rate < _WEAK:
        t, weights = _times()
        s = rate * t
        p = -np.expm1(-s) / rate
        spread = np.where(s < 1e-3, t**2 * (1 / 2 - s / 6 + s**2 / 24 - s**3 / 120), (t - p) / rate)
        near = (np.abs(w.real) < 12) & (w.imag < 3)
        terms = np.exp(1j * w[near][:, None] * t - spread) * (weights * p ** (m - 1))
        tail[near] = -1j * (terms * p).sum(axis=1) / (m * terms.sum(axis=1))
    return tail


@cache
def _times() -> tuple[Array, Array]:
    """Gauss's nodes and weights up to t = 28, by when the integrands have died out."""
    nodes, weights = roots_legendre(160)
    return 14 * (nodes + 1), 14 * weights
