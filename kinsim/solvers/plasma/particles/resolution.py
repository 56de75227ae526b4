"""The scales of a case: whether its steps and cells resolve them, and what velocities to draw."""

import math

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.numerics.initial import InitialState
from kinsim.solvers.plasma.field import PeriodicPoisson
from kinsim.solvers.plasma.particles.snapshot import VelocityCells
from kinsim.solvers.plasma.schema import PlasmaCase

DEFAULT_VELOCITY_CELLS = 128
# Leapfrog errs in frequency by (ω dt)² / 24, which is 1% here. It is unstable beyond 2.
_LARGEST_PHASE_STEP = 0.5
_SAMPLES = 1024


def resolution_warnings(case: PlasmaCase, initial: InitialState) -> list[str]:
    """Doubts about the step and the cells. Without the plasma's own field there are none."""
    if not case.field.enabled:
        return []
    density, _, temperature = initial.moments(_sample_points(case))
    if not (occupied := density > 0).any():
        return []
    frequency = math.sqrt(density.max())
    debye = math.sqrt((temperature[occupied] / density[occupied]).min())
    found = []
    if frequency * case.time.dt > _LARGEST_PHASE_STEP:
        found.append(
            f"time.step: {case.time.dt:.3g} does not resolve the plasma frequency "
            f"{frequency:.3g}; take a step below {_LARGEST_PHASE_STEP / frequency:.3g}"
        )
    if case.domain.dx > debye > 0:
        found.append(
            f"domain.cells: cells of width {case.domain.dx:.3g} are wider than the Debye length "
            f"{debye:.3g}, which can heat the plasma; take at least "
            f"{math.ceil(case.domain.length / debye)} cells"
        )
    return found


def velocity_cells(case: PlasmaCase, initial: InitialState) -> VelocityCells:
    """The cells of `[grid]`, or else the initial velocities with room for what the field adds."""
    if case.grid is not None:
        v_max, cells = case.grid.v_max, case.grid.v_cells
        return VelocityCells(-v_max, 2 * v_max / cells, cells)
    low, high = initial.velocity_range()
    density, velocity, temperature = initial.moments(_sample_points(case))
    if case.field.enabled and density.any():
        # Beams that trap each other reach a few times their spread.
        mean = np.average(velocity, weights=density)
        spread = math.sqrt(np.average(temperature + (velocity - mean) ** 2, weights=density))
        # A plasma oscillation turns a field E into the velocity E / ω.
        field = PeriodicPoisson(case.domain.length, _SAMPLES).field(density)
        swing = np.abs(field).max() / math.sqrt(density.mean())
        low, high = min(low, mean - 3 * spread) - swing, max(high, mean + 3 * spread) + swing
    return VelocityCells(low, (high - low) / DEFAULT_VELOCITY_CELLS, DEFAULT_VELOCITY_CELLS)


def _sample_points(case: PlasmaCase) -> Array:
    return case.domain.x[0] + case.domain.length * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
