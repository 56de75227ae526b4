"""The particles of one case, their field and their collisions, and the step that joins them.

This is the part of the solver that `galerkin` steers. `solver` adds what is reported.
"""

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.ranks import current_ranks
from kinsim.protocol import State
from kinsim.solvers.plasma.base import PlasmaSolver
from kinsim.solvers.plasma.particles.collisions.bgk import Bgk
from kinsim.solvers.plasma.particles.field import FIELD_SOLVERS
from kinsim.solvers.plasma.particles.leapfrog import Leapfrog, OnePass, Particles, Staged
from kinsim.solvers.plasma.particles.loading import load_particles, transverse_speeds
from kinsim.solvers.plasma.particles.push import ABSENT
from kinsim.solvers.plasma.particles.velocities import velocity_bins
from kinsim.solvers.plasma.schema import PlasmaCase

_ARRAYS = ("x", "v", "w", "images")


class ParticleMotion(PlasmaSolver):
    split_arrays = frozenset(_ARRAYS)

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
        self.weight = self.initial.mass / case.particles.count
        self.field = FIELD_SOLVERS[case.domain.boundary](case, self.weight, self.background)
        self.collisions = Bgk(case)
        # An ensemble may change these three before the start.
        self.bins = velocity_bins(case, self.initial, self.background)
        self.scheme: type[Leapfrog] = Staged if case.collisions.frequency > 0 else OnePass
        self.unfolds = False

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
        self.leapfrog = self.scheme(self.case, self.field, self.collisions, particles)
        self.leapfrog.move(0, 0)
        self._solve_field(0)
        self.leapfrog.arrive(0, kick=0.0)  # The loaded velocities already belong to t = 0.

    def advance(self, step: int) -> None:
        self.leapfrog.leave()
        self._solve_field(step + 1)
        self.leapfrog.arrive(step + 1, self.leapfrog.kick)

    def _solve_field(self, step: int) -> None:
        self.field.solve(self.leapfrog.powers, self.case.time.at(step))
        self.seam.look(step, self.leapfrog.powers[: self.case.domain.cells, 0])

    def state(self) -> State:
        return self.leapfrog.state() | self.seam.state()

    def restore(self, state: State, step: int) -> None:
        arrays = (np.require(state.get(name, ABSENT), float, ["C", "W"]) for name in _ARRAYS)
        self.leapfrog = self.scheme(self.case, self.field, self.collisions, Particles(*arrays))
        self.leapfrog.restore(state, step)
        self.seam.restore(state)
        self._solve_field(step)
