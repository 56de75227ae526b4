"""The leapfrog step of a gas that collides, or whose velocities are projected."""

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.protocol import State
from kinsim.solvers.plasma.particles.leapfrog import Leapfrog
from kinsim.solvers.plasma.particles.phase import Particles


class Staged(Leapfrog):
    """Strang's splitting: half the collisions, kick, drift, kick, and the other half.

    The two halves that meet at a step are taken as one, when the particles leave it. Until then
    they owe the first half, whose mean effect the operator adds to what is reported.
    """

    def leave(self) -> None:
        own, force, kick = self.particles, self.field.force, self.kick
        if self.magnetic:  # the operator's own kick does not turn
            self.collide()
        else:
            kick = self.collisions.apply_and_kick(own, self._rule, self.step, force, kick)
        self.move(kick, self.drift)
        self._exchange()

    def arrive(self, step: int, kick: float) -> None:
        """The same pass prepares the collisions that begin the next step."""
        self.step, self.owed = step, self.half if step else 0.0
        if self.magnetic and kick:
            self.push(self.particles, 0, kick, 0)
            kick = 0.0
        self._rule, self.velocity = self._prepare(self.particles, kick, self.owed + self.half)

    def collide(self) -> None:
        self.collisions.apply(self.particles, self._rule, self.step)

    def on_time(self) -> Particles:
        particles = self.particles.copy()
        rule, _ = self._prepare(particles, 0.0, self.owed)
        self.collisions.apply(particles, rule, self.step)
        return particles

    def _prepare(self, particles: Particles, kick: float, duration: float) -> tuple[Array, Array]:
        counts, force = self.powers[:, 0], self.field.force
        return self.collisions.prepare(particles, counts, force, kick, duration, self.step)

    def state(self) -> dict[str, Array]:
        return super().state() | {"collision_rule": self._rule}

    def restore(self, state: State, step: int) -> None:
        super().restore(state, step)
        self.owed = self.half if step else 0.0
        self._rule = np.require(state["collision_rule"], float, ["C", "W"])
