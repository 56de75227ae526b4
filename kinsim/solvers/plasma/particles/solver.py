"""Vlasov-Poisson-BGK by particles in cells: x' = v, v' = E + external, E_x = density − background.

`motion` moves the particles. All that is reported here belongs to the step at which they stand.
"""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.knobs import heavy_tail_knobs
from kinsim.kinetic.tails import cut_warnings
from kinsim.numerics.arrays import Array
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Axis, Knob, Layout, Noise, State, Values
from kinsim.solvers.plasma.base import KINETIC_FIELDS, series_values
from kinsim.solvers.plasma.doubts import wave_sizes
from kinsim.solvers.plasma.particles.galerkin import ParticleEnsemble
from kinsim.solvers.plasma.particles.motion import ParticleMotion
from kinsim.solvers.plasma.particles.noise import deposit_noise, false_heat
from kinsim.solvers.plasma.particles.probing import interpolants, node_counts, node_flow
from kinsim.solvers.plasma.particles.snapshot import central_moments, tally, tally_between_walls
from kinsim.solvers.plasma.particles.velocities import DEFAULT_BINS
from kinsim.solvers.plasma.resolution import resolution_warnings
from kinsim.solvers.plasma.schema import PlasmaCase

_TOLERATED_CUT = 1e-3
_GROWN = 5  # in times the particles' noise
_TOLERATED_HEAT = 0.1  # of the temperature


