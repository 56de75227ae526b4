"""What the audit may turn in a gas: the phase grid, and a ripple on the initial state."""

import math
from collections.abc import Sequence
from typing import Any

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.schema import InitialEntry, Line, VelocityGrid
from kinsim.protocol import Knob


def velocity_knobs(initial: Sequence[InitialEntry], domain: Line, grid: VelocityGrid) -> list[Knob]:
    cells = Knob.count("grid.v_cells", grid.v_cells, order_of(grid), ratio=1.5)
    # A Maxwellian's tail falls faster than any power.
    return [cells, *(heavy_tail_knobs(initial, domain, grid) or [_range_knob(grid, 3, 1.25)])]


def heavy_tail_knobs(
    initial: Sequence[InitialEntry], domain: Line, grid: VelocityGrid | None
) -> list[Knob]:
    """The mass that `v_max` cuts off such tails may fall as slowly as 1/v_max."""
    if grid and InitialState(initial, domain.x, grid).is_heavy:
        return [_range_knob(grid, order=1, ratio=2)]
    return []


def _range_knob(grid: VelocityGrid, order: float, ratio: float) -> Knob:
    def widened(factor: float) -> dict[str, Any]:
        """By whole cells at both ends, so that the others stay where they are."""
        added = math.copysign(max(1, round(grid.v_cells * abs(factor - 1) / 2)), factor - 1)
        cells = grid.v_cells + 2 * int(added)
        return {"grid.v_max": grid.v_max * cells / grid.v_cells, "grid.v_cells": cells}

    return Knob("grid.v_max", widened, order, ratio=ratio)


def order_of(grid: VelocityGrid) -> int:
    return 4 if grid.scheme == "lagrange5" else 3


def ripple_on(initial: Sequence[InitialEntry], domain: Line) -> dict[str, Any]:
    """The box's two longest waves, with no symmetry."""
    if initial[0].file:
        return {"initial.0.noise": initial[0].noise + 1e-12}
    name = "density" if initial[0].distribution is None else "distribution"
    k, text = 2 * math.pi / domain.length, getattr(initial[0], name).expression.text
    waves = f"cos({k!r}*x + 0.7) + cos({2 * k!r}*x + 0.2)"
    return {f"initial.0.{name}": f"({text})*(1 + 1e-12*({waves}))"}
