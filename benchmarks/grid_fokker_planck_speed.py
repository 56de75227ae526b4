"""A step of `plasma-grid` with Fokker-Planck collisions, in steps without collisions."""

from collections.abc import Iterator
from functools import partial

from benchmarks.grid_speed import STEPS, V_CELLS, X_CELLS
from benchmarks.harness import Figure, race, require_agreement
from benchmarks.runs import landau
from kinsim.runner.machine import using_threads

LARGEST_COST = 4
GRID = {"solver": "plasma-grid", "domain.cells": X_CELLS, "grid.v_cells": V_CELLS}


def measure() -> Iterator[Figure]:
    for frequency in (0.1, 1000):
        collisions = {"collisions.operator": "fokker-planck", "collisions.frequency": frequency}
        with using_threads(1):
            free, colliding = landau(GRID), landau(GRID | collisions)
            timing = race(partial(free.steps, STEPS), partial(colliding.steps, STEPS))
        for name in ("mass", "total_energy"):
            require_agreement(name, colliding.rows[-1][name], free.rows[-1][name], rtol=1e-6)
        name = (
            f"grid step with Fokker-Planck collisions at frequency {frequency:g}, over one without"
        )
        detail = f"{1e3 * timing.baseline / STEPS:.3g} against {1e3 * timing.ours / STEPS:.3g} ms"
        yield Figure(name, timing.ratio, at_most=LARGEST_COST, detail=detail)
