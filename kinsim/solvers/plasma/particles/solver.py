"""Vlasov-Poisson-BGK by particles in cells: x' = v, v' = E + external, E_x = density − background.

`steps` moves the particles, and all that the solver reports belongs to the step at which it stands.
"""

from typing import Any

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.numerics.ranks import current_ranks
from kinsim.protocol import Axis, Layout, Record, State, Values
from kinsim.solvers.plasma import quantities
from kinsim.solvers.plasma.base import PlasmaSolver
from kinsim.solvers.plasma.particles.collisions import collider_warnings, relaxed
from kinsim.solvers.plasma.particles.galerkin import ParticleEnsemble
from kinsim.solvers.plasma.particles.loading import load_particles, transverse_speeds
from kinsim.solvers.plasma.particles.mesh import Mesh, WallMesh
from kinsim.solvers.plasma.particles.push import ABSENT
from kinsim.solvers.plasma.particles.snapshot import central_moments, tally, tally_between_walls
from kinsim.solvers.plasma.particles.steps import (
    OnePass,
    Particles,
    Staged,
    Stepper,
    stored_particles,
)
from kinsim.solvers.plasma.particles.velocities import DEFAULT_VELOCITY_CELLS, velocity_cells
from kinsim.solvers.plasma.resolution import resolution_warnings
from kinsim.solvers.plasma.review import noise_warnings
from kinsim.solvers.plasma.schema import PlasmaCase

_TOLERATED_CUT = 1e-3


class ParticleSolver(PlasmaSolver):
    stepper: Stepper
    split_arrays = frozenset({"x", "v", "w", "images"})

    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        self.ranks = current_ranks()
        if case.particles.count < self.ranks.size:
            raise CaseError("particles.count: is below the number of ranks; start fewer ranks")
        if case.particles.save_coefficients and self.ranks.size > 1:
            raise CaseError(
                "particles.save_coefficients: would put every particle on rank 0; "
                "turn it off, or run without mpiexec"
            )
        self.weight = weight = self.initial.mass / case.particles.count
        walls = case.domain.walls
        self.mesh = WallMesh(case, weight, self.background) if walls else Mesh(case, weight)
        # An ensemble may change these three before the start.
        self.bins = velocity_cells(case, self.initial, self.background)
        self.stepper_class: type[Stepper] = Staged if case.collisions.frequency > 0 else OnePass
        self.unfolds = False
        self._largest_cut = 0.0

    @classmethod
    def memory_bytes(cls, case: PlasmaCase) -> int:
        nodes, saves = case.uncertainty.node_count, case.particles.save_coefficients
        arrays = 2 + (case.domain.velocity_dimensions == 3)
        arrays += saves or nodes > case.uncertainty.order + 1
        # The two tables of coefficients, and one node's copy of the particles with its unfolding.
        saving = 18 + 8 * (arrays + 5) // nodes if saves else 0
        v_cells = case.grid.v_cells if case.grid else DEFAULT_VELOCITY_CELLS
        tables = 8 * case.domain.cells * (1 + case.domain.walls) * (4 * v_cells + 64)
        return (8 * arrays + 2 + saving) * case.particles.count + tables

    @classmethod
    def ensemble_class(cls) -> type[Any]:
        return ParticleEnsemble

    def layout(self) -> Layout:
        return self.layout_with(quantities.KINETIC_FIELDS, v=Axis("velocity", self.bins.centres()))

    def warnings(self) -> list[str]:
        found = super().warnings() + resolution_warnings(self.case, self.initial)
        found += collider_warnings(self.case, self.initial)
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
        return found

    def review(self, record: Record) -> list[str]:
        found = super().review(record)
        if self.case.measure:
            found += noise_warnings(self.case, record, self.mesh.at_centres(self.stepper.powers))
        return found

    def start(self) -> None:
        self.start_from(self.load())

    def load(self) -> Particles:
        case, count, loading = self.case, self.case.particles.count, self.case.particles.loading
        own = self.ranks.share(count)
        x, v = load_particles(self.initial, count, loading, case.seed, own.start, own.stop)
        three = case.domain.velocity_dimensions == 3
        w = transverse_speeds(self.initial, x, loading, case.seed, own.start) if three else ABSENT
        x -= case.domain.x[0]
        x /= case.domain.dx
        return Particles(x, v, w, np.zeros(len(own)) if self.unfolds else ABSENT)

    def start_from(self, particles: Particles) -> None:
        self.stepper = self.stepper_class(self.case, self.mesh, particles)
        self.stepper.start()

    def advance(self, step: int) -> None:
        self.stepper.advance()

    def series(self) -> Values:
        first, second = self.stepper.velocity.tolist()
        return quantities.series_values(
            field_norm=self.stepper.field_norm,
            kinetic_energy=self.weight * second / 2,
            mass=self.weight * float(self.stepper.powers[:, 0].sum()),
            momentum=self.weight * first,
        )

    def fields(self) -> Values:
        (particles, velocity, temperature), counts = self._tally()
        per_length = self.weight / self.case.domain.dx
        if np.isfinite(self.stepper.velocity).all():
            self._largest_cut = max(self._largest_cut, 1 - counts.sum() / self.case.particles.count)
        return {
            "density": per_length * particles,
            "velocity": velocity,
            "temperature": temperature,
            "electric_field": self.mesh.at_centres(self.stepper.powers),
            "distribution": per_length / self.bins.spacing * counts,
            **self.exact_fields(self.stepper.step),
        }

    def _tally(self) -> tuple[tuple[Array, Array, Array], Array]:
        stepper, domain = self.stepper, self.case.domain
        x, v, w = stepper.particles.phase
        given = x, v, stepper.force, stepper.lead, self.mesh.shape, self.bins
        mean = 0.0 if domain.walls else stepper.velocity[0] / self.case.particles.count
        sums, counts = tally_between_walls(*given, w) if domain.walls else tally(*given, mean, w)
        self.ranks.add_up(sums, counts)
        moments = central_moments(sums, mean, domain.velocity_dimensions)
        if exposure := stepper.exposure_owed():
            counts = relaxed(counts, moments, self.bins, exposure)
        return moments, counts

    def state(self) -> State:
        return self.stepper.state()

    def restore(self, state: State, step: int) -> None:
        self.stepper = self.stepper_class(self.case, self.mesh, stored_particles(state))
        self.stepper.restore(state, step)
