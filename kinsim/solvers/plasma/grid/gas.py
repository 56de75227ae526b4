"""One species on its own velocity cells, in the electric field that the solver gives it."""

import math
from collections.abc import Collection

import numpy as np

from kinsim.kinetic.phase_grid import checks
from kinsim.kinetic.phase_grid.collisions import NO_COLLISIONS, OPERATORS
from kinsim.kinetic.phase_grid.distribution import Distribution, local_moments
from kinsim.kinetic.phase_grid.fineness import slant_warnings
from kinsim.kinetic.phase_grid.open_distribution import OpenDistribution
from kinsim.kinetic.phase_grid.sampling import sample
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.kinetic.phase_grid.splitting import FOURTH_ORDER, Stage
from kinsim.kinetic.schema import VelocityGrid
from kinsim.kinetic.seam import Force
from kinsim.numerics.arrays import Array
from kinsim.numerics.scaling import scaled
from kinsim.protocol import State, Values
from kinsim.solvers.plasma.grid.inflow_checks import (
    inflow_warnings,
    require_most_enters,
    share_faster,
)
from kinsim.solvers.plasma.grid.inlet import Inlet
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Settings, Species


def cells_of(case: PlasmaCase, species: Settings) -> VelocityGrid:
    """At an open wall f jumps at v = 0, so an odd number of cells gets one more."""
    assert species.grid
    count = species.grid.v_cells
    return species.grid.model_copy(update={"v_cells": count + count % 2 * any(case.absorbing)})


class Gas:
    """`feel` must follow each of `start`, `restore`, `advance` and `take`."""

    acceleration: Array

    def __init__(
        self, case: PlasmaCase, species: Species, field: Force | None, crossed: tuple[Array, Array]
    ) -> None:
        """It adds the number and the energy that leave by each wall to `crossed`."""
        self.species, self._case, self.ratio = species, case, species.charge / species.mass
        self.space = space = PhaseSpace(case.domain, cells_of(case, species), case.domain.walls)
        time, frequency = case.time, case.collisions.frequency
        collisions = OPERATORS[case.collisions.operator](frequency) if frequency else NO_COLLISIONS
        checks.require_usable(species.initial, space, time.dt)
        require_most_enters(species, space.grid.v_max)
        self._inlet = Inlet(species.inflows, space, time.dt, time.steps)
        self.f = (
            OpenDistribution(space, time.dt, collisions, case.absorbing, *crossed)
            if any(case.absorbing)
            else Distribution(space, time.dt, collisions)
        )
        force = (lambda x, t: self.ratio * field(x, t)) if field else None
        inner = space.grid.v_max - space.dv
        arriving = max((share_faster(inflow, inner) for inflow in species.inflows), default=0)
        stages = len(FOURTH_ORDER) if time.order == 4 else 1
        self._checks = checks.GridChecks(
            species.initial, force, self.f, time.end, self._stay(), arriving, stages
        )
        self.watch = self._checks.watch

    def warnings(self) -> list[str]:
        found = inflow_warnings(self._case, self.species, self.space)
        keys = tuple(text.partition(":")[0] for text in found)
        found += [own for own in self._checks.warnings(lambda k: 1 / k) if not own.startswith(keys)]
        started = hasattr(self, "acceleration")
        if started and not any(text.startswith("domain.cells") for text in found):
            found += slant_warnings(self.f.density, *self.f.flow(self.acceleration), self.space)
        return [self.species.with_own_keys(text) for text in found]

    def start(self) -> None:
        initial = self.species.initial
        empty = np.zeros((self.space.line.cells, self.space.grid.v_cells))
        self.f.start(sample(initial, self.space) if initial else empty)
        self.watch.look(0)

    def feel(self, field: Array) -> None:
        self.acceleration = field if self.ratio == 1 else scaled(self.ratio, field)

    def advance(self, step: int) -> None:
        if isinstance(self.f, OpenDistribution):
            self.f.outside = self._inlet.during(step)
        self.f.advance(self.acceleration)
        self.watch.look(step + 1)

    def take(self, stage: Stage, step: int) -> None:
        self.f.take(stage, self.acceleration)
        if stage is FOURTH_ORDER[-1]:
            self.watch.look(step + 1)

    def fields(self) -> Values:
        f = self.f.values(self.acceleration)
        density, velocity, temperature = local_moments(f, self.space)
        moments = {"density": density, "velocity": velocity, "temperature": temperature}
        return moments | {"distribution": f}

    def probes(self, names: Collection[str]) -> Values:
        values = {"density": self.f.density}
        if "velocity" in names or "temperature" in names:
            values["velocity"], values["temperature"] = self.f.flow(self.acceleration)
        if "distribution" in names:
            values["distribution"] = self.f.values(self.acceleration)
        return values

    def state(self) -> dict[str, Array]:
        return self.species.own_state(self.f.state() | self.watch.state())

    def restore(self, state: State, step: int) -> None:
        own = self.species.share_of(state)
        self.f.restore(own)
        self.watch.restore(own, step)

    def _stay(self) -> float:
        """About how long the initial gas takes to leave."""
        domain, initial, exits = self._case.domain, self.species.initial, sum(self._case.absorbing)
        if not (exits and initial):
            return 0.0 if exits else math.inf
        density, drift, variance = initial.moments(domain.samples())
        speed = math.sqrt((density * (variance + drift**2)).sum() / (density.sum() or 1))
        return 2 * domain.length / (exits * speed) if speed else math.inf
