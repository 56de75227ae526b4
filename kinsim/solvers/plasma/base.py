"""What the three plasma solvers have in common, apart from their methods.

A solver moves one gas for each of `species`, and reports on it in the `gas_` methods, as if its
particles had no name and unit mass. This class joins the gases in one field and one result.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from kinsim.errors import CaseError, all_or_refuse
from kinsim.kinetic.linear_rates import rate_warnings
from kinsim.kinetic.seam import Seam, force_of_field
from kinsim.kinetic.seeds import Seeds
from kinsim.numerics.arrays import Array
from kinsim.numerics.interpolant import Interpolant
from kinsim.numerics.scaling import scaled, scaled_sum
from kinsim.protocol import Axis, Layout, Noise, Quantity, Record, Solver, State, Values
from kinsim.solvers.plasma import datasets, doubts
from kinsim.solvers.plasma.coulomb_rates import COULOMB_RATES, coulomb_rates
from kinsim.solvers.plasma.crossings import Crossings
from kinsim.solvers.plasma.datasets import SERIES, SHARED_FIELDS, THEORY
from kinsim.solvers.plasma.electrostatics import NOTHING_COLLECTED, Electrostatics
from kinsim.solvers.plasma.ensemble import PlasmaEnsemble
from kinsim.solvers.plasma.magnetised_theory import BERNSTEIN
from kinsim.solvers.plasma.refusals import require_physics
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.series import Series
from kinsim.solvers.plasma.shock_tube import EXACT_FIELDS, shock_tube
from kinsim.solvers.plasma.species import (
    BoltzmannSpecies,
    Species,
    boltzmann_species,
    moving_species,
)
from kinsim.solvers.plasma.theory import LinearTheory

_EXACT_ERROR = {"riemann_error": "relative L1 error of the density against the exact solution"}


class PlasmaSolver(Solver[PlasmaCase]):
    schema = PlasmaCase
    figure = "kinsim.solvers.plasma.figure:draw"
    is_fluid = False
    takes_cold = False  # whether a temperature may be zero
    turns_velocities = False  # whether it has a magnetic field and Coulomb collisions
    samples_x = False  # whether fields are values at the centres, and not averages
    gas_quantities: Mapping[str, Quantity] = datasets.KINETIC_FIELDS
    step = 0

    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        both: list[Any] = all_or_refuse(
            [
                partial(moving_species, case, self.takes_cold),
                partial(boltzmann_species, case),
                partial(require_physics, case, self.turns_velocities),
            ]
        )
        self.species: Sequence[Species] = both[0]
        self.followers: Sequence[BoltzmannSpecies] = both[1]
        self.background = self._background()
        self.electrostatics = Electrostatics(case, self.background, self.followers)
        self.is_open = case.domain.boundary == "open"
        self.crossings = Crossings(case, self.species, len(self.followers))
        self._series = Series(case, self.species, self.followers, self.crossings)
        if self.turns_velocities and case.domain.velocity_dimensions == 3:
            self.gas_quantities = {**self.gas_quantities, **datasets.AXIS_FIELDS}
        self._owners = {
            species.named(name): (index, name)
            for index, species in enumerate(self.species)
            for name in self.gas_quantities
        }
        self.linear = LinearTheory(case, self.species, self.followers, self.is_fluid)
        self.tube = shock_tube(case, self.species[0], self.is_fluid)
        self.force = force_of_field(case.external.field)
        # Only a periodic box has a seam, and there no species is empty.
        self.seams = [
            Seam(own.initial, case.domain, self.force, "external.field", case.time.end)
            for own in self.species
            if own.initial and not case.domain.walls
        ]

    @classmethod
    def ensemble_class(cls) -> type[Any] | None:
        return PlasmaEnsemble

    @classmethod
    def shared_by_samples(cls, case: PlasmaCase) -> dict[str, float]:
        return {
            f"species.{name}.v_max": case.grid.v_max / math.sqrt(own.central_mass)
            for name, own in (case.species or {}).items()
            if case.grid and own.has_uncertain_mass and not (own.v_max or own.boltzmann)
        }

    def gas_totals(self, index: int) -> Iterable[float]:
        """The integrals of f, v f and v² f / 2."""
        raise NotImplementedError

    def gas_fields(self, index: int) -> Values:
        """All of `gas_quantities`. The temperature is the variance of v."""
        raise NotImplementedError

    def gas_probes(self, index: int, names: Collection[str]) -> Values:
        """At least these of them, as `gas_interpolant` takes them."""
        raise NotImplementedError

    def gas_interpolant(self, index: int, name: str) -> Interpolant:
        """Also asked, of the first gas, for the shared fields and a Boltzmann density."""
        raise NotImplementedError

    def velocity_axis(self, index: int) -> Axis | None:
        return None

    def field_norm(self) -> float:
        return self.electrostatics.norm

    def shared_fields(self, names: Collection[str]) -> Values:
        """At least these of `SHARED_FIELDS`, at the centres."""
        own = self.electrostatics
        values = {"electric_field": own.field.copy()}
        if "potential" in names:
            values["potential"] = own.potential()
        if "charge_density" in names:
            values["charge_density"] = own.charge - self.background
        return values

    def shared_probes(self, names: Collection[str]) -> Values:
        return self.shared_fields(names)

    def charge_of(self, densities: Sequence[Array]) -> Array:
        """The sum over the species that move of charge times density."""
        factor, charge = self.species[0].charge, densities[0]
        for index in range(1, len(densities)):
            charge = scaled_sum(factor, charge, self.species[index].charge, densities[index])
            factor = 1.0
        return charge if factor == 1 else scaled(factor, charge)

    def solve_field(self, charge: Array, step: int) -> None:
        """Arrive at a step. `crossings` must already count all that has crossed by then."""
        self.step = step
        self.electrostatics.solve(charge, step, self._collected())
        if self.is_open:
            self.crossings.arrive(step, self.electrostatics.absorbed)

    def shared_state(self) -> dict[str, Array]:
        state = self.electrostatics.state() | (self.crossings.state() if self.is_open else {})
        for species, seam in zip(self.species, self.seams, strict=False):
            state |= species.own_state(seam.state())
        return state

    def restore_field(self, state: State, charge: Array, step: int) -> None:
        """Take back `shared_state`, in place of `solve_field`."""
        self.step = step
        if self.is_open:
            self.crossings.restore(state, step)
        self.electrostatics.restore(state, charge, step, self._collected())
        for species, seam in zip(self.species, self.seams, strict=False):
            seam.restore(species.share_of(state))

    def layout(self) -> Layout:
        axes = {"x": Axis("position", self.case.domain.centres, self.samples_x)}
        for index, species in enumerate(self.species):
            if axis := self.velocity_axis(index):
                axes[species.named("v")] = axis
        fields = datasets.fields_of(self.gas_quantities, self.species, self.followers)
        theory = THEORY | (BERNSTEIN if self.case.external.magnetic else {})
        for species in self.species if self.case.collisions.operator == "landau" else ():
            theory |= {species.named(name): text for name, text in COULOMB_RATES.items()}
        return Layout(
            axes=axes,
            series=self._series.quantities,
            fields=fields | (EXACT_FIELDS if self.tube else {}),
            summary=theory | (_EXACT_ERROR if self.tube else {}),
        )

    def series(self) -> Values:
        totals = map(self.gas_totals, range(len(self.species)))
        return self._series.row(totals, self.electrostatics, self.field_norm())

    def fields(self) -> Values:
        values: dict[str, Any] = {}
        for index in range(len(self.species)):
            values |= self._reported(index, self.gas_fields(index))
        values |= self._follower_densities() | dict(self.shared_fields(SHARED_FIELDS))
        return values | dict(self.exact_fields(self.step))

    def interpolant_of(self, name: str) -> Interpolant:
        return self.gas_interpolant(*self._owners.get(name, (0, name)))

    def values_to_probe(self, names: Collection[str]) -> Values:
        wanted: dict[int, list[str]] = {}
        for index, name in (self._owners[name] for name in names if name in self._owners):
            wanted.setdefault(index, []).append(name)
        values: dict[str, Any] = self._follower_densities()
        # In one order on all ranks, since each species takes a sum over them.
        for index, own in sorted(wanted.items()):
            values |= self._reported(index, self.gas_probes(index, own))
        if not SHARED_FIELDS.keys().isdisjoint(names):
            values |= self.shared_probes(names)
        if not EXACT_FIELDS.keys().isdisjoint(names):
            values |= self.exact_fields(self.step)
        return values

    def warnings(self) -> list[str]:
        found = [text for seam in self.seams for text in seam.warnings()]
        found += doubts.charge_warnings(self.case)
        return found + (self.tube.warnings(self.case.time.end) if self.tube else [])

    def review(self, record: Record) -> list[str]:
        powers = {name: SERIES[name].power for name in ("field_norm", "electric_energy")}
        own = self.linear
        rates = rate_warnings(self, record, own.gases, own.harmonic, powers, lambda: own.branches)
        return [*doubts.energy_warnings(self.case, self.species, record, self.is_fluid), *rates]

    def noise(self) -> Mapping[Noise, Values]:
        names = [own.named("density") for own in (*self.species, *self.followers)]
        probed = {probe.of for probe in self.case.probe.values()}
        names += [name for name in SHARED_FIELDS if name in {"electric_field", *probed}]
        now = self.values_to_probe(names)
        profiles = {name: now[name] for name in names}
        return doubts.wave_noise(self.case, self.species, self.followers, self.seeds, profiles)

    def initial_noise(self) -> float:
        """The amplitude of each wave of the density at the start, relative to its mean."""
        return 0.0

    @cached_property
    def seeds(self) -> Seeds:
        fixed = self.background - sum(own.charge * own.density for own in self.followers)
        return doubts.seeds_of(self.case, self.species, fixed, self.initial_noise())

    def scales(self, sizes: Mapping[str, Any]) -> Mapping[str, Any]:
        if "mass" not in sizes:
            return {}
        own = {name: sizes[name] for name in self._series.quantities if name in sizes}
        return own | doubts.cancelling_terms(self.case, self.species, self.followers, sizes)

    def summary(self) -> Mapping[str, float]:
        if self.tube is None or self.tube.holds_until < self.case.time.end:
            return {}
        exact = self.tube.fields(self.case.time.end)["exact_density"]
        if not exact.any():
            return {}
        error = np.abs(np.asarray(self.fields()["density"]) - exact).sum() / exact.sum()
        return {"riemann_error": float(error)}

    def theory(self) -> dict[str, float]:
        return self.linear.values | coulomb_rates(self.case, self.species)

    def exact_fields(self, step: int) -> Values:
        """The exact solution after `step` steps, where the case has one."""
        return self.tube.fields(self.case.time.at(step)) if self.tube else {}

    def _reported(self, index: int, values: Values) -> dict[str, Any]:
        species = self.species[index]
        return {
            species.named(name): species.mass * np.asarray(own) if "temperature" in name else own
            for name, own in values.items()
        }

    def _follower_densities(self) -> dict[str, Any]:
        own = self.electrostatics.boltzmann
        pairs = zip(self.followers, own.densities, strict=True) if own else ()
        return {species.named("density"): density[1:-1] for species, density in pairs}

    def _collected(self) -> tuple[float, float]:
        needed = self.is_open and self.electrostatics.is_biased
        return self.crossings.collected() if needed else NOTHING_COLLECTED

    def _background(self) -> float:
        case, given = self.case, self.case.field.background
        charges = [own.charge * own.number / case.domain.length for own in self.species]
        charges += [own.charge * own.density for own in self.followers]
        mean = sum(charges)
        if given is None:
            return 0.0 if case.domain.boundary == "open" else mean
        slack = 1e-8 * sum(map(abs, charges))
        if case.field.enabled and not case.domain.walls and not abs(given - mean) <= slack:
            mean = mean if abs(mean) > slack else 0.0
            raise CaseError(
                f"field.background: is {given:g}, but a periodic plasma must be neutral, and its "
                f"mean {'charge ' * bool(case.species)}density is {mean:.9g}; remove the key, or "
                'set domain.boundary = "reflecting"'
            )
        return given
