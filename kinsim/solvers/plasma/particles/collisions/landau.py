"""The Landau operator, by binary collisions within each cell, within and between species.

A pair's s is Γ (q_a q_b)² n dt/(μ² |u|³), where n is the density that the partner stands for. With
equal weights that is the same for both, and each pair conserves momentum and energy. Otherwise each
turns by its own angle, so both species have the right rate, and `landau_balance` conserves.

A whole step of collisions comes between the two half kicks, so nothing is owed at a step. A rank
pairs its own particles, at the density of all ranks. The draws know nothing of the Gauss node.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.numerics.random import stream_key
from kinsim.numerics.ranks import current_ranks
from kinsim.solvers.plasma.particles.collisions.landau_balance import cell_sums, correct, correction
from kinsim.solvers.plasma.particles.collisions.landau_pairs import Queues, Room, hand_back, line_up
from kinsim.solvers.plasma.particles.collisions.landau_turns import (
    collide_between,
    collide_within,
)
from kinsim.solvers.plasma.particles.collisions.operator import Operator
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.push import push
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Settings

_SAME_WEIGHT = 1e-14


class Charges(NamedTuple):
    """The particles of a species on this rank. Each stands for the number `weight`."""

    species: Settings
    weight: float
    stream: int
    particles: Particles
    room: Room


class Landau(Operator):
    """A gas's own part is only to be kicked, since `collide` takes all gases together."""

    def prepare(
        self, particles: Particles, counts: Array, force: Array, kick: float, time: float, step: int
    ) -> tuple[Array, Array]:
        velocity = push(
            particles.x, particles.v, force, kick, walls=self.case.domain.walls
        ).velocity
        velocity[1] += sum(np.einsum("i,i", own, own) for own in (particles.w, particles.z))
        self.ranks.add_up(velocity)
        return np.zeros(1), velocity

    def apply(self, particles: Particles, rule: Array, step: int) -> None:
        pass

    def warnings(self, density: Array, count: int, key: str) -> list[str]:
        """Those of `landau_doubts` concern all species."""
        return []


def strength(case: PlasmaCase, a: Settings, b: Settings) -> float:
    """s |u|³ in one step, at unit density."""
    coupling = a.charge * b.charge * (1 / a.mass + 1 / b.mass)
    return case.collisions.frequency * case.time.dt * coupling**2


def collide(case: PlasmaCase, kinds: Sequence[Charges], step: int) -> list[float]:
    """Returns the new Σ v_y² + v_z² of each kind on this rank."""
    ranks, cells = current_ranks(), case.domain.cells

    def key(own: Charges, purpose: int) -> np.int64:
        of_step = int(stream_key(case.seed, own.stream, step))
        return np.int64(stream_key(of_step, purpose, ranks.rank))

    queues = [line_up(own.particles, cells, key(own, 0), own.room) for own in kinds]
    counts = np.array([np.diff(own.starts) for own in queues], float)
    ranks.add_up(counts)
    for own, queue, count in zip(kinds, queues, counts, strict=True):
        # A particle does not meet itself. Counting it would raise the rate in cells with few.
        others = own.weight / case.domain.dx * (count - 1)
        strengths = strength(case, own.species, own.species) * others
        collide_within(queue, strengths, key(own, 1))
    weights = [own.weight for own in kinds]
    is_even = ranks.size == 1 and max(weights) <= min(weights) * (1 + _SAME_WEIGHT)
    before = None if is_even or len(kinds) == 1 else _cell_totals(kinds, queues)
    densities = counts * np.array(weights)[:, None] / case.domain.dx
    for (i, a), (j, b) in combinations(enumerate(kinds), 2):
        strengths = strength(case, a.species, b.species) * densities[[j, i]]
        share = b.species.mass / (a.species.mass + b.species.mass)
        collide_between(queues[i], queues[j], strengths, share, key(a, 1 + j))
    if before is not None:
        rule = correction(before, _cell_totals(kinds, queues))
        for queue in queues:
            correct(queue.velocities, queue.starts, rule)
    return [hand_back(queue, own.particles) for own, queue in zip(kinds, queues, strict=True)]


def _cell_totals(kinds: Sequence[Charges], queues: Sequence[Queues]) -> Array:
    """Mass, momentum and twice the energy, of all species and ranks."""
    sums = [cell_sums(own.velocities, own.starts) for own in queues]
    masses = [own.weight * own.species.mass for own in kinds]
    totals: Array = np.einsum("s,scm->cm", masses, sums)
    current_ranks().add_up(totals)
    return totals
