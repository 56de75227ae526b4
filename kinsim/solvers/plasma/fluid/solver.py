"""Euler-Poisson by finite volumes: the limit of the kinetic equation at infinite collision rate.

    ρ_t + (ρU)_x = 0,     (ρU)_t + (ρU² + p)_x = ρg,     W_t + ((W + p) U)_x = ρU g

for each species, where ρ is its number density, p = ρT/m, W = ρU²/2 + p/(γ − 1), and g is q/m times
the applied field plus the plasma's own. `collisions.frequency` changes no number; it only decides
on a warning.
"""

import math
from collections.abc import Callable, Collection, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np

from kinsim.errors import CaseError, all_or_refuse
from kinsim.kinetic.knobs import ripple_on
from kinsim.numerics.arrays import Array
from kinsim.numerics.grid_interpolant import GridInterpolant
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Knob, State, Values
from kinsim.solvers.plasma.base import PlasmaSolver
from kinsim.solvers.plasma.datasets import FLUID_FIELDS
from kinsim.solvers.plasma.electrostatics import Electrostatics
from kinsim.solvers.plasma.fluid.doubts import entry_warnings, fluid_warnings
from kinsim.solvers.plasma.fluid.fluid import Fluid
from kinsim.solvers.plasma.fluid.runge_kutta import MAX_SUBSTEPS, RungeKutta
from kinsim.solvers.plasma.fluid.stage import GasConstants, field_squares
from kinsim.solvers.plasma.fluid.start import Start
from kinsim.solvers.plasma.moments import fluid_freedoms, primitive
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import settings_of

_RATIOS = ("velocity", "temperature")
_SMOOTH = 0.01  # The share by which a cell's centre may differ from its average.


