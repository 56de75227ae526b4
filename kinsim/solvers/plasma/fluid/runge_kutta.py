"""Substeps by the third-order Runge-Kutta method of Shu and Osher, which keeps ρ and p positive."""

import math
from collections.abc import Sequence

from kinsim.errors import RunError
from kinsim.solvers.plasma.electrostatics import Electrostatics
from kinsim.solvers.plasma.fluid.fluid import Fluid
from kinsim.solvers.plasma.fluid.stage_field import StageField
from kinsim.solvers.plasma.schema import PlasmaCase

MAX_SUBSTEPS = 100_000
# The phase of a plasma oscillation per substep, at cfl = 1. The method damps by phase³/24 a
# radian, which at the default cfl is 5e-6.
_PHASE = 0.1
_STAGES = ((0, 0.0, 1.0), (1, 1.0, 1 / 4), (2, 1 / 2, 2 / 3))  # Each one's index, time and share.


class RungeKutta:
    """Moves the fluids on in time, by substeps that they share."""

    def __init__(self, case: PlasmaCase, fluids: Sequence[Fluid], settled: Electrostatics) -> None:
        self.case, self._fluids, self._gas = case, fluids, fluids[0].gas
        self._field, self._cfl = StageField(case, fluids, settled), case.fluid.cfl

    def first_substep(self) -> float:
        self._field.begin_step(0.0)
        return self._longest_substep(0.0)

    def advance(self, t: float, dt: float) -> None:
        self._field.begin_step(t)
        remaining, limit = dt, math.inf
        for _ in range(2 * MAX_SUBSTEPS):
            now = t + (dt - remaining)
            longest = min(self._longest_substep(now), limit)
            if not longest * MAX_SUBSTEPS > dt:
                break
            count = math.ceil(remaining / longest)
            h = remaining / count
            if not self._substep(now, h):
                limit = h / 2
            elif count == 1:
                return
            else:
                remaining, limit = remaining - h, 1.1 * limit
        raise RunError(self._failure(now, limited=longest == limit))

    def _longest_substep(self, t: float) -> float:
        gas, fastest, square = self._gas, 0.0, 0.0
        for fluid in self._fluids:
            speed, density = fluid.extremes(t)
            fastest, square = max(fastest, speed), square + fluid.charge * fluid.mobility * density
        frequency = math.sqrt(square) if gas.charged else 0.0
        # Boltzmann species turn the oscillation into sound, which may cross half a cell.
        phase = max(_PHASE, self._field.screening() * gas.dx / 2)
        return self._cfl / max(fastest / gas.dx, frequency / phase)

    def _substep(self, t: float, h: float) -> bool:
        """Whether it succeeded. If not, the cells are as they were."""
        for stage, delay, share in _STAGES:
            if not self._stage(stage, share, t + delay * h, h):
                return False
        # A strong field can speed a gas up within the substep, past the stable Courant number.
        farthest = 1.5 * self._cfl * self._gas.dx
        for fluid in self._fluids:
            if fluid.final_speed() * h > farthest:
                return False
        for fluid in self._fluids:
            fluid.accept()
        return True

    def _stage(self, stage: int, share: float, t: float, h: float) -> bool:
        wall_fields = self._field.prepare(stage, t)
        for fluid in self._fluids:
            fluid.find_fluxes(stage, t, wall_fields)
        while True:
            field = self._field.total()
            failed = [fluid for fluid in self._fluids if not fluid.update(stage, share, h, *field)]
            if not failed:
                return True
            if not all(fluid.lower_bad_cells(stage, t) for fluid in failed):
                return False

    def _failure(self, t: float, limited: bool) -> str:
        if limited:
            worst = max(self._fluids, key=lambda fluid: fluid.bad.sum())
            place = self.case.domain.centres[worst.bad.argmax()]
            near = f" near x = {place:.6g}" if worst.bad.any() else ""
            owner = f" of the {worst.name}" if worst.name and near else ""
            return (
                f"the fluid{owner} is too cold or too thin for the force on it{near} at "
                f"t = {t:.6g}, and no substep keeps it physical; raise its temperature or density, "
                "or shorten time.step"
            )
        return (
            f"time.step: at t = {t:.6g} the fluid is so fast or dense that a step needs over "
            f"{MAX_SUBSTEPS} substeps; shorten it, or raise the density of any near-vacuum"
        )
