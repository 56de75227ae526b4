"""Whether the steps and cells of a case resolve its scales. Without its own field it has none."""

import math

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.numerics.initial import InitialState
from kinsim.solvers.plasma.schema import PlasmaCase

# Leapfrog errs in frequency by (ω dt)² / 24, which is 1% here. It is unstable beyond 2.
_LARGEST_PHASE_STEP = 0.5
_SAMPLES = 1024


def resolution_warnings(case: PlasmaCase, initial: InitialState) -> list[str]:
    """Doubts about the step and the cells."""
    return plasma_frequency_warnings(case, initial) + debye_warnings(case, initial)


def plasma_frequency_warnings(case: PlasmaCase, initial: InitialState) -> list[str]:
    if not case.field.enabled:
        return []
    frequency = math.sqrt(initial.density(sample_points(case)).max())
    if frequency * case.time.dt <= _LARGEST_PHASE_STEP:
        return []
    return [
        f"time.step: {case.time.dt:.3g} does not resolve the plasma frequency "
        f"{frequency:.3g}; take a step below {_LARGEST_PHASE_STEP / frequency:.3g}"
    ]


def debye_warnings(case: PlasmaCase, initial: InitialState) -> list[str]:
    if not case.field.enabled:
        return []
    density, _, temperature = initial.moments(sample_points(case))
    occupied = density > 1e-12 * density.max()
    debye = math.sqrt((temperature[occupied] / density[occupied]).min(initial=math.inf))
    if not case.domain.dx > debye > 0:
        return []
    return [
        f"domain.cells: cells of width {case.domain.dx:.3g} are wider than the Debye length "
        f"{debye:.3g}, which can heat the plasma; take at least "
        f"{math.ceil(case.domain.length / debye)} cells"
    ]


def sample_points(case: PlasmaCase) -> Array:
    """Equally spaced points at which to judge the initial state, whatever the cells."""
    return case.domain.x[0] + case.domain.length * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
