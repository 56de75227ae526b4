"""Vlasov-Poisson-BGK on a grid in x and v, by semi-Lagrangian sweeps:

    f_t + v f_x + (E + external) f_v = frequency (Maxwellian[f] − f),    E_x = density − background.

`Distribution` takes the steps. This module gives it the field, at whole steps.
"""

import math

import numpy as np

from kinsim.errors import CaseError, RunError
from kinsim.kinetic.phase_grid import checks
from kinsim.kinetic.phase_grid.cells import PhaseCells
from kinsim.kinetic.phase_grid.distribution import Distribution, local_moments
from kinsim.kinetic.phase_grid.sampling import sample
from kinsim.numerics.arrays import Array
from kinsim.protocol import Axis, Layout, State, Values
from kinsim.solvers.plasma import quantities
from kinsim.solvers.plasma.base import PlasmaSolver
from kinsim.solvers.plasma.grid.field import OwnField
from kinsim.solvers.plasma.resolution import resolution_warnings
from kinsim.solvers.plasma.schema import PlasmaCase


class GridSolver(PlasmaSolver):
    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        self.cells = self._checked_cells()
        self.f = Distribution(self.cells, case.time.dt, case.collisions.frequency)
        self._x = case.domain.centres
        self._own_field = OwnField(case, self.background)
        self._density: Array | None = None
        if case.external.field is not None:
            self._first_external = case.external.field.finite(x=self._x, t=0.0)

    @classmethod
    def memory_bytes(cls, case: PlasmaCase) -> int:
        return Distribution.memory_bytes(case.domain.cells, case.grid.v_cells) if case.grid else 0

    def layout(self) -> Layout:
        x, v = Axis("position", self._x, sampled=True), Axis("velocity", self.cells.v, sampled=True)
        return self.layout_with(quantities.KINETIC_FIELDS, x=x, v=v)

    def warnings(self) -> list[str]:
        case, initial, cells = self.case, self.initial, self.cells
        end, frequency = case.time.end, case.collisions.frequency
        found = [
            *super().warnings(),
            *resolution_warnings(case, initial),
            *checks.range_warnings(initial, cells, self.f.edge_share),
            *checks.spacing_warnings(initial, cells),
            *checks.recurrence_warnings(initial, cells, end, frequency),
        ]
        if self._density is not None:  # once it has started
            found += checks.harmonic_warnings(initial, cells, end, self._density, frequency)
        return found

    def start(self) -> None:
        self.f.start(sample(self.initial, self.cells))
        self._arrive(0)

    def advance(self, step: int) -> None:
        self.f.advance(self._acceleration)
        self._arrive(step + 1)

    def series(self) -> Values:
        mass, momentum, kinetic_energy = self.f.totals(self._acceleration)
        return quantities.series_values(self._field_norm, kinetic_energy, mass, momentum)

    def fields(self) -> Values:
        f = self.f.values(self._acceleration)
        density, velocity, temperature = local_moments(f, self.cells)
        return {
            "density": density,
            "velocity": velocity,
            "temperature": temperature,
            "electric_field": self._field.copy(),
            "distribution": f,
            **self.exact_fields(self.step),
        }

    def state(self) -> State:
        return self.f.state()

    def restore(self, state: State, step: int) -> None:
        self.f.restore(state)
        self._arrive(step)

    def _arrive(self, step: int) -> None:
        self.step, self._density = step, self.f.density()
        self._field, self._field_norm = self._own_field(self._density)
        self._acceleration = self._field
        if self.case.external.field is not None:
            self._acceleration = self._field + self._external(self.case.time.at(step))

    def _external(self, t: float) -> Array:
        formula = self.case.external.field
        if formula is None or not formula.uses("t"):
            return self._first_external
        with np.errstate(all="ignore"):
            values = formula(x=self._x, t=t)
        if not np.isfinite(values).all():
            raise RunError(f"external.field: is not finite at t = {t:g}")
        return values

    def _checked_cells(self) -> PhaseCells:
        case, problems = self.case, []
        if case.domain.velocity_dimensions != 1:
            problems.append(
                "domain.velocity_dimensions: is 3, but plasma-grid has one velocity; "
                "write 1, or use plasma-particles or plasma-fluid"
            )
        if case.grid is None:
            reach = math.ceil(4 / 3 * max(map(abs, self.initial.velocity_range())) * 100) / 100
            problems.append(
                "grid: is missing, and plasma-grid needs its velocity cells; "
                f"add a [grid] table, such as v_max = {reach:.2g} and v_cells = 256"
            )
        if problems or case.grid is None:
            raise CaseError(*problems)
        cells = PhaseCells(case.domain, case.grid, case.domain.walls)
        checks.require_usable(self.initial, cells, case.time.dt)
        return cells
