"""Vlasov-Poisson-BGK by particles in cells: x' = v, v' = (q/m)(E + external + v × B).

`motion` moves the particles. All that is reported here belongs to the step at which they stand.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from kinsim.numerics.grid_interpolant import GridInterpolant
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Axis, Knob, Noise, State, Values
from kinsim.solvers.plasma.crowd import screening
from kinsim.solvers.plasma.doubts import field_sizes
from kinsim.solvers.plasma.particles import auditing
from kinsim.solvers.plasma.particles.collisions.landau_doubts import coulomb_warnings
from kinsim.solvers.plasma.particles.doubts import SnapshotWatch, gas_warnings
from kinsim.solvers.plasma.particles.galerkin import ParticleEnsemble
from kinsim.solvers.plasma.particles.heating import heating_warnings
from kinsim.solvers.plasma.particles.late_kernels import call_late_kernels
from kinsim.solvers.plasma.particles.memory import memory_bytes, outgrown_bytes
from kinsim.solvers.plasma.particles.motion import ParticleMotion
from kinsim.solvers.plasma.particles.noise import deposit_noise
from kinsim.solvers.plasma.particles.probing import (
    centre_axis,
    interpolants,
    node_counts,
    node_flow,
)
from kinsim.solvers.plasma.resolution import resolution_warnings
from kinsim.solvers.plasma.schema import PlasmaCase

_GROWN = 5  # in times the particles' noise
_GOLDEN = (math.sqrt(5) - 1) / 2


class PlasmaParticleSolver(ParticleMotion):
    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        self._watches = [SnapshotWatch(gas) for gas in self.gases]
        self._at_centres = GridInterpolant(centre_axis(case.domain))

    @classmethod
    def memory_bytes(cls, case: PlasmaCase) -> int:
        return memory_bytes(case)

    def outgrown_bytes(self) -> int:
        return sum(outgrown_bytes(gas) for gas in self.gases if gas.species.inflows)

    @classmethod
    def ensemble_class(cls) -> type[Any]:
        return ParticleEnsemble

    @classmethod
    def knobs(cls, case: PlasmaCase) -> list[Knob]:
        return auditing.knobs(case)

    @classmethod
    def sibling(cls, case: PlasmaCase) -> dict[str, Any] | None:
        return auditing.sibling(cls(case)) if case.domain.velocity_dimensions == 1 else None

    @staticmethod
    def compile_ahead(case: PlasmaCase) -> None:
        call_late_kernels(case)

    def velocity_axis(self, index: int) -> Axis:
        return Axis("velocity", self.gases[index].bins.centres())

    def warnings(self) -> list[str]:
        case = self.case
        found = super().warnings() + resolution_warnings(case, self.species)
        found += heating_warnings(case, self.species, self.followers)
        found += [text for gas in self.gases for text in gas_warnings(gas)]
        found += coulomb_warnings(case, self.species, [gas.weight for gas in self.gases])
        quiet = case.particles.loading == "quiet"
        found += self.linear.warnings(noise=self._fewest ** (-1 if quiet else -0.5))
        if case.particles.save_coefficients and not self.gases[0].unfolds:
            found.append(
                "particles.save_coefficients: no parameter is uncertain, so there are no "
                "coefficients to store; give one a law, or remove the key"
            )
        return found + [text for watch in self._watches for text in watch.warnings()]

    def noise(self) -> Mapping[Noise, Values]:
        """The species' ripples are independent, so each is shifted against the one before."""
        case, sampling, tables = self.case, {}, []
        quiet = case.particles.loading == "quiet"
        for index, gas in enumerate(self.gases):
            table = deposit_noise(gas.leapfrog, gas.count, quiet, gas.is_cold)
            counts = node_counts(gas.leapfrog, table)
            sampling[gas.species.named("density")] = gas.weight / case.domain.dx * counts
            shift = int(index * _GOLDEN % 1 * case.domain.cells)
            tables.append(np.vstack([np.roll(table[:-1], shift, axis=0), table[-1:]]))
        field = self.field.of_ripple(self.deposit(tables), screening(self.followers))
        noise = {**super().noise(), Noise.SAMPLING: {**sampling, **field_sizes(case, field)}}
        stray = np.asarray(noise[Noise.UNSEEDED]["field_norm"])
        if self.seeds.repeats and stray < _GROWN * np.asarray(noise[Noise.SAMPLING]["field_norm"]):
            del noise[Noise.UNSEEDED]  # it is the particles' noise, and no seed would cure it
        return noise

    def initial_noise(self) -> float:
        return 0.0 if self.case.particles.loading == "quiet" else 2 / math.sqrt(self._fewest)

    def state(self) -> State:
        worst = {own.gas.species.in_state("worst"): own.worst for own in self._watches}
        return {**super().state(), **worst}

    def restore(self, state: State, step: int) -> None:
        super().restore(state, step)
        for own in self._watches:
            own.worst[:] = state.get(own.gas.species.in_state("worst"), 0)

    def field_norm(self) -> float:
        return self.field.norm

    def gas_totals(self, index: int) -> Iterable[float]:
        return self.gases[index].totals()

    def gas_fields(self, index: int) -> Values:
        gas = self.gases[index]
        particles, flow, counts = gas.tally()
        self._watches[index].look((particles, flow["velocity"], flow["temperature"]), counts)
        per_length = gas.weight / self.case.domain.dx
        return {
            "density": per_length * particles,
            **flow,
            "distribution": per_length / gas.bins.spacing * counts,
        }

    def gas_probes(self, index: int, names: Collection[str]) -> Values:
        gas, domain, values = self.gases[index], self.case.domain, {}
        leapfrog, per_length = gas.leapfrog, gas.weight / domain.dx
        if "density" in names:
            values["density"] = per_length * node_counts(leapfrog, leapfrog.powers)
        if any(name.startswith(("velocity", "temperature")) for name in names):
            values |= node_flow(leapfrog, gas.count, names)
        if "distribution" in names:
            values["distribution"] = per_length / gas.bins.spacing * gas.tally()[2]
        return values

    def gas_interpolant(self, index: int, name: str) -> Interpolant:
        return self._interpolants[index].get(name, self._at_centres)

    def shared_fields(self, names: Collection[str]) -> Values:
        return {**self._from_charge(names), "electric_field": self.field.at_centres()}

    def shared_probes(self, names: Collection[str]) -> Values:
        values = dict(self._from_charge(names))
        if "electric_field" in names:
            own, walls = self.field, self.case.domain.walls
            values["electric_field"] = own.at_centres() if walls else own.at_nodes()
        return values

    def _from_charge(self, names: Collection[str]) -> Values:
        if "potential" not in names and "charge_density" not in names:
            return {}
        if self.electrostatics.is_plain:
            self.electrostatics.solve(self.field.charge(self.deposit()), self.step)
        return super().shared_fields(names)

    @cached_property
    def _interpolants(self) -> list[dict[str, Interpolant]]:
        return [interpolants(self.case.domain, self.field.spline, gas.bins) for gas in self.gases]

    @property
    def _fewest(self) -> int:
        return min(species.count for species in self.species)
