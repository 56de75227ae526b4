"""Particles that sample the gas of `[[initial]]`, each with an equal share of its mass.

They solve the equations of `membrane-grid`, and report the same datasets. The density shares each
particle linearly between two cell centres, and the distribution counts the particles in each cell.
"""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from kinsim.errors import CaseError
from kinsim.kinetic.knobs import heavy_tail_knobs
from kinsim.kinetic.particles.loading import load_particles
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.kinetic.tails import cut_warnings
from kinsim.numerics.arrays import Array
from kinsim.numerics.derivatives import value_and_slope
from kinsim.protocol import Knob, Quantity, Values
from kinsim.solvers.membrane.applied import AppliedPotential
from kinsim.solvers.membrane.coupling import Coupling
from kinsim.solvers.membrane.dispersion import laplace_transform
from kinsim.solvers.membrane.gas import NORMS, GasChecks, initial_state, norms, wave_sizes
from kinsim.solvers.membrane.particle_list import ParticleList
from kinsim.solvers.membrane.schema import MembraneCase

SERIES = NORMS | {"mass": Quantity("mass")}
MOST_FOLLOWED = 256  # The orbits of a whole gas would fill the disk.


def table_of(case: MembraneCase) -> ParticleList:
    return case.particles or ParticleList()


def gas_knobs(case: MembraneCase) -> list[Knob]:
    table = table_of(case)

    def counted(factor: float) -> dict[str, Any]:
        """Another count is another lattice, but random draws need another seed too."""
        count = max(1, round(table.number * factor))
        seed = {"seed": case.seed + count} if table.loading == "random" else {}
        return {"particles.count": count} | seed

    tails = heavy_tail_knobs(case.initial or [], case.domain, case.grid)
    return [Knob("particles.count", counted, order=0.5, noisy=True), *tails]


class SampledGas(GasChecks):
    def __init__(self, case: MembraneCase) -> None:
        if (initial := initial_state(case)) is None:
            raise CaseError(
                f"particles{'.position' * bool(case.particles)}: is missing, and "
                "membrane-particles needs it; write position = [0] and velocity = [0.5] under "
                "[particles], or add an [[initial]] table to draw the particles from"
            )
        super().__init__(case, initial, AppliedPotential(case.external.potential, case.domain))
        self.count = table_of(case).number
        self.weight = self._initial.mass / self.count
        self.space = PhaseSpace(case.domain, case.grid) if case.grid else None

    def warnings(self) -> list[str]:
        found, grid = super().warnings(), self._case.grid
        if self._initial.is_heavy:  # Particles keep all of a light tail.
            found += cut_warnings(self._initial, grid.v_max if grid else None)
        return found

    def at_start(self) -> tuple[Array, Array]:
        case = self._case
        return load_particles(self._initial, self.count, table_of(case).loading, case.seed)

    def followed(self) -> np.ndarray:
        """The particles whose orbits are stored. A stride could fall in step with the lattice."""
        size = min(self.count, MOST_FOLLOWED)
        ends = np.arange(size + 1) * self.count // size
        return np.asarray(ends[:-1] + np.arange(size) ** 2 * 7919 % np.diff(ends))

    @property
    def fields(self) -> dict[str, Quantity]:
        binned = {"distribution": Quantity("distribution", ("x", "v"))} if self.space else {}
        return {"density": Quantity("density", ("x",))} | binned

    @cached_property
    def _coupling(self) -> Coupling:
        return Coupling(self._case.domain, self._case.membrane.particle_radius)

    def external(self, position: Array) -> tuple[Array, Array]:
        """W and its slope. As on the grid, the force repeats with the domain."""
        line, potential = self._case.domain, self._case.external.potential
        if potential is None:
            return value_and_slope(None, position)
        laps = line.length * np.floor((position - line.x[0]) / line.length)
        value, slope = value_and_slope(potential, position - laps)
        return value + self._applied.tilt * laps, slope

    def density(self, position: Array) -> Array:
        line = self._case.domain
        place = (position - line.x[0]) / line.dx - 0.5
        left = np.floor(place)
        cell = left.astype(np.int64) % line.cells
        passed = np.bincount(cell, place - left, line.cells)
        counts = np.bincount(cell, minlength=line.cells) - passed + np.roll(passed, 1)
        return counts * (self.weight / line.dx)

    def series(self, position: Array, potential: Array) -> Values:
        density = self.density(position)
        return norms(self._coupling, density, potential) | {"mass": self._initial.mass}

    def values(self, names: Collection[str], position: Array, velocity: Array) -> dict[str, Array]:
        values = {"density": self.density(position)} if "density" in names else {}
        if "distribution" in names and (grid := self._case.grid):
            line, dv = self._case.domain, 2 * grid.v_max / grid.v_cells
            x = (position - line.x[0]) % line.length
            ranges = [(0.0, line.length), (-grid.v_max, grid.v_max)]
            counts = np.histogram2d(x, velocity, (line.cells, grid.v_cells), ranges)[0]
            values["distribution"] = counts * (self.weight / (line.dx * dv))
        return values

    def noise(self, position: Array, velocity: Array) -> Values:
        """Half the difference of two halves of the sample, and the medium's answer to it.

        A wave of that noise lasts as long as the particles take to cross it.
        """
        case, coupling = self._case, self._coupling
        paired = position[: self.count // 2 * 2]
        density = self.density(paired[::2]) - self.density(paired[1::2])
        k = 2 * np.pi * np.fft.rfftfreq(case.domain.cells, case.domain.dx)
        rate = np.maximum(k * velocity.std(), 1 / case.time.end).astype(complex)
        answer = case.membrane.coupling * np.abs(laplace_transform(case.membrane, rate)[0])
        source = coupling.smoothed(np.fft.rfft(density))
        potential = coupling.values(coupling.smoothed(answer * source))
        return wave_sizes(coupling, density, potential)
