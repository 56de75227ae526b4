"""Whether a fluid describes the case, and whether its cells resolve the temperature."""

import math

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.moments import primitive
from kinsim.solvers.plasma.resolution import external_warnings
from kinsim.solvers.plasma.schema import PlasmaCase

_FEWEST_COLLISIONS = 10  # In the time that the gas takes to change.
_TOLERATED_HEAT = 0.05


def fluid_warnings(case: PlasmaCase, averages: Array) -> list[str]:
    density, velocity, temperatures = primitive(averages, case.domain.velocity_dimensions)
    temperature = float(np.average(temperatures, weights=density))
    needed = _FEWEST_COLLISIONS * _pace(case, density.mean(), temperature)
    found = []
    if case.collisions.frequency < needed:
        found.append(
            f"collisions.frequency: is {case.collisions.frequency:g}, but plasma-fluid solves the "
            f"limit of many collisions, which needs at least {needed:.3g} here; raise it if that "
            "limit is meant, or use plasma-grid or plasma-particles"
        )
    heat, beside = _false_heat(case, density, velocity, temperatures)
    if heat > _TOLERATED_HEAT * beside:
        found.append(
            f"domain.cells: the change of velocity within a cell will pass for a temperature of "
            f"about {heat:.2g}, beside {beside:.2g} in all; take more cells, or disregard "
            "the temperature"
        )
    fastest = (np.abs(velocity) + np.sqrt(case.domain.adiabatic_index * temperatures)).max()
    substep = min(case.time.dt, case.fluid.cfl * case.domain.dx / fastest)
    return found + external_warnings(case, substep)


def _pace(case: PlasmaCase, density: float, temperature: float) -> float:
    """The frequency of the box's longest wave, or one over the run's length if that is more."""
    domain = case.domain
    wavenumber = (1 if domain.walls else 2) * math.pi / domain.length
    plasma = density if case.field.enabled else 0.0
    wave = math.sqrt(plasma + domain.adiabatic_index * wavenumber**2 * temperature)
    return max(wave, 1 / case.time.end)


def _false_heat(
    case: PlasmaCase, density: Array, velocity: Array, temperature: Array
) -> tuple[float, float]:
    """The variance of the velocity within a cell, from the start or from a plasma oscillation.

    It comes with the temperature. Both are averages, unless one cell fares worse at the start.
    """
    steps = np.abs(velocity - np.roll(velocity, 1))
    # A jump spans two steps at most, and makes real heat.
    squares = np.min([np.roll(steps, shift) for shift in (-1, 0, 1)], axis=0) ** 2
    share = 1 / (12 * case.domain.velocity_dimensions)
    worst = np.argmax(squares / temperature * (density > 1e-3 * density.max()))
    local = share * squares[worst], temperature[worst]
    if case.field.enabled:
        squares += (case.domain.dx * (density - density.mean())) ** 2 / density.mean()
    mean = share * np.average(squares, weights=density), np.average(temperature, weights=density)
    return max(local, mean, key=lambda pair: pair[0] / pair[1])
