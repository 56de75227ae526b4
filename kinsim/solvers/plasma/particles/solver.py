"""Vlasov-Poisson by particles in cells: x' = v, v' = E + external, E_x = density − mean(density).

The step is leapfrog, in one pass over the particles. The velocity at step n needs the field at
step n, which needs every position, so the pass that measures step n also moves on to step n + 1.
While the solver stands at step n it therefore holds x(n + 1), in cells, and v(n + ½), and all that
it reports belongs to step n.
"""

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.numerics.initial import InitialState
from kinsim.solvers.plasma import quantities
from kinsim.solvers.plasma.particles.loading import load_particles
from kinsim.solvers.plasma.particles.mesh import Mesh
from kinsim.solvers.plasma.particles.push import Sums, push
from kinsim.solvers.plasma.particles.snapshot import Lead, central_moments, tally
from kinsim.solvers.plasma.particles.velocities import (
    DEFAULT_VELOCITY_CELLS,
    velocity_cells,
)
from kinsim.solvers.plasma.resolution import resolution_warnings
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.theory import linear_theory
from kinsim.solvers.protocol import Axis, Layout, Solver, State, Values

_TOLERATED_CUT = 1e-3


class ParticleSolver(Solver[PlasmaCase]):
    schema = PlasmaCase

    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        self.initial = InitialState(case.initial, case.domain.x)
        self.weight = self.initial.mass / case.particles.count
        self.mesh = Mesh(case, self.weight)
        self.bins = velocity_cells(case, self.initial)
        self.lead = Lead(after=case.time.dt / 2, drift=case.time.dt / case.domain.dx)
        self._largest_cut = 0.0

    @classmethod
    def memory_bytes(cls, case: PlasmaCase) -> int:
        v_cells = case.grid.v_cells if case.grid else DEFAULT_VELOCITY_CELLS
        return 18 * case.particles.count + 8 * case.domain.cells * (4 * v_cells + 64)

    def layout(self) -> Layout:
        domain = self.case.domain
        centres = domain.x[0] + domain.dx * (np.arange(domain.cells) + 0.5)
        return Layout(
            axes={"x": Axis("position", centres), "v": Axis("velocity", self.bins.centres())},
            series=quantities.SERIES,
            fields=quantities.KINETIC_FIELDS,
            summary=quantities.THEORY,
        )

    def warnings(self) -> list[str]:
        found = resolution_warnings(self.case, self.initial)
        if self._largest_cut > _TOLERATED_CUT:
            found.append(
                f"grid.v_max: the stored distribution misses up to {self._largest_cut:.1%} of the "
                "mass, though the run itself keeps it; give [grid] a larger v_max"
            )
        return found

    def theory(self) -> dict[str, float]:
        return linear_theory(self.case)

    def start(self) -> None:
        case, particles = self.case, self.case.particles
        self.x, self.v = load_particles(self.initial, particles.count, particles.loading, case.seed)
        self.x -= case.domain.x[0]
        self.x /= case.domain.dx
        self._solve(push(self.x, self.v, np.zeros(self.mesh.table_shape)).powers, step=0)
        # The loaded velocities already belong to t = 0.
        self.sums = push(self.x, self.v, self.force, 0.0, *self.lead)

    def advance(self, step: int) -> None:
        self._solve(self.sums.powers, step + 1)
        self.sums = push(self.x, self.v, self.force, self.lead.after, *self.lead)

    def _solve(self, powers: Array, step: int) -> None:
        self.powers = powers
        self.force, self.field_norm = self.mesh.solve(powers, self.case.time.at(step))

    def series(self) -> Values:
        first, second = self.sums.velocity.tolist()
        return quantities.series_values(
            field_norm=self.field_norm,
            kinetic_energy=self.weight * second / 2,
            mass=self.weight * float(self.powers[:, 0].sum()),
            momentum=self.weight * first,
        )

    def fields(self) -> Values:
        count, per_length = self.case.particles.count, self.weight / self.case.domain.dx
        mean = self.sums.velocity[0] / count
        sums, counts = tally(
            self.x, self.v, self.force, self.lead, self.mesh.shape, self.bins, mean
        )
        if np.isfinite(mean):
            self._largest_cut = max(self._largest_cut, 1 - counts.sum() / count)
        particles, velocity, temperature = central_moments(sums, mean)
        return {
            "density": per_length * particles,
            "velocity": velocity,
            "temperature": temperature,
            "electric_field": self.mesh.at_centres(self.mesh.modes(self.powers)),
            "distribution": per_length / self.bins.spacing * counts,
        }

    def state(self) -> State:
        return {
            "x": self.x,
            "v": self.v,
            "powers": self.powers,
            "next_powers": self.sums.powers,
            "velocity_sums": self.sums.velocity,
        }

    def restore(self, state: State, step: int) -> None:
        self.x, self.v = (np.require(state[name], float, ["C", "W"]) for name in ("x", "v"))
        self.sums = Sums(state["next_powers"], state["velocity_sums"])
        self._solve(state["powers"], step)
