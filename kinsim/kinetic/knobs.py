"""What the audit may turn in a gas: the phase grid, and a ripple on the initial state."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from kinsim.kinetic.initial import EmptyState, InitialState
from kinsim.kinetic.schema import InitialEntry, Line, VelocityGrid
from kinsim.protocol import Knob

# From a key of `[grid]` to the one that sets it for this gas.
Key = Callable[[str], str]


def velocity_knobs(
    initial: Sequence[InitialEntry], domain: Line, grid: VelocityGrid, key: Key = str
) -> list[Knob]:
    cells = Knob.count(key("grid.v_cells"), grid.v_cells, order_of(grid), ratio=1.5)
    heavy = heavy_tail_knobs(initial, domain, grid, key)
    # A Maxwellian's tail falls faster than any power.
    return [cells, *(heavy or [_range_knob(grid, key, order=3, ratio=1.25)])]


def heavy_tail_knobs(
    initial: Sequence[InitialEntry], domain: Line, grid: VelocityGrid | None, key: Key = str
) -> list[Knob]:
    """The mass that `v_max` cuts off such tails may fall as slowly as 1/v_max."""
    general = [entry for entry in initial if entry.distribution is not None]
    with suppress(EmptyState):
        if grid and general and InitialState(general, domain.x, grid).is_heavy:
            return [_range_knob(grid, key, order=1, ratio=2)]
    return []


def _range_knob(grid: VelocityGrid, key: Key, order: float, ratio: float) -> Knob:
    def widened(factor: float) -> dict[str, Any]:
        """By whole cells at both ends, so that the others stay where they are."""
        added = math.copysign(max(1, round(grid.v_cells * abs(factor - 1) / 2)), factor - 1)
        cells = grid.v_cells + 2 * int(added)
        return {key("grid.v_max"): grid.v_max * cells / grid.v_cells, key("grid.v_cells"): cells}

    return Knob(key("grid.v_max"), widened, order, ratio=ratio)


def order_of(grid: VelocityGrid) -> int:
    return 4 if grid.scheme == "lagrange5" else 3


def ripple_on(initial: Sequence[InitialEntry], domain: Line) -> dict[str, Any]:
    """The box's two longest waves, with no symmetry."""
    if not initial:
        return {}
    if initial[0].file:
        return {"initial.0.noise": initial[0].noise + 1e-12}
    name = "density" if initial[0].distribution is None else "distribution"
    k, text = 2 * math.pi / domain.length, getattr(initial[0], name).expression.text
    waves = f"cos({k!r}*x + 0.7) + cos({2 * k!r}*x + 0.2)"
    return {f"initial.0.{name}": f"({text})*(1 + 1e-12*({waves}))"}