class PlasmaFluidSolver(PlasmaSolver):
    is_fluid = True
    gas_quantities = FLUID_FIELDS

    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        self.starts = all_or_refuse(partial(Start, case, own) for own in self.species)
        self.fluids: list[Fluid] = []
        self._faces = np.zeros((1, case.domain.cells + 1))
        if not case.domain.walls:  # The cells must be neutral, to the last bit.
            moving = self.charge_of([start.averages[0] for start in self.starts]).mean()
            self.background = float(moving) + sum(s.charge * s.density for s in self.followers)
        # Such a field has no memory, so it is solved for output only.
        self._is_lazy = self.electrostatics.is_plain and not self.is_open

    @classmethod
    def memory_bytes(cls, case: PlasmaCase) -> int:
        return 8 * 100 * case.domain.cells * len(settings_of(case))

    @classmethod
    def knobs(cls, case: PlasmaCase) -> list[Knob]:
        """More cells take more substeps too."""
        order = 3 if case.fluid.scheme == "weno5" else 1
        return [Knob.count("domain.cells", case.domain.cells, order, cost=2)]

    @classmethod
    def ripple(cls, case: PlasmaCase) -> dict[str, Any]:
        return ripple_on(case.initial, case.domain)

    def warnings(self) -> list[str]:
        found = super().warnings() + fluid_warnings(self.case, self.starts)
        return found + entry_warnings(self.case, self.fluids)

    def start(self) -> None:
        self._load([start.averages for start in self.starts])
        self.solve_field(self._charge(), 0)
        longest = self.flow.first_substep()
        if not longest * MAX_SUBSTEPS > self.case.time.dt:
            raise CaseError(
                f"time.step: needs over {MAX_SUBSTEPS} substeps of {longest:.3g}; shorten it, "
                "or take fewer domain.cells or a larger fluid.cfl"
            )

    def advance(self, step: int) -> None:
        self.flow.advance(self.case.time.at(step), self.case.time.dt)
        self.step = step + 1
        for index, fluid in enumerate(self.fluids if self.is_open else ()):
            self.crossings.number[index], self.crossings.energy[index] = fluid.crossed[0]
        if not self._is_lazy:
            self.solve_field(self._charge(), self.step)
        for seam, fluid in zip(self.seams, self.fluids, strict=False):
            seam.look(self.step, fluid.averages[0])

    def gas_totals(self, index: int) -> Iterable[float]:
        fluid = self.fluids[index]
        return [total * fluid.gas.dx for total in np.add.reduce(fluid.averages, 1).tolist()]

    def gas_fields(self, index: int) -> Values:
        rows = primitive(self.fluids[index].averages, fluid_freedoms(self.case))
        return dict(zip(FLUID_FIELDS, rows, strict=True))

    def gas_probes(self, index: int, names: Collection[str]) -> Values:
        averages = self.fluids[index].averages
        values = {"density": averages[0]}
        if any(name in names for name in _RATIOS):
            values |= dict(zip(_RATIOS, self._ratios_at_centres(averages), strict=True))
        return values

    def gas_interpolant(self, index: int, name: str) -> Interpolant:
        return self._interpolants[0 if name in _RATIOS else 1]

    def shared_fields(self, names: Collection[str]) -> Values:
        if self._is_lazy:
            own = self.electrostatics
            own.charge = self._charge()
            own.field = own.poisson.field(own.charge)
        return super().shared_fields(names)

    def field_norm(self) -> float:
        """The trapezoid rule is spectral over a period. Between walls E is linear in each cell."""
        if not self.case.field.enabled:
            return 0.0
        # The cell averages fix the field at the faces exactly, for any boundary, up to a constant.
        own, gas = self.electrostatics, self.fluids[0].gas
        charge = (self._charge() if self._is_lazy else own.charge)[None]
        given = gas.dx, float(self.background), own.mean_field, gas.walls
        return math.sqrt(field_squares(charge, *given, self._faces) * gas.dx)

    def state(self) -> State:
        pairs = zip(self.species, self.fluids, strict=True)
        return {own.in_state("cells"): fluid.averages for own, fluid in pairs} | self.shared_state()

    def restore(self, state: State, step: int) -> None:
        self._load([state[own.in_state("cells")] for own in self.species])
        self.restore_field(state, self._charge(), step)
        for index, fluid in enumerate(self.fluids):
            fluid.crossed[0] = self.crossings.number[index], self.crossings.energy[index]

    def _load(self, cells: list[Array]) -> None:
        case, domain = self.case, self.case.domain
        gas = GasConstants(case.adiabatic_index, domain.dx, domain.walls, case.field.enabled)
        self.fluids = [Fluid(case, start, gas) for start in self.starts]
        for fluid, averages in zip(self.fluids, cells, strict=True):
            fluid.load(averages)
        self.electrostatics = Electrostatics(case, self.background, self.followers)
        self.crossings.number[:] = self.crossings.energy[:] = 0
        self.flow = RungeKutta(case, self.fluids, self.electrostatics)

    def _charge(self) -> Array:
        return self.charge_of([fluid.averages[0] for fluid in self.fluids])

    @cached_property
    def _interpolants(self) -> list[GridInterpolant]:
        """Of point values, and of cell averages."""
        domain = self.case.domain
        return [GridInterpolant(domain.axis(not domain.walls, n, order=5)) for n in (0, 1)]

    @cached_property
    def _to_centres(self) -> Callable[[Array], Array]:
        return self._interpolants[1].axes[0].reader(self.case.domain.centres)

    def _ratios_at_centres(self, averages: Array) -> Array:
        """A ratio of averages is of second order only, so it serves only beside a jump."""
        dimensions = fluid_freedoms(self.case)
        coarse, fine = (
            primitive(s, dimensions) for s in (averages, self._to_centres(averages.T).T)
        )
        smooth = (np.abs(fine[::2] - coarse[::2]) < _SMOOTH * coarse[::2]).all(axis=0)
        return np.where(smooth, fine[1:], coarse[1:])
