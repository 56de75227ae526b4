"""The particles of one species, with their step, collisions and velocity axis."""

from functools import partial
from itertools import compress

import numpy as np

from kinsim.kinetic.particles.streams import streams_of
from kinsim.numerics.arrays import Array
from kinsim.numerics.ranks import current_ranks
from kinsim.protocol import State
from kinsim.solvers.plasma.crossings import Crossings
from kinsim.solvers.plasma.particles.axes import axis_flow, axis_sums, gyrotropic_flow
from kinsim.solvers.plasma.particles.collisions.landau_dealing import dealt
from kinsim.solvers.plasma.particles.collisions.landau_pairs import Room
from kinsim.solvers.plasma.particles.collisions.registry import OPERATORS
from kinsim.solvers.plasma.particles.field import FieldSolver
from kinsim.solvers.plasma.particles.leapfrog import Leapfrog, OnePass
from kinsim.solvers.plasma.particles.openings import Openings
from kinsim.solvers.plasma.particles.phase import ARRAYS, Particles
from kinsim.solvers.plasma.particles.population import Population, coldness
from kinsim.solvers.plasma.particles.push import ABSENT
from kinsim.solvers.plasma.particles.snapshot import (
    NO_LEAD,
    Lead,
    VelocityBins,
    central_moments,
    tally,
    tally_between_walls,
)
from kinsim.solvers.plasma.particles.staged import Staged
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Species


class Gas:
    """It starts with `count` particles, and each stands for the number `weight`."""

    leapfrog: Leapfrog

    def __init__(
        self, case: PlasmaCase, species: Species, index: int, bins: VelocityBins, lost: Crossings
    ) -> None:
        self.case, self.species, self._streams = case, species, streams_of(index)
        self._population = own = Population(case, species)
        self.count, self.weight = own.count, own.weight
        self.collisions = OPERATORS[case.collisions.operator](case, own, self._streams.collisions)
        self.is_cold = all(coldness(species))
        self.openings = None
        if any(case.absorbing):
            crossed = lost.number[index], lost.energy[index]
            self.openings = Openings(case, species, own.weight, self._streams.inflow, crossed)
        # An ensemble may change these four before the start.
        self.bins, self.unfolds, self.room = bins, False, Room()
        is_split = case.collisions.frequency > 0 and not case.has_coulomb_collisions
        self.scheme: type[Leapfrog] = Staged if is_split else OnePass

    def load(self) -> Particles:
        own = current_ranks().share(self.count)
        load = partial(self._population.load, streams=self._streams)
        x, v, w, z = dealt(load, self.count) if self.case.has_coulomb_collisions else load(own)
        if self.openings:  # the right wall itself is outside
            np.minimum(x, np.nextafter(self.case.domain.cells, 0), out=x)
        return Particles(x, v, w, np.zeros(len(own)) if self.unfolds else ABSENT, z)

    def take(self, particles: Particles, field: FieldSolver) -> None:
        particles.align()
        if self.openings:
            self.openings.hold(particles)
        response = self.species.charge / self.species.mass
        parts = self.case, field, self.collisions, particles, response, self.openings
        self.leapfrog = self.scheme(*parts)

    def totals(self) -> tuple[float, float, float]:
        first, second = self.leapfrog.velocity.tolist()
        count = float(self.leapfrog.powers[:, 0].sum())
        return self.weight * count, self.weight * first, self.weight * second / 2

    def tally(self) -> tuple[Array, dict[str, Array], Array]:
        """The particles and their flow at the centres, and the count in each (x, v) cell."""
        leapfrog, dimensions = self.leapfrog, self.case.domain.velocity_dimensions
        if self.case.has_directions:
            tables, means = axis_sums(leapfrog, 3, self._axis_tally)
            sums, counts = tables[:, :3], tables[0, 3:].T.copy()
            particles, flow = central_moments(sums[0], 0, 1)[0], axis_flow(leapfrog, sums, means)
        else:
            (particles, velocity, heat), counts = self._moments(leapfrog.particles.w, dimensions)
            flow = {"velocity": velocity, "temperature": heat}
            if dimensions == 3:
                flow |= gyrotropic_flow(leapfrog, self._moments(ABSENT, 1)[0][2], heat)
        moments = particles, flow["velocity"], flow["temperature"]
        return particles, flow, self.collisions.relaxed(counts, moments, self.bins, leapfrog.owed)

    def _moments(self, w: Array, dimensions: int) -> tuple[tuple[Array, Array, Array], Array]:
        own = self.leapfrog
        mean = 0.0 if own.walls else own.velocity[0] / self.count
        x, v, _ = own.particles.phase
        sums, counts = self._tally(x, v, mean, own.absorbing, w, own.lead)
        own.ranks.add_up(sums, counts)
        return central_moments(sums, mean, dimensions), counts

    def _axis_tally(self, x: Array, v: Array, mean: float, passes: tuple[bool, bool]) -> Array:
        sums, counts = self._tally(x, v, mean, passes, ABSENT, NO_LEAD)
        return np.vstack([sums, counts.T])

    def _tally(
        self, x: Array, v: Array, mean: float, passes: tuple[bool, bool], w: Array, lead: Lead
    ) -> tuple[Array, Array]:
        field = self.leapfrog.field
        given = x, v, field.force, lead, field.spline, self.bins
        if self.case.domain.walls:
            return tally_between_walls(*given, w, passes)
        return tally(*given, mean, w)

    def state(self) -> dict[str, Array]:
        kept: tuple[bool, ...] = True, True, self.case.domain.velocity_dimensions == 3, self.unfolds
        kept += (self.case.has_directions,)
        state = {name: getattr(self.leapfrog.particles, name) for name in compress(ARRAYS, kept)}
        state |= self.leapfrog.state() | (self.openings.state() if self.openings else {})
        return self.species.own_state(state)

    def restore(self, state: State, step: int, field: FieldSolver) -> None:
        state = self.species.share_of(state)
        if self.openings:
            self.openings.restore(state)
            self.weight = self.openings.weight
        self.take(Particles(*(state.get(name, ABSENT) for name in ARRAYS)), field)
        self.leapfrog.restore(state, step)
