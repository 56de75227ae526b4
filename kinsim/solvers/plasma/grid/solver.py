"""Vlasov-Poisson with collisions on a grid in x and v, by semi-Lagrangian sweeps. For each species,

    f_t + v f_x + (q/m) (E + external) f_v = collisions.

Each `Gas` takes its own steps. This module gives them the field, at whole steps, and with
`time.order = 4` after each stage. The simplest cases leave all of that to `leap`.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kinsim.errors import CaseError, RunError, all_or_refuse
from kinsim.kinetic.box_waves import ROUNDING
from kinsim.kinetic.knobs import order_of, ripple_on, velocity_knobs
from kinsim.kinetic.phase_grid import checks
from kinsim.kinetic.phase_grid.distribution import Distribution
from kinsim.kinetic.phase_grid.splitting import FOURTH_ORDER
from kinsim.numerics.arrays import Array
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Axis, Knob, State, Values
from kinsim.solvers.plasma.applied import AppliedField
from kinsim.solvers.plasma.base import PlasmaSolver
from kinsim.solvers.plasma.grid.gas import Gas, cells_of
from kinsim.solvers.plasma.grid.inflow_checks import top_speed
from kinsim.solvers.plasma.grid.leap import Leap, can_leap
from kinsim.solvers.plasma.resolution import resolution_warnings
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import entries_of, settings_of

_ORDER_AT_OPEN_WALLS = 1.5  # They leave jumps in f.


class PlasmaGridSolver(PlasmaSolver):
    samples_x = True
    fourth_order_cost = 6

    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        all_or_refuse([self._require_velocity_cells, self._require_reversible])
        self.gases = all_or_refuse(partial(self._gas, i) for i in range(len(self.species)))
        field = case.external.field
        self._applied = AppliedField(field, case.domain.centres) if field else None
        self._leap: Leap | None = None  # until the start

    @classmethod
    def memory_bytes(cls, case: PlasmaCase) -> int:
        grids = [own.grid for own in settings_of(case) if own.grid]
        return sum(Distribution.memory_bytes(case.domain.cells, grid.v_cells) for grid in grids)

    @classmethod
    def knobs(cls, case: PlasmaCase) -> list[Knob]:
        knobs = []
        for own in settings_of(case):
            entries, grid = list(entries_of(case, own.name).values()), cells_of(case, own)
            order = _ORDER_AT_OPEN_WALLS if any(case.absorbing) else order_of(grid)
            cells, reach = velocity_knobs(entries, case.domain, grid, own.key)
            knobs += [replace(cells, order=order), reach]
        return [Knob.count("domain.cells", case.domain.cells, order, ratio=1.5), *knobs]

    @classmethod
    def sibling(cls, case: PlasmaCase) -> dict[str, Any]:
        """With about as many particles as make a run of the same cost."""
        rows = sum(own.grid.v_cells for own in settings_of(case) if own.grid)
        count = max(2 * case.domain.cells * rows, 2**14)
        other: dict[str, Any] = {"solver": "plasma-particles", "particles": {"count": count}}
        if case.time.order == 4:
            other |= {"time.order": 2, "time.step": case.time.dt / 8}
        return other

    @classmethod
    def ripple(cls, case: PlasmaCase) -> dict[str, Any]:
        return ripple_on(case.initial, case.domain)

    def velocity_axis(self, index: int) -> Axis:
        return Axis("velocity", self.gases[index].space.v, sampled=True)

    def warnings(self) -> list[str]:
        found = super().warnings() + resolution_warnings(self.case, self.species)
        found += self.linear.warnings(ROUNDING)
        return found + [text for gas in self.gases for text in gas.warnings()]

    def start(self) -> None:
        for gas in self.gases:
            gas.start()
        self.solve_field(self._charge(), 0)
        self._set_out()

    def advance(self, step: int) -> None:
        if self._leap:
            if not self._take_leap(self._leap, step, 1)[1]:
                raise RunError("the acceleration is not finite")
            return
        if self.case.time.order == 4:
            self._take_stages(step)
        else:
            for gas in self.gases:
                gas.advance(step)
        self.solve_field(self._charge(), step + 1)
        self._share_field()
        for seam, gas in zip(self.seams, self.gases, strict=False):
            seam.look(step + 1, gas.f.density)

    def leap(self, step: int, most: int) -> Mapping[str, Array]:
        if not self._leap:
            return {}
        count, _ = self._take_leap(self._leap, step, most)
        sums, squares = self._leap.sums[:count], self._leap.squares[:count]
        norms = np.sqrt(squares * self.electrostatics.poisson.dx)
        totals = (gas.f.integrals(*sums[:, index].T) for index, gas in enumerate(self.gases))
        return self._series.row(totals, self.electrostatics, norms)

    def gas_totals(self, index: int) -> Iterable[float]:
        gas = self.gases[index]
        return gas.f.totals(gas.acceleration)

    def gas_fields(self, index: int) -> Values:
        return self.gases[index].fields()

    def gas_probes(self, index: int, names: Collection[str]) -> Values:
        return self.gases[index].probes(names)

    def gas_interpolant(self, index: int, name: str) -> Interpolant:
        space = self.gases[index].space
        return space.in_x_and_v if name == "distribution" else space.in_x

    def state(self) -> State:
        own = {name: array for gas in self.gases for name, array in gas.state().items()}
        return own | self.shared_state()

    def restore(self, state: State, step: int) -> None:
        for gas in self.gases:
            gas.restore(state, step)
        self.restore_field(state, self._charge(), step)
        self._set_out()

    def _charge(self) -> Array:
        return self.charge_of([gas.f.density for gas in self.gases])

    def _set_out(self) -> None:
        if can_leap(self.case, self.electrostatics):
            self._leap = Leap(self.case, self.gases, self.electrostatics)
        self._share_field()

    def _take_leap(self, leap: Leap, step: int, most: int) -> tuple[int, bool]:
        count, is_finite = leap.take(step, most)
        self.step = step + count
        self._share_field()
        return count, is_finite

    def _take_stages(self, step: int) -> None:
        start, dt = self.case.time.at(step), self.case.time.dt
        for stage in FOURTH_ORDER:
            for gas in self.gases:
                gas.take(stage, step)
            if stage is not FOURTH_ORDER[-1]:
                t = start + stage.reached * dt
                self.electrostatics.solve_at(self._charge(), t, stage.flight * dt)
                self._share_field(t)

    def _share_field(self, t: float | None = None) -> None:
        """At the present step, or at a time within the next."""
        field = self.electrostatics.field
        if self._applied:
            field = field + self._applied.at(self.case.time.at(self.step) if t is None else t)
        for gas in self.gases:
            gas.feel(field)

    def _gas(self, index: int) -> Gas:
        species, crossings = self.species[index], self.crossings
        crossed = crossings.number[index], crossings.energy[index]
        try:
            return Gas(self.case, species, self.force, crossed)
        except CaseError as error:
            raise CaseError(*map(species.with_own_keys, error.problems)) from None

    def _require_reversible(self) -> None:
        obstacles = {
            "collisions (collisions.frequency)": self.case.collisions.frequency > 0,
            "open walls (domain.boundary)": self.is_open,
        }
        if self.case.time.order == 4 and any(obstacles.values()):
            names = " and ".join(name for name, is_there in obstacles.items() if is_there)
            raise CaseError(
                f"time.order: is 4, whose stages go backward in time, and {names} cannot; "
                "set time.order = 2"
            )

    def _require_velocity_cells(self) -> None:
        problems = []
        if self.case.domain.velocity_dimensions != 1:
            problems.append(
                "domain.velocity_dimensions: is 3, but plasma-grid has one velocity; "
                "write 1, or use plasma-particles or plasma-fluid"
            )
        if lacking := [own for own in self.species if own.grid is None]:
            # Each species divides grid.v_max by the root of its mass.
            speed = max(top_speed(self.case, own) * own.mass**0.5 for own in lacking)
            problems.append(checks.missing_grid("plasma-grid", speed))
        if problems:
            raise CaseError(*problems)
