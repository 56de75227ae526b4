"""Whether the velocity cells suit the initial state and the length of the run."""

import math
from functools import cached_property, partial

from kinsim.errors import CaseError
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.phase_grid.distribution import Distribution
from kinsim.kinetic.phase_grid.fineness import fineness_warnings
from kinsim.kinetic.phase_grid.recurrence import RecurrenceWatch, Response, foreseen_warnings
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.kinetic.seam import Force
from kinsim.kinetic.tails import TOLERATED_CUT, cut_warnings, require_most_kept, shares_beyond

_FEWEST_CELLS = 4


def missing_grid(solver: str, speed: float) -> str:
    """`speed` is the highest that the gas is known to reach, or 0."""
    return (
        f"grid: is missing, and {solver} needs its velocity cells; add a [grid] table, such as "
        f"v_max = {math.ceil(4 / 3 * (speed or 6) * 100) / 100:.2g} and v_cells = 256"
    )


def require_usable(initial: InitialState | None, space: PhaseSpace, dt: float) -> None:
    grid = space.grid
    if grid.v_cells < _FEWEST_CELLS:
        raise CaseError(f"grid.v_cells: is {grid.v_cells}; take at least {_FEWEST_CELLS}")
    if not math.isfinite(grid.v_max * (dt / space.line.dx) + grid.v_max * grid.v_max):
        raise CaseError("grid.v_max: is too large to compute with; reduce it, or time.step")
    if initial:
        require_most_kept(initial, grid.v_max)


class GridChecks:
    """The doubts about a run of `f`. Some can be given only once it has started.

    No wave comes back once open walls have let the gas out, which takes the time `stay`.
    `arriving` is the share of an inflow that enters in the outermost cells. A step has `stages`.
    """

    def __init__(
        self,
        initial: InitialState | None,
        force: Force | None,
        f: Distribution,
        end: float,
        stay: float = math.inf,
        arriving: float = 0.0,
        stages: int = 1,
    ) -> None:
        self._initial, self._force, self._f, self._end = initial, force, f, end
        self._stay, self._arriving = stay, arriving
        self.watch = RecurrenceWatch(f, min(end, stay), stages)

    def warnings(self, response: Response) -> list[str]:
        return self._range_warnings() + (self._foreseen or self.watch.warnings(response))

    @cached_property
    def _foreseen(self) -> list[str]:
        if not self._initial:
            return []
        until = partial(foreseen_warnings, self._initial, self._force, self._f)
        in_time = self._stay >= self._end or until(self._stay)
        recurrence = until(self._end) if in_time else []
        return fineness_warnings(self._initial, self._f.space) + recurrence

    def _range_warnings(self) -> list[str]:
        initial, v_max, share = self._initial, self._f.space.grid.v_max, self._f.edge_share
        if initial and (found := cut_warnings(initial, v_max)):
            return found
        # On a coarse grid the outermost cells reach far enough inward to hold mass from the start.
        inner = v_max - self._f.space.dv
        harmless = self._arriving + (shares_beyond(initial, -inner, inner)[0] if initial else 0)
        if share > TOLERATED_CUT + 2 * harmless:
            return [
                f"grid.v_max: {v_max:g} cuts off mass during the run: up to "
                f"{100 * share:.2g}% of it was held back in the outermost velocity cells; "
                "take a larger v_max"
            ]
        return []
