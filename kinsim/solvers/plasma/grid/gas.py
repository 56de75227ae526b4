"""One species on its own velocity cells, in the electric field that the solver gives it."""

from collections.abc import Collection

import numpy as np

from kinsim.kinetic.phase_grid import checks
from kinsim.kinetic.phase_grid.distribution import Distribution, local_moments
from kinsim.kinetic.phase_grid.sampling import sample
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.kinetic.seam import Force
from kinsim.numerics.arrays import Array
from kinsim.protocol import State, Values
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import Species


class Gas:
    """`feel` must follow each of `start`, `restore` and `advance`."""

    acceleration: Array

    def __init__(self, case: PlasmaCase, species: Species, field: Force | None) -> None:
        assert species.grid and species.initial
        self.species, self._ratio = species, species.charge / species.mass
        self.space = PhaseSpace(case.domain, species.grid, case.domain.walls)
        checks.require_usable(species.initial, self.space, case.time.dt)
        self.f = Distribution(self.space, case.time.dt, case.collisions.frequency)
        force = (lambda x, t: self._ratio * field(x, t)) if field else None
        self._checks = checks.GridChecks(species.initial, force, self.f, case.time.end)

    def warnings(self) -> list[str]:
        return [self.species.with_own_keys(text) for text in self._checks.warnings(lambda k: 1 / k)]

    def start(self) -> None:
        initial = self.species.initial
        empty = np.zeros((self.space.line.cells, self.space.grid.v_cells))
        self.f.start(sample(initial, self.space) if initial else empty)
        self._checks.watch.look(0)

    def feel(self, field: Array) -> None:
        self.acceleration = field if self._ratio == 1 else self._ratio * field

    def advance(self, step: int) -> None:
        self.f.advance(self.acceleration)
        self._checks.watch.look(step + 1)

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
        return self.species.own_state(self.f.state() | self._checks.watch.state())

    def restore(self, state: State, step: int) -> None:
        own = self.species.share_of(state)
        self.f.restore(own)
        self._checks.watch.restore(own, step)
