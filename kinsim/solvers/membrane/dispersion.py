"""Linear theory of a gas in the medium. Modes exp(st + ikx) about uniform Maxwellians obey

    1 = g σ̂1(k)² p̃(s) Σ (n/T) (1 + ζ Z(ζ)),    ζ = (is − kU) / (k √(2T)),

where p̃ is the Laplace transform of the memory kernel. With ω = is, that is the plasma's relation
with an attraction that depends on the frequency, and it takes other distributions in the same way.
"""

import numpy as np

from kinsim.kinetic.box_waves import BoxWaves
from kinsim.kinetic.dielectric import Interaction
from kinsim.kinetic.equilibrium import Equilibrium, Gas
from kinsim.kinetic.initial import InitialState
from kinsim.numerics.arrays import Complex
from kinsim.numerics.derivatives import value_and_slope
from kinsim.solvers.membrane.forms import bump
from kinsim.solvers.membrane.memory import NODES, kernel_spline, memory_rule, samples
from kinsim.solvers.membrane.schema import Membrane, MembraneCase


def box_waves(case: MembraneCase, initial: InitialState) -> BoxWaves | None:
    """The waves of the gas, where linear theory applies."""
    membrane = case.membrane
    forced = value_and_slope(case.external.potential, case.domain.centres)[1].any()
    if forced or not (gas := Equilibrium([Gas(initial)], case.domain)).holds:
        return None
    x, dx = samples(membrane.particle_radius)
    profile = bump(x, membrane.particle_radius)
    typical = np.array([membrane.wave_speed / membrane.source_radius], complex)
    scale = float(laplace_transform(membrane, typical)[0][0].real)

    def factor(omega: Complex) -> tuple[Complex, Complex]:
        value, slope = laplace_transform(membrane, -1j * omega)
        return -value / scale, 1j * slope / scale

    def bound(level: float) -> float:
        return _largest_transform(membrane, level) / abs(scale)

    def force(k: float) -> tuple[float, Interaction]:
        form = float(profile @ np.cos(k * x)) * dx
        strength = membrane.coupling * (form * k) ** 2 * scale
        return strength, Interaction(factor, membrane.dimension == 1, bound)

    return BoxWaves(gas, force)


def kinetic_theory(waves: BoxWaves | None) -> dict[str, float]:
    """`theory_rate` is the real part of the seeded wave's leading root s."""
    if waves is None:
        return {}
    seeded = {"theory_rate": float(waves.seeded[0].imag)} if waves.seeded.size else {}
    return seeded | waves.summary()


def _largest_transform(membrane: Membrane, rate: float) -> float:
    """∫ |p| exp(−rate t) dt, rounded up, which |p̃(s)| cannot exceed where Re s ≥ rate."""
    times, weights = memory_rule(membrane)
    p, decay = np.abs(np.cumsum(np.append(0, weights))), np.exp(-rate * np.append(0, times))
    lasting = p[-1] * decay[-1] if membrane.dimension == 1 else 0.0
    return float(np.maximum(p[1:], p[:-1]) @ -np.diff(decay) + lasting) / rate


def laplace_transform(membrane: Membrane, s: Complex) -> tuple[Complex, Complex]:
    """p̃(s) = ∫ p′(t) exp(−st) dt / s, and its derivative. For n = 3 it has no pole at 0."""
    times, weights = memory_rule(membrane)
    s = np.where(s == 0, 1e-9 / times[-1], s)
    change = np.expm1(-s[:, None] * times)
    lasting = weights.sum() if membrane.dimension == 1 else 0.0
    value = (change @ weights + lasting) / s
    slope = (-((change + 1) @ (weights * times)) - value) / s
    if (fast := np.abs(s) * times[-1] > NODES).any():  # too fast for the Gauss rule
        value[fast], slope[fast] = _by_parts(membrane, s[fast])
    return value, slope


def _by_parts(membrane: Membrane, s: Complex) -> tuple[Complex, Complex]:
    """The same, exactly for a spline through p′, however slow the medium is beside s."""
    first, bend, y, jumps = kernel_spline(membrane.dimension, membrane.source_radius)
    c = membrane.wave_speed
    z = s / c
    decay = np.exp(-z[:, None] * y)
    rest = decay @ jumps / z**3
    value = (first + bend / z**2 + rest) / s**2
    change = -2 * bend / z**2 - 3 * rest - decay @ (jumps * y) / z**2
    return value, (change / s**2 - 2 * value) / s
