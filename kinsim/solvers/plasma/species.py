"""The species of a case. A case without `[species]` has one, with no name, of charge and mass 1.

Within a solver a species is a gas in x and v: its "mass" is a number of particles, and its
"temperature" the variance of v. `PlasmaSolver` multiplies by the particle's mass when it reports.
"""

import math
import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from kinsim.errors import CaseError, all_or_refuse
from kinsim.kinetic.components import across
from kinsim.kinetic.initial import EmptyState, InitialState
from kinsim.kinetic.initial_entries import Traits
from kinsim.kinetic.schema import VelocityGrid
from kinsim.numerics.arrays import Array
from kinsim.protocol import State
from kinsim.solvers.plasma.inflow import Inflow
from kinsim.solvers.plasma.schema import PlasmaCase, PlasmaEntry, SpeciesSettings

_UNNAMED = {"": SpeciesSettings.model_construct()}


@dataclass(frozen=True)
class Settings:
    """What the case says of a species, with the defaults filled in. It costs nothing to find."""

    name: str
    charge: float
    mass: float
    count: int
    grid: VelocityGrid | None

    def named(self, dataset: str) -> str:
        """This species' own dataset or axis of that name."""
        return f"{self.name}_{dataset}" if self.name else dataset

    def own_state(self, state: State) -> dict[str, Array]:
        """Its arrays, under names that no other species has."""
        return {self.in_state(name): array for name, array in state.items()}

    def in_state(self, array: str) -> str:
        return f"{self.name}.{array}" if self.name else array

    def share_of(self, state: State) -> State:
        """The inverse of `own_state`."""
        prefix = self.in_state("")
        return {name[len(prefix) :]: state[name] for name in state if name.startswith(prefix)}

    def key(self, shared: str) -> str:
        """The key that sets `particles.count`, `grid.v_max` or `grid.v_cells` for it alone."""
        return f"species.{self.name}.{shared.partition('.')[2]}" if self.name else shared

    def with_own_keys(self, message: str) -> str:
        """A message about the velocity cells of any gas, as one about this species."""
        return re.sub(r"grid\.v_(max|cells)", lambda found: self.key(found[0]), message)


@dataclass(frozen=True)
class Species(Settings):
    """One that moves. `initial` is None if it starts empty."""

    initial: InitialState | None
    inflows: tuple[Inflow, ...]

    @property
    def number(self) -> float:
        """How many there are at the start."""
        return self.initial.mass if self.initial else 0.0


@dataclass(frozen=True)
class BoltzmannSpecies(Settings):
    """One whose density is `density` exp(−charge φ / temperature)."""

    density: float
    temperature: float


def settings_of(case: PlasmaCase, boltzmann: bool = False) -> list[Settings]:
    """Of the species that move, or else of those that follow the potential."""
    tables = {n: own for n, own in (case.species or _UNNAMED).items() if own.boltzmann == boltzmann}
    share = max(1, case.particles.count // max(1, len(tables)))
    return [
        Settings(name, float(own.charge), float(own.mass), own.count or share, _grid(case, own))
        for name, own in tables.items()
    ]


def moving_species(case: PlasmaCase, cold: bool) -> list[Species]:
    """`cold` is whether the solver can hold a temperature of zero."""
    if not (settings := settings_of(case)):
        raise CaseError("species: all are Boltzmann species, so nothing moves; add one that is not")
    return all_or_refuse(partial(_moving, case, own, cold) for own in settings)


def boltzmann_species(case: PlasmaCase) -> list[BoltzmannSpecies]:
    return all_or_refuse(partial(_boltzmann, case, own) for own in settings_of(case, True))


def entries_of(case: PlasmaCase, name: str) -> dict[int, PlasmaEntry]:
    """By their place among all `[[initial]]` entries."""
    return {i: entry for i, entry in enumerate(case.initial) if (entry.species or "") == name}


def _grid(case: PlasmaCase, own: SpeciesSettings) -> VelocityGrid | None:
    if case.grid:
        v_max = own.v_max or case.grid.v_max / math.sqrt(own.central_mass)
        cells = own.v_cells or case.grid.v_cells
        return case.grid.model_copy(update={"v_max": v_max, "v_cells": cells})
    if own.v_max and own.v_cells:
        return VelocityGrid(v_max=own.v_max, v_cells=own.v_cells)
    return None


def _initial(case: PlasmaCase, own: Settings, cold: bool) -> InitialState:
    entries = entries_of(case, own.name)
    traits = Traits(tuple(entries), own.mass, cold, case.seed, case.domain.cells)
    return InitialState(list(entries.values()), case.domain.x, own.grid, traits)


def _moving(case: PlasmaCase, own: Settings, cold: bool) -> Species:
    inflows = all_or_refuse(
        partial(Inflow, entry, f"inflow.{index}", own.mass, case.time, cold)
        for index, entry in enumerate(case.inflow)
        if (entry.species or "") == own.name
    )
    try:
        initial = _initial(case, own, cold)
    except EmptyState:
        if not any(inflow.flux(t) > 0 for inflow in inflows for t in inflow.times):
            if not own.name and not inflows:
                raise
            raise CaseError(
                f"{f'species.{own.name}' if own.name else 'inflow'}: is empty at the start, and "
                "nothing enters; give it a density above zero, or an inflow that moves inward"
            ) from None
        initial = None
    return Species(**vars(own), initial=initial, inflows=tuple(inflows))


def _boltzmann(case: PlasmaCase, own: Settings) -> BoltzmannSpecies:
    key, entries = f"species.{own.name}.boltzmann", entries_of(case, own.name)
    if not case.field.enabled or own.charge == 0:
        raise CaseError(
            f"{key}: the density follows the potential, so it needs a charge and field.enabled"
        )
    if len(entries) != 1 or any(entry.species == own.name for entry in case.inflow):
        raise CaseError(f"{key}: takes one uniform [[initial]] entry and no [[inflow]]; give that")
    ((place, entry),) = entries.items()
    if across(entry.drift) or across(entry.temperature):
        raise CaseError(f"initial.{place}: a Boltzmann species has no axes; give it no lists")
    initial = _initial(case, own, cold=True)
    density, drift, variance = initial.moments(case.domain.samples())
    if not variance.any():
        raise CaseError(
            f"initial.{place}.temperature: is 0, but a Boltzmann species' density follows "
            "exp(−qφ/T); make it above zero"
        )
    varies = max(np.ptp(density) / density.max(), np.ptp(variance) / variance.max()) > 1e-12
    if varies or drift.any() or not initial.is_maxwellian:
        raise CaseError(
            f"initial.{place}: a Boltzmann species takes a uniform density and "
            "temperature, and no drift; put any profile on the species that move"
        )
    return BoltzmannSpecies(
        **vars(own), density=float(density[0]), temperature=float(variance[0]) * own.mass
    )
