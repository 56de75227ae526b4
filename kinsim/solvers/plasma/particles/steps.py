"""Two ways to take the leapfrog step of x' = v, v' = E + external. Positions are in cells."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.numerics.ranks import current_ranks
from kinsim.protocol import State
from kinsim.solvers.plasma.particles.collider_sums import kick_and_sum
from kinsim.solvers.plasma.particles.colliders import Phase
from kinsim.solvers.plasma.particles.collisions import (
    collision_counter,
    complete_rule,
    selection_rule,
)
from kinsim.solvers.plasma.particles.draws import Counter
from kinsim.solvers.plasma.particles.mesh import Mesh
from kinsim.solvers.plasma.particles.push import ABSENT, Sums, push
from kinsim.solvers.plasma.particles.replacement import replace
from kinsim.solvers.plasma.particles.snapshot import Lead
from kinsim.solvers.plasma.schema import PlasmaCase


@dataclass
class Particles:
    x: Array
    v: Array
    # The speeds across x, with three velocity dimensions.
    w: Array
    # The copy of the domain that each unfolded particle is in, if anything needs to know.
    images: Array

    @property
    def phase(self) -> Phase:
        return self.x, self.v, self.w

    def copy(self) -> "Particles":
        return Particles(*(array.copy() for array in vars(self).values()))


class Stepper(ABC):
    """`powers`, `force`, `field_norm` and `velocity` (Σ v, Σ v² + w²) belong to `step`."""

    # How far the stored particles are ahead of `step`.
    lead = Lead(0.0, 0.0)
    velocity: Array

    def __init__(self, case: PlasmaCase, mesh: Mesh, particles: Particles) -> None:
        self.case, self.mesh, self.particles = case, mesh, particles
        self.kick, self.drift = case.time.dt / 2, case.time.dt / case.domain.dx
        self.force = np.zeros(mesh.table_shape)
        self.ranks = current_ranks()

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def advance(self) -> None: ...

    @abstractmethod
    def on_time(self) -> Particles:
        """A copy of the particles as they are at `step`."""

    def exposure_owed(self) -> float:
        """Frequency times the time of collisions by which the stored particles are behind."""
        return 0.0

    def state(self) -> dict[str, Array]:
        arrays = {name: array for name, array in vars(self.particles).items() if array.size}
        return arrays | {"powers": self.powers, "velocity_sums": self.velocity}

    def restore(self, state: State, step: int) -> None:
        self.velocity = state["velocity_sums"]
        self.solve(state["powers"], step)

    def solve(self, powers: Array, step: int) -> None:
        self.powers, self.step = powers, step
        self.force, self.field_norm = self.mesh.solve(powers, self.case.time.at(step))

    def push(self, particles: Particles, before: float, after: float, drift: float) -> Sums:
        x, v, walls = particles.x, particles.v, self.case.domain.walls
        sums = push(x, v, self.force, before, after, drift, walls=walls, images=particles.images)
        self.ranks.add_up(*sums)
        return sums


class OnePass(Stepper):
    """Without collisions, a step is one pass over the particles.

    The velocity at step n needs the field at step n, which needs every position, so the pass that
    measures step n also moves on. At step n the particles therefore hold x(n + 1) and v(n + ½).
    """

    def __init__(self, case: PlasmaCase, mesh: Mesh, particles: Particles) -> None:
        super().__init__(case, mesh, particles)
        self.lead = Lead(self.kick, self.drift)
        self._transverse = np.array(np.einsum("i,i", particles.w, particles.w))
        self.ranks.add_up(self._transverse)

    def start(self) -> None:
        self.solve(self.push(self.particles, 0, 0, 0).powers, step=0)
        self._pass(before=0.0)  # The loaded velocities already belong to t = 0.

    def advance(self) -> None:
        self.solve(self._next_powers, self.step + 1)
        self._pass(before=self.kick)

    def _pass(self, before: float) -> None:
        self._next_powers, self.velocity = self.push(self.particles, before, *self.lead)
        self.velocity[1] += self._transverse

    def on_time(self) -> Particles:
        particles = self.particles.copy()
        self.push(particles, 0, 0, -self.drift)
        self.push(particles, 0, -self.kick, 0)
        return particles

    def state(self) -> dict[str, Array]:
        return super().state() | {"next_powers": self._next_powers}

    def restore(self, state: State, step: int) -> None:
        super().restore(state, step)
        self._next_powers = state["next_powers"]


class Staged(Stepper):
    """Strang's splitting: half the collisions, kick, drift, kick, and the other half.

    The two halves that meet at a step are taken as one, when the particles leave it. Until then
    they owe the first half, which changes no series and no moment.
    """

    def start(self) -> None:
        self.solve(self.push(self.particles, 0, 0, 0).powers, step=0)
        self.measure(kick=0.0)

    def advance(self) -> None:
        self.collide()
        self.solve(self.push(self.particles, 0, self.kick, self.drift).powers, self.step + 1)
        self.measure(self.kick)

    def measure(self, kick: float) -> None:
        """Finish the step with a kick, and prepare the collisions that begin the next."""
        exposure = self.exposure_owed() + self.case.collisions.frequency * self.kick
        self._rule, self.velocity = self._prepare(self.particles, kick, exposure)

    def collide(self) -> None:
        self._apply(self.particles, self._rule)

    def exposure_owed(self) -> float:
        return self.case.collisions.frequency * self.kick if self.step else 0.0

    def on_time(self) -> Particles:
        particles = self.particles.copy()
        self._apply(particles, self._prepare(particles, 0.0, self.exposure_owed())[0])
        return particles

    def _counter(self) -> Counter:
        first = self.ranks.share(self.case.particles.count).start
        return collision_counter(self.case, self.step, first)

    def _prepare(self, particles: Particles, kick: float, exposure: float) -> tuple[Array, Array]:
        rule = selection_rule(self.powers[:, 0], exposure, self.case.domain.velocity_dimensions)
        counter = self._counter()
        sums, velocity = kick_and_sum(particles.phase, self.force, kick, self.drift, rule, counter)
        self.ranks.add_up(sums, velocity)
        complete_rule(rule, sums)
        return rule, velocity

    def _apply(self, particles: Particles, rule: Array) -> None:
        if self.case.collisions.frequency > 0:
            replace(particles.phase, rule, self._counter())

    def state(self) -> dict[str, Array]:
        return super().state() | {"collision_rule": self._rule}

    def restore(self, state: State, step: int) -> None:
        super().restore(state, step)
        self._rule = np.require(state["collision_rule"], float, ["C", "W"])


def stored_particles(state: State) -> Particles:
    names = ("x", "v", "w", "images")
    return Particles(*(np.require(state.get(name, ABSENT), float, ["C", "W"]) for name in names))
