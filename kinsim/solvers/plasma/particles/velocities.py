"""The velocity axis on which the particles' distribution is stored."""

import math

import numpy as np

from kinsim.numerics.initial import InitialState
from kinsim.solvers.plasma.field import PeriodicPoisson
from kinsim.solvers.plasma.particles.snapshot import VelocityCells
from kinsim.solvers.plasma.resolution import sample_points
from kinsim.solvers.plasma.schema import PlasmaCase

DEFAULT_VELOCITY_CELLS = 128


def velocity_cells(case: PlasmaCase, initial: InitialState) -> VelocityCells:
    """The cells of `[grid]`, or else the initial velocities with room for what the field adds."""
    if case.grid is not None:
        v_max, cells = case.grid.v_max, case.grid.v_cells
        return VelocityCells(-v_max, 2 * v_max / cells, cells)
    low, high = initial.velocity_range()
    density, velocity, temperature = initial.moments(sample_points(case))
    if case.field.enabled and density.any():
        # Beams that trap each other reach a few times their spread.
        mean = np.average(velocity, weights=density)
        spread = math.sqrt(np.average(temperature + (velocity - mean) ** 2, weights=density))
        # A plasma oscillation turns a field E into the velocity E / ω.
        field = PeriodicPoisson(case.domain.length, len(density)).field(density)
        swing = np.abs(field).max() / math.sqrt(density.mean())
        low, high = min(low, mean - 3 * spread) - swing, max(high, mean + 3 * spread) + swing
    return VelocityCells(low, (high - low) / DEFAULT_VELOCITY_CELLS, DEFAULT_VELOCITY_CELLS)
