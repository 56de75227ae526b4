"""One species between open walls: its changing number of particles, and what crosses.

The particles fill the start of longer arrays. One that enters takes the place of one that has left,
so a steady flow needs no new memory.
"""

import numpy as np

from kinsim.numerics.arrays import Array, aligned_empty
from kinsim.numerics.ranks import current_ranks
from kinsim.protocol import State
from kinsim.solvers.plasma.particles.emission import Emitter
from kinsim.solvers.plasma.particles.exchange import ACROSS, ALONG, NUMBER, admit, dismiss
from kinsim.solvers.plasma.particles.gyration import NO_FIELD
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.transfers import CHUNK
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Species

ROOM = 1.25  # An array that is full grows to so many times what it must hold.


class Openings:
    """It adds to `number` and `energy`, the species' rows of `Crossings`."""

    def __init__(
        self,
        case: PlasmaCase,
        species: Species,
        weight: float,
        stream: int,
        crossed: tuple[Array, Array],
    ) -> None:
        self.weight, self._crossed, self._ranks = weight, crossed, current_ranks()
        self._emitters = [Emitter(case, own, stream, i) for i, own in enumerate(species.inflows)]
        self._drift, self._absorbing = case.time.dt / case.domain.dx, case.absorbing
        self._names = "xvwz"[: 2 + (case.domain.velocity_dimensions == 3) + case.has_directions]
        self._magnetic = case.external.magnetic or NO_FIELD

    def hold(self, particles: Particles) -> None:
        """From now on, change these in place."""
        self._particles, self._store = particles, Particles(**vars(particles))
        self.marks = np.zeros(particles.x.size // CHUNK + 1, np.uint64)

    def needed(self, step: int) -> int:
        """The most particles that this rank will hold in that step."""
        due = sum(own.due(step, self.weight) / self._ranks.size + 2 for own in self._emitters)
        return self._particles.x.size + int(due)

    def exchange(self, force: Array, kick: float, step: int) -> tuple[Array, float]:
        """Gives the deposit of those that came in or bounced, and the change of Σ w² + z²."""
        self._make_room(self.needed(step))
        store, (bx, by, bz) = self._store, (kick * own for own in self._magnetic)
        kicks = kick * force[0, 0], kick * force[-1, 0]
        walls = kicks, self._drift, self._absorbing, (bx, by, bz)
        phase, powers, account = (*store.phase, store.z), np.zeros(force.shape), np.zeros((3, 2))
        count = marked = self._particles.x.size
        for own in self._emitters:
            stop = own.emit(step, self.weight, store, count)
            count = admit(phase, count, stop, own.inflow.side, walls, powers, account)
        self._show(dismiss(phase, marked, count, self.marks, walls, powers, account))
        self._ranks.add_up(powers, account)
        number, energy = self._crossed
        number += self.weight * account[NUMBER]
        energy += self.weight / 2 * (account[ALONG] + account[ACROSS])
        return powers, -float(account[ACROSS].sum())

    def state(self) -> dict[str, Array]:
        return {"emitted": np.array([self.weight, *(own.sent for own in self._emitters)])}

    def restore(self, state: State) -> None:
        """The weight too: with an inflow that varies, a later `time.end` would choose another."""
        self.weight, *counts = state["emitted"].tolist()
        for own, sent in zip(self._emitters, counts, strict=True):
            own.sent = sent

    def _make_room(self, needed: int) -> None:
        if needed <= self._store.x.size:
            return
        count, size = self._particles.x.size, int(ROOM * needed)
        for name in self._names:
            longer = aligned_empty(size)
            longer[:count] = getattr(self._particles, name)
            setattr(self._store, name, longer)
            self._show(count)  # frees the shorter one
        self.marks = np.append(self.marks, np.zeros(size // CHUNK + 1 - self.marks.size, np.uint64))

    def _show(self, count: int) -> None:
        for name in self._names:
            setattr(self._particles, name, getattr(self._store, name)[:count])
