"""What a gas of particles asks of its collision operator. `registry` lists the operators."""

from abc import ABC, abstractmethod

import numpy as np

from kinsim.kinetic.particles.lattice import COPIES, copies_for
from kinsim.numerics.arrays import Array
from kinsim.numerics.random import stream_key
from kinsim.numerics.ranks import current_ranks
from kinsim.solvers.plasma.particles.collisions.draws import Counter
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.population import Population
from kinsim.solvers.plasma.particles.snapshot import VelocityBins
from kinsim.solvers.plasma.schema import PlasmaCase

_NEVER = 2**62
_RING_CELLS = 4 * COPIES


class Operator(ABC):
    """Each gas has its own. `prepare` gives a rule, which checkpoints keep and `apply` follows."""

    def __init__(self, case: PlasmaCase, population: Population, stream: int) -> None:
        self.case, self.frequency, self.ranks = case, case.collisions.frequency, current_ranks()
        self.population, self.stream, count = population, stream, population.count
        # The members of a quiet start's ring (see `lattice`) share their draws. They are far apart
        # and collide in different cells, so the ring stays evenly spaced, and the longest waves
        # stay quiet. Walls break the rings up.
        rings = population.on_lattice and not case.domain.walls and case.domain.cells >= _RING_CELLS
        self._first = self.ranks.share(count).start
        self._period = count // copies_for(count) if rings else _NEVER

    @abstractmethod
    def prepare(
        self, particles: Particles, counts: Array, force: Array, kick: float, time: float, step: int
    ) -> tuple[Array, Array]:
        """Kick in the same pass. Gives the rule for this `time`, and Σ v_x and Σ |v|²."""

    @abstractmethod
    def apply(self, particles: Particles, rule: Array, step: int) -> None:
        """Collide within the species."""

    def apply_and_kick(
        self, particles: Particles, rule: Array, step: int, force: Array, kick: float
    ) -> float:
        """The same, and then the kick if the pass can give it cheaply. Gives the kick still due."""
        self.apply(particles, rule, step)
        return kick

    def relaxed(
        self, counts: Array, moments: tuple[Array, ...], bins: VelocityBins, time: float
    ) -> Array:
        """The mean histogram after `time`, given the particles, U and T in each cell."""
        return counts

    def anisotropy_left(self, time: float) -> float:
        """The factor by which the temperature along an axis comes closer to T in `time`."""
        return 1.0

    @abstractmethod
    def warnings(self, density: Array, count: int, key: str) -> list[str]:
        """For `count` particles, which `key` sets, with this profile."""

    def occupied_cells(self, density: Array) -> float:
        return max(self.case.domain.cells * float(np.mean(density >= 1e-3 * density.max())), 1)

    def counter(self, particles: Particles, step: int) -> Counter:
        """It knows nothing of the Gauss node, so all nodes share their draws."""
        first = self._first
        if self.ranks.size > 1 and any(self.case.absorbing):
            counts = np.eye(1, self.ranks.size, self.ranks.rank)[0] * particles.x.size
            self.ranks.add_up(counts)
            first = int(counts[: self.ranks.rank].sum())
        return stream_key(self.case.seed, self.stream, step), first, self._period