class PlasmaParticleSolver(ParticleMotion):
    _largest_cut = _false_heat = 0.0  # the worst of the snapshots so far

    @classmethod
    def memory_bytes(cls, case: PlasmaCase) -> int:
        nodes, saves = case.uncertainty.node_count, case.particles.save_coefficients
        arrays = 2 + (case.domain.velocity_dimensions == 3)
        arrays += saves or nodes > case.uncertainty.order + 1
        # The two tables of coefficients, and one node's copy of the particles with its unfolding.
        saving = 18 + 8 * (arrays + 5) // nodes if saves else 0
        v_cells = case.grid.v_cells if case.grid else DEFAULT_BINS
        tables = 8 * case.domain.cells * (1 + case.domain.walls) * (4 * v_cells + 64)
        return (8 * arrays + 2 + saving) * case.particles.count + tables

    @classmethod
    def ensemble_class(cls) -> type[Any]:
        return ParticleEnsemble

    @classmethod
    def knobs(cls, case: PlasmaCase) -> list[Knob]:
        def counted(factor: float) -> dict[str, Any]:
            """Another count is another lattice, but random draws need another seed too."""
            is_random = case.particles.loading == "random" or case.collisions.frequency > 0
            count = max(1, round(case.particles.count * factor))
            return {"particles.count": count} | ({"seed": case.seed + count} if is_random else {})

        order = 1 if case.particles.shape == "nearest" else 2
        return [
            Knob.count("domain.cells", case.domain.cells, order, cost=0.1),
            Knob("particles.count", counted, order=0.5, noisy=True),
            *heavy_tail_knobs(case.initial, case.domain, case.grid),
        ]

    @classmethod
    def sibling(cls, case: PlasmaCase) -> dict[str, Any] | None:
        if case.domain.velocity_dimensions != 1:
            return None
        low, high = InitialState(case.initial, case.domain.x).velocity_range()
        v_max = max(case.grid.v_max if case.grid else 0, 1.25 * max(-low, high))
        v_cells = max(case.grid.v_cells if case.grid else 0, 256)
        return {
            "solver": "plasma-grid",
            "grid.v_max": float(f"{v_max:.3g}"),
            "grid.v_cells": v_cells,
        }

    def layout(self) -> Layout:
        return self.layout_with(KINETIC_FIELDS, v=Axis("velocity", self.bins.centres()))

    def warnings(self) -> list[str]:
        found = super().warnings() + resolution_warnings(self.case, self.species)
        found += self.collisions.warnings(self.initial)
        quiet = self.case.particles.loading == "quiet"
        found += self.linear.warnings(noise=self.case.particles.count ** (-1 if quiet else -0.5))
        if self.initial.is_heavy:
            found += cut_warnings(self.initial, self.case.grid.v_max if self.case.grid else None)
        if self.case.particles.save_coefficients and not self.unfolds:
            found.append(
                "particles.save_coefficients: no parameter is uncertain, so there are no "
                "coefficients to store; give one a law, or remove the key"
            )
        if self._largest_cut > _TOLERATED_CUT:
            found.append(
                f"grid.v_max: the stored distribution misses up to {self._largest_cut:.1%} of the "
                "mass, though the run itself keeps it; give [grid] a larger v_max"
            )
        if self._false_heat > _TOLERATED_HEAT:
            found.append(
                f"domain.cells: up to {self._false_heat:.0%} of the temperature field is the "
                "change of velocity about a cell, and no heat; take more cells, or disregard the "
                "temperature"
            )
        return found

    def noise(self) -> Mapping[Noise, Values]:
        settings = self.case.particles
        table = deposit_noise(self.leapfrog, settings.count, settings.loading == "quiet")
        density = self.weight / self.case.domain.dx * node_counts(self.leapfrog, table)
        field = self.field.of_ripple(table)
        noise = {**super().noise(), Noise.SAMPLING: wave_sizes(self.case, density, field)}
        stray = np.asarray(noise[Noise.UNSEEDED]["field_norm"])
        if self.seeds.repeats and stray < _GROWN * np.asarray(noise[Noise.SAMPLING]["field_norm"]):
            del noise[Noise.UNSEEDED]  # it is the particles' noise, and no seed would cure it
        return noise

    def initial_noise(self) -> float:
        settings = self.case.particles
        return 0.0 if settings.loading == "quiet" else 2 / math.sqrt(settings.count)

    def state(self) -> State:
        return {**super().state(), "worst": np.array([self._largest_cut, self._false_heat])}

    def restore(self, state: State, step: int) -> None:
        super().restore(state, step)
        self._largest_cut, self._false_heat = map(float, state.get("worst", (0, 0)))

    def series(self) -> Values:
        first, second = self.leapfrog.velocity.tolist()
        return series_values(
            field_norm=self.field.norm,
            kinetic_energy=self.weight * second / 2,
            mass=self.weight * float(self.leapfrog.powers[:, 0].sum()),
            momentum=self.weight * first,
        )

    def fields(self) -> Values:
        moments, counts = self._tally()
        particles, velocity, temperature = moments
        per_length = self.weight / self.case.domain.dx
        if np.isfinite(self.leapfrog.velocity).all():
            self._largest_cut = max(self._largest_cut, 1 - counts.sum() / self.case.particles.count)
            heat = false_heat(moments, self.field.spline, self.case.domain.velocity_dimensions)
            self._false_heat = max(self._false_heat, heat)
        return {
            "density": per_length * particles,
            "velocity": velocity,
            "temperature": temperature,
            "electric_field": self.field.at_centres(),
            "distribution": per_length / self.bins.spacing * counts,
            **self.exact_fields(self.leapfrog.step),
        }

    def interpolant_of(self, name: str) -> Interpolant:
        return self._interpolants[name]

    @cached_property
    def _interpolants(self) -> dict[str, Interpolant]:
        return interpolants(self.case.domain, self.field.spline, self.bins)

    def values_to_probe(self, names: Collection[str]) -> Values:
        case, per_length = self.case, self.weight / self.case.domain.dx
        exact = any(name not in KINETIC_FIELDS for name in names)
        values = dict(self.exact_fields(self.leapfrog.step) if exact else {})
        if "density" in names:
            values["density"] = per_length * node_counts(self.leapfrog, self.leapfrog.powers)
        if "electric_field" in names:
            own = self.field
            values["electric_field"] = own.at_centres() if case.domain.walls else own.at_nodes()
        if "velocity" in names or "temperature" in names:
            dimensions, heat = case.domain.velocity_dimensions, "temperature" in names
            values |= node_flow(self.leapfrog, case.particles.count, dimensions, heat)
        if "distribution" in names:
            values["distribution"] = per_length / self.bins.spacing * self._tally()[1]
        return values

    def _tally(self) -> tuple[tuple[Array, Array, Array], Array]:
        leapfrog, domain = self.leapfrog, self.case.domain
        x, v, w = leapfrog.particles.phase
        given = x, v, self.field.force, leapfrog.lead, self.field.spline, self.bins
        mean = 0.0 if domain.walls else leapfrog.velocity[0] / self.case.particles.count
        sums, counts = tally_between_walls(*given, w) if domain.walls else tally(*given, mean, w)
        self.ranks.add_up(sums, counts)
        moments = central_moments(sums, mean, domain.velocity_dimensions)
        return moments, self.collisions.relaxed(counts, moments, self.bins, leapfrog.owed)
