"""A leapfrog step of x' = v, v' = (q/m)(E + external + v × B). Positions are in cells.

A step has two parts, and between them the caller solves for the field, which they only read:

    leapfrog.leave();    field.solve(leapfrog.powers, t);    leapfrog.arrive(step, leapfrog.kick)
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.numerics.ranks import current_ranks
from kinsim.protocol import State
from kinsim.solvers.plasma.particles.collisions.operator import Operator
from kinsim.solvers.plasma.particles.field import FieldSolver
from kinsim.solvers.plasma.particles.gyration import turns_of
from kinsim.solvers.plasma.particles.openings import Openings
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.push import NO_MARKS, Stages, Sums, push
from kinsim.solvers.plasma.particles.snapshot import NO_LEAD, Lead
from kinsim.solvers.plasma.schema import PlasmaCase

_PIECE = 2**17  # particles


class Leapfrog(ABC):
    """The deposit `powers` and `velocity` (Σ v, Σ v² + w²) belong to `step`."""

    # How far the stored particles are ahead of `step`, and the time of collisions that they owe.
    lead, owed = NO_LEAD, 0.0
    velocity: Array
    step: int

    def __init__(
        self,
        case: PlasmaCase,
        field: FieldSolver,
        collisions: Operator,
        particles: Particles,
        charge_per_mass: float,
        openings: Openings | None,
    ) -> None:
        self.field, self.collisions, self.particles = field, collisions, particles
        self.half, self.drift = case.time.dt / 2, case.time.dt / case.domain.dx
        self.kick = self.half * charge_per_mass  # the velocity that E = 1 adds in half a step
        self.walls, self.absorbing, self.openings = case.domain.walls, case.absorbing, openings
        self.ranks = current_ranks()
        self.magnetic = case.external.magnetic if case.is_magnetised else None

    @abstractmethod
    def leave(self) -> None:
        """Set `powers` to the deposit of the next step."""

    @abstractmethod
    def arrive(self, step: int, kick: float) -> None:
        """Bring the velocities to `step` by this kick, and measure them."""

    @abstractmethod
    def on_time(self) -> Particles:
        """A copy of the particles as they are at `step`."""

    def pieces(self) -> Iterator[Particles]:
        """The same but for the collisions owed, in parts that take little memory. Read only."""
        size = max(_PIECE, 64 * self.field.force.size)
        for start in range(0, max(self.particles.x.size, 1), size):
            piece = self.particles[start : start + size]
            yield self._taken_back(piece) if any(self.lead) else piece

    @property
    def stored_powers(self) -> Array:
        """The deposit of the particles where they are stored."""
        return self.powers

    def state(self) -> dict[str, Array]:
        return {"powers": self.powers, "velocity_sums": self.velocity}

    def restore(self, state: State, step: int) -> None:
        self.step, self.powers, self.velocity = step, state["powers"], state["velocity_sums"]

    def note_transverse(self, squares: float) -> None:  # noqa: B027
        """Since `leave`, Σ v_y² + v_z² on this rank has changed to `squares`."""

    def move(self, kick: float, drift: float) -> None:
        self.powers = self.push(self.particles, 0, kick, drift, measure=False).powers

    def push(
        self, particles: Particles, before: float, after: float, drift: float, measure: bool = True
    ) -> Sums:
        marks = self.openings.marks if self.openings else NO_MARKS
        sums = self._push(particles, (before, after, drift), marks, measure)
        self.ranks.add_up(*sums)
        return sums

    def _push(
        self, own: Particles, stages: Stages, marks: np.ndarray = NO_MARKS, measure: bool = True
    ) -> Sums:
        gyration = None
        if self.magnetic and any(kicks := stages[:2]):
            gyration = own.w, own.z, turns_of(kicks, self.magnetic)
        given = own.x, own.v, self.field.force, *stages
        return push(
            *given,
            walls=self.walls,
            images=own.images,
            marks=marks,
            gyration=gyration,
            measure=measure,
        )

    def _taken_back(self, particles: Particles) -> Particles:
        particles = particles.copy()
        self._push(particles, (0, 0, -self.lead.drift))
        self._push(particles, (0, -self.lead.after, 0))
        return particles

    def _exchange(self) -> float:
        """After a drift, let particles out and in. Gives the change of Σ w²."""
        if self.openings is None:
            return 0.0
        powers, transverse = self.openings.exchange(self.field.force, self.kick, self.step)
        self.powers = self.powers + powers
        return transverse


class OnePass(Leapfrog):
    """Without collisions, a step is one pass over the particles.

    The velocity at step n needs the field at step n, which needs every position, so the pass that
    measures step n also moves on. At step n the particles therefore hold x(n + 1) and v(n + ½).
    They are still those of step n: none passes an open wall until they `leave`.
    """

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self.lead = Lead(self.kick, self.drift)
        across = self.particles.w, self.particles.z
        self.note_transverse(sum(np.einsum("i,i", own, own) for own in across))

    def note_transverse(self, squares: float) -> None:
        self._transverse = np.array(squares)
        self.ranks.add_up(self._transverse)

    @property
    def stored_powers(self) -> Array:
        return self._next_powers

    def leave(self) -> None:
        self.powers = self._next_powers
        self._transverse += self._exchange()

    def arrive(self, step: int, kick: float) -> None:
        self.step = step
        self._next_powers, self.velocity = self.push(self.particles, kick, *self.lead)
        if not (self.magnetic and self.kick):  # or else the pass has summed all three
            self.velocity[1] += self._transverse

    def on_time(self) -> Particles:
        return self._taken_back(self.particles)

    def state(self) -> dict[str, Array]:
        running = {"transverse": self._transverse.reshape(1)} if self.openings else {}
        return super().state() | {"next_powers": self._next_powers} | running

    def restore(self, state: State, step: int) -> None:
        super().restore(state, step)
        self._next_powers = state["next_powers"]
        if self.openings:
            self._transverse = np.array(state["transverse"][0])
            self.push(self.particles, 0, 0, 0)  # marks those outside again
