"""Vlasov-Poisson-BGK on a grid in x and v, by semi-Lagrangian sweeps:

    f_t + v f_x + (E + external) f_v = frequency (Maxwellian[f] − f),    E_x = density − background.

`Distribution` takes the steps. This module gives it the field, at whole steps.
"""

from collections.abc import Collection
from typing import Any

from kinsim.errors import CaseError
from kinsim.kinetic.box_waves import ROUNDING
from kinsim.kinetic.knobs import order_of, ripple_on, velocity_knobs
from kinsim.kinetic.phase_grid import checks
from kinsim.kinetic.phase_grid.distribution import Distribution, local_moments
from kinsim.kinetic.phase_grid.sampling import sample
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Axis, Knob, Layout, State, Values
from kinsim.solvers.plasma.applied import AppliedField
from kinsim.solvers.plasma.base import KINETIC_FIELDS, PlasmaSolver, series_values
from kinsim.solvers.plasma.field import poisson_for
from kinsim.solvers.plasma.resolution import resolution_warnings
from kinsim.solvers.plasma.schema import PlasmaCase


class PlasmaGridSolver(PlasmaSolver):
    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        self.space = self._checked_space()
        self.f = Distribution(self.space, case.time.dt, case.collisions.frequency)
        self.poisson = poisson_for(case, case.domain.cells, self.background)
        field = case.external.field
        self._applied = AppliedField(field, case.domain.centres) if field else None
        self._checks = checks.GridChecks(self.initial, self.force, self.f, case.time.end)

    @classmethod
    def memory_bytes(cls, case: PlasmaCase) -> int:
        return Distribution.memory_bytes(case.domain.cells, case.grid.v_cells) if case.grid else 0

    @classmethod
    def knobs(cls, case: PlasmaCase) -> list[Knob]:
        assert case.grid
        cells = Knob.count("domain.cells", case.domain.cells, order_of(case.grid), ratio=1.5)
        return [cells, *velocity_knobs(case.initial, case.domain, case.grid)]

    @classmethod
    def sibling(cls, case: PlasmaCase) -> dict[str, Any]:
        """With about as many particles as make a run of the same cost."""
        assert case.grid
        count = max(2 * case.domain.cells * case.grid.v_cells, 2**14)
        return {"solver": "plasma-particles", "particles": {"count": count}}

    @classmethod
    def ripple(cls, case: PlasmaCase) -> dict[str, Any]:
        return ripple_on(case.initial, case.domain)

    def layout(self) -> Layout:
        x = Axis("position", self.case.domain.centres, sampled=True)
        v = Axis("velocity", self.space.v, sampled=True)
        return self.layout_with(KINETIC_FIELDS, x=x, v=v)

    def warnings(self) -> list[str]:
        found = super().warnings() + resolution_warnings(self.case, self.species)
        found += self.linear.warnings(ROUNDING)
        return found + self._checks.warnings(lambda k: 1 / k)

    def start(self) -> None:
        self.f.start(sample(self.initial, self.space))
        self._arrive(0)
        self._checks.watch.look(0)

    def advance(self, step: int) -> None:
        self.f.advance(self._acceleration)
        self._arrive(step + 1)
        self._checks.watch.look(step + 1)
        self.seam.look(step + 1, self.f.density)

    def series(self) -> Values:
        mass, momentum, kinetic_energy = self.f.totals(self._acceleration)
        return series_values(self._field_norm, kinetic_energy, mass, momentum)

    def fields(self) -> Values:
        f = self.f.values(self._acceleration)
        density, velocity, temperature = local_moments(f, self.space)
        return {
            "density": density,
            "velocity": velocity,
            "temperature": temperature,
            "electric_field": self._field.copy(),
            "distribution": f,
            **self.exact_fields(self.step),
        }

    def interpolant_of(self, name: str) -> Interpolant:
        return self.space.in_x_and_v if name == "distribution" else self.space.in_x

    def values_to_probe(self, names: Collection[str]) -> Values:
        values = {"density": self.f.density, "electric_field": self._field}
        if "velocity" in names or "temperature" in names:
            values["velocity"], values["temperature"] = self.f.flow(self._acceleration)
        if "distribution" in names:
            values["distribution"] = self.f.values(self._acceleration)
        return values

    def state(self) -> State:
        return self.f.state() | self._checks.watch.state() | self.seam.state()

    def restore(self, state: State, step: int) -> None:
        self.f.restore(state)
        self._checks.watch.restore(state, step)
        self.seam.restore(state)
        self._arrive(step)

    def _arrive(self, step: int) -> None:
        self.step = step
        self._field, self._field_norm = self.poisson.field_and_norm(self.f.density)
        self._acceleration = self._field
        if self._applied:
            self._acceleration = self._field + self._applied.at(self.case.time.at(step))

    def _checked_space(self) -> PhaseSpace:
        case, problems = self.case, []
        if case.domain.velocity_dimensions != 1:
            problems.append(
                "domain.velocity_dimensions: is 3, but plasma-grid has one velocity; "
                "write 1, or use plasma-particles or plasma-fluid"
            )
        if case.grid is None:
            problems.append(checks.missing_grid("plasma-grid", self.initial))
        if problems or case.grid is None:
            raise CaseError(*problems)
        space = PhaseSpace(case.domain, case.grid, case.domain.walls)
        checks.require_usable(self.initial, space, case.time.dt)
        return space
