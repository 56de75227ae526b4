"""The initial data as a fluid sees them, with d velocity dimensions: W = ρ (U² + d T) / 2."""

import numpy as np

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.initial_entries import Maxwellian
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.schema import PlasmaCase


def fluid_freedoms(case: PlasmaCase) -> float:
    """The d that gives `plasma-fluid` its adiabatic index, 1 + 2/d."""
    return 2 / (case.fluid.gamma - 1) if case.fluid.gamma else case.domain.velocity_dimensions


def conserved(initial: InitialState, x: Array, dimensions: float) -> Array:
    """ρ, ρU and W at x. A drift across x is left out."""
    n, drift, temperature = np.stack([part.moments(x) for part in initial.parts], axis=1)
    energy = n * (drift**2 + dimensions * temperature) / 2
    for index, part in enumerate(initial.parts if initial.traits.cold else ()):
        if isinstance(part, Maxwellian):
            excess = part.across(x)[1].mean(axis=0) - temperature[index]
            energy[index] += n[index] * (dimensions - 1) * excess / 2
    return np.stack([n, n * drift, energy]).sum(axis=1)


def primitive(state: Array, dimensions: float) -> Array:
    """ρ, U and T, from ρ, ρU and W. In a vacuum all are zero."""
    velocity, energy = state[1:] / np.where(state[0] > 0, state[0], np.inf)
    return np.array([state[0], velocity, (2 * energy - velocity**2) / dimensions])


def is_isotropic(initial: InitialState, x: Array) -> bool:
    """Whether every entry is as hot across x as along it, and all share one drift across x."""
    drifts = [np.zeros((2, x.size))] * (not initial.is_maxwellian)
    for part in initial.maxwellians:
        drift, variance = part.across(x)
        if not np.allclose(variance, part.temperature(x), rtol=1e-9, atol=0):
            return False
        drifts.append(drift)
    return not np.ptp(drifts, axis=(0, 2)).any()
