"""How fast Coulomb collisions begin to even out the temperatures of a uniform plasma.

For Maxwellians with a common drift, the Landau operator changes the variance s_i of a's velocity by

    ds_i/dt = Σ_b Γ (q_a q_b)² (n_b / m_a) [(A − A_i) / m_a − 2 (1/m_a + 1/m_b) A_i s_i / S_i].

S_i is the variance of the relative velocity u, A_i the mean of u_i² / |u|³, and A their sum. A_i is
√(2/π) S_i R_D(S_j, S_k, S_i) / 3, with Carlson's elliptic integral.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import elliprd

from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Species
from kinsim.solvers.plasma.theory import is_driven

COULOMB_RATES = {
    "theory_isotropy_rate": "ν in dT⊥/dt = −ν (T⊥ − T∥) at the start",
    "theory_exchange_rate": "ν in dT/dt = ν (other T − T) at the start",
}
_ALIKE = 1e-9
_UNIFORM = 0.02  # of a density, a temperature or a thermal speed


class UniformGas(NamedTuple):
    charge: float
    mass: float
    density: float
    temperatures: Array  # along x, y and z


def heating(own: UniformGas, everyone: Sequence[UniformGas], strength: float) -> Array:
    """dT/dt along each axis, where `strength` is Γ."""
    total, variance = np.zeros(3), own.temperatures / own.mass
    for other in everyone:
        joint = variance + other.temperatures / other.mass
        pull = math.sqrt(2 / math.pi) / 3 * elliprd(np.roll(joint, 1), np.roll(joint, 2), joint)
        spread = (joint @ pull - joint * pull) / own.mass
        drag = 2 * (1 / own.mass + 1 / other.mass) * variance * pull
        total += (own.charge * other.charge) ** 2 * other.density * (spread - drag)
    return strength * total


def coulomb_rates(case: PlasmaCase, species: Sequence[Species]) -> dict[str, float]:
    """Each rate is missing where it does not apply."""
    if not case.has_coulomb_collisions or any(case.absorbing) or is_driven(case):
        return {}
    charged = [own for own in species if own.charge]
    everyone, rates = _uniform_gases(case, charged), {}
    for named, own in zip(charged, everyone, strict=False):
        change, temperatures = heating(own, everyone, case.collisions.frequency), own.temperatures
        if (axis := _odd_axis(temperatures, case.external.magnetic or (0, 0, 0))) is not None:
            excess = np.eye(3)[axis] - 1 / 3
            rate = -(excess @ change) / (3 * excess @ temperatures)
            rates[named.named("theory_isotropy_rate")] = float(rate)
        others = [other.temperatures.mean() for other in everyone if other is not own]
        if len(others) == 1 and abs(gap := others[0] - temperatures.mean()) > _ALIKE * others[0]:
            rates[named.named("theory_exchange_rate")] = float(change.mean() / gap)
    return rates


def _odd_axis(temperatures: Array, magnetic: Sequence[float]) -> int | None:
    """The one whose temperature differs from that of the other two, unless the field turns it."""
    same = (
        np.abs(np.roll(temperatures, 1) - np.roll(temperatures, 2)) <= _ALIKE * temperatures.max()
    )
    axis = int(same.argmax())
    return axis if same.sum() == 1 and not np.delete(magnetic, axis).any() else None


def _uniform_gases(case: PlasmaCase, species: Sequence[Species]) -> list[UniformGas]:
    """None at all, unless each species is one warm, uniform Maxwellian, and all drift alike."""
    x, found, drifts, speeds = case.domain.samples(), [], [], []
    for own in species:
        if not (own.initial and own.initial.is_maxwellian and len(own.initial.parts) == 1):
            return []
        (part,) = own.initial.maxwellians
        (n, drift, variance), (sideways, variances) = part.moments(x), part.across(x)
        rows = np.array([n, variance, *variances])
        if not (np.ptp(rows, axis=1) < _UNIFORM * rows.mean(axis=1)).all():
            return []
        found.append(UniformGas(own.charge, own.mass, n.mean(), own.mass * rows[1:].mean(axis=1)))
        drifts.append([drift, *sideways])
        speeds.append(rows[1:].min() ** 0.5)
    return found if found and np.ptp(drifts, axis=(0, 2)).max() < _UNIFORM * min(speeds) else []
