"""Whether a fluid describes the case, and whether its cells resolve the temperature."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from kinsim.kinetic.resolution import initial_warnings
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.fluid.fluid import Fluid
from kinsim.solvers.plasma.fluid.start import VACUUM, Start
from kinsim.solvers.plasma.moments import fluid_freedoms, primitive
from kinsim.solvers.plasma.resolution import external_warnings
from kinsim.solvers.plasma.schema import SIDES, PlasmaCase
from kinsim.solvers.plasma.species import boltzmann_species
from kinsim.solvers.plasma.wall_resolution import schedule_warnings, sheath_warnings

_FEWEST_COLLISIONS = 10  # In the time that the gas takes to change.
_TOLERATED_HEAT = 0.05
_TOLERATED_ENTRY = 0.01  # Of the gas in the domain.


def fluid_warnings(case: PlasmaCase, starts: Sequence[Start]) -> list[str]:
    cells = [primitive(start.averages, fluid_freedoms(case)) for start in starts]
    gases = [np.hstack([own, start.supplied]) for own, start in zip(cells, starts, strict=True)]
    charges = [start.species.charge * start.averages[0] for start in starts]
    square = sum(
        s.species.charge / s.species.mass * q.mean() for s, q in zip(starts, charges, strict=True)
    )
    square *= case.field.enabled
    found = _collision_warnings(case, square, max(np.average(t, weights=n) for n, _, t in gases))
    charge = np.sum(charges, axis=0)
    # Boltzmann species screen the charge, and so start no oscillation.
    swings = square > 0 and not any(own.boltzmann for own in case.species.values())
    shear = case.domain.dx * (charge - charge.mean()) / math.sqrt(square) if swings else 0 * charge
    for start, own in zip(starts, cells, strict=True):
        found += _species_warnings(case, start, own, shear)
    fastest = max((np.abs(u) + np.sqrt(case.adiabatic_index * t)).max() for _, u, t in gases)
    substep = min(case.time.dt, case.fluid.cfl * case.domain.dx / fastest)
    found += [*schedule_warnings(case, substep), *sheath_warnings(case, boltzmann_species(case))]
    return list(dict.fromkeys(found)) + external_warnings(case, substep)


def entry_warnings(case: PlasmaCase, fluids: Sequence[Fluid]) -> list[str]:
    """Where a force draws gas in, nothing in the case says what that gas is."""
    return [
        f"inflow: {f'the {fluid.name} have' if fluid.name else 'gas has'} come in by the open "
        f"{SIDES[end.side]} end, as a copy of the cell beside it; say what lies outside with an "
        "[[inflow]] there, of density 0 for a wall that only absorbs"
        for fluid in fluids
        for end in fluid.ends
        if end.copies
        and -fluid.crossed[0, 0, end.side]
        > _TOLERATED_ENTRY * fluid.averages[0].sum() * case.domain.dx
    ]


def _collision_warnings(case: PlasmaCase, plasma_square: float, variance: float) -> list[str]:
    """The pace is the frequency of the box's longest wave, or one over the run's length."""
    domain = case.domain
    wavenumber = (1 if domain.walls else 2) * math.pi / domain.length
    wave = math.sqrt(plasma_square + case.adiabatic_index * wavenumber**2 * variance)
    needed = _FEWEST_COLLISIONS * max(wave, 1 / case.time.end)
    # A case that gives the adiabatic index means a fluid.
    if case.fluid.gamma or case.collisions.frequency >= needed:
        return []
    return [
        f"collisions.frequency: is {case.collisions.frequency:g}, but plasma-fluid solves the "
        f"limit of many collisions, which needs at least {needed:.3g} here; raise it if that "
        "limit is meant, or use plasma-grid or plasma-particles"
    ]


def _species_warnings(case: PlasmaCase, start: Start, cells: Array, shear: Array) -> Iterator[str]:
    species = start.species
    if species.initial is None:
        return
    heat, beside = _false_heat(case, cells, species.charge / species.mass * shear)
    if heat > _TOLERATED_HEAT * beside:
        owner = f" of the {species.name}" if species.name else ""
        yield (
            f"domain.cells: the change of velocity within a cell will pass for a temperature"
            f"{owner} of about {species.mass * heat:.2g}, beside {species.mass * beside:.2g} in "
            "all; take more cells, or disregard the temperature"
        )
    yield from initial_warnings(species.initial, case.domain)
    if start.has_vacuum:
        yield (
            f"initial: a fluid has no vacuum, so empty cells start at {VACUUM:g} of the "
            "largest density; disregard the velocity and temperature where the gas is that thin"
        )


def _false_heat(case: PlasmaCase, cells: Array, shear: Array) -> tuple[float, float]:
    """The variance of the velocity within a cell, from the start or a plasma oscillation's `shear`.

    It comes with the temperature. Both are averages, unless one cell fares worse at the start.
    """
    density, velocity, temperature = cells
    steps = np.abs(velocity - np.roll(velocity, 1))
    # A jump spans two steps at most, and makes real heat.
    squares = np.min([np.roll(steps, shift) for shift in (-1, 0, 1)], axis=0) ** 2
    share = 1 / (12 * fluid_freedoms(case))
    worst = np.argmax(squares / temperature * (density > 1e-3 * density.max()))
    local = share * squares[worst], temperature[worst]
    squares += shear**2
    mean = share * np.average(squares, weights=density), np.average(temperature, weights=density)
    return max(local, mean, key=lambda pair: pair[0] / pair[1])
