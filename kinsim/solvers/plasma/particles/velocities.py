"""The velocity axis on which the particles' distribution is stored."""

import math
from collections.abc import Sequence

import numpy as np

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.tails import require_most_kept
from kinsim.solvers.plasma.field import poisson_for
from kinsim.solvers.plasma.particles.snapshot import VelocityBins
from kinsim.solvers.plasma.schema import PlasmaCase

DEFAULT_BINS = 128
_THERMAL_REACH = 5


def velocity_bins(case: PlasmaCase, initial: InitialState, background: float) -> VelocityBins:
    """The cells of `[grid]`, or else the initial velocities with room for what the field adds."""
    if case.grid is not None:
        v_max, cells = case.grid.v_max, case.grid.v_cells
        if initial.is_heavy:
            require_most_kept(initial, v_max)
        return VelocityBins(-v_max, 2 * v_max / cells, cells)
    low, high = initial.velocity_range()
    density, velocity, temperature = initial.moments(case.domain.samples())
    if case.field.enabled and density.any():
        # Beams that trap each other reach a few times their spread.
        mean = np.average(velocity, weights=density)
        spread = math.sqrt(np.average(temperature + (velocity - mean) ** 2, weights=density))
        # A plasma oscillation turns a field E into the velocity E / ω.
        field = poisson_for(case, len(density), background).field(density)
        swing = np.abs(field).max() / math.sqrt(density.mean())
        low, high = min(low, mean - 3 * spread) - swing, max(high, mean + 3 * spread) + swing
    if case.collisions.frequency > 0:
        # Beams relax to one Maxwellian, which is wider than either.
        reach = _THERMAL_REACH * np.sqrt(temperature[density > 0])
        low = (velocity[density > 0] - reach).min(initial=low)
        high = (velocity[density > 0] + reach).max(initial=high)
    if case.domain.walls:
        high = max(-low, high)
        low = -high
    return VelocityBins(low, (high - low) / DEFAULT_BINS, DEFAULT_BINS)


def covering(axes: Sequence[VelocityBins]) -> VelocityBins:
    """One axis that spans them all."""
    if len(set(axes)) == 1:
        return axes[0]
    low = min(axis.lowest for axis in axes)
    high = max(axis.lowest + axis.spacing * axis.size for axis in axes)
    return VelocityBins(low, (high - low) / axes[0].size, axes[0].size)
