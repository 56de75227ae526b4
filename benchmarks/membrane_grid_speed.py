"""A step of `membrane-grid` with its series, over one of `plasma-grid` with PFC on that grid.

The case is Test 1 in Table 8 of Goudon and Vivion, on their 512 x 512 cells.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import CONFIGS, Figure, race, require_agreement
from kinsim.case.deck import Deck
from kinsim.runner.machine import using_threads
from kinsim.solvers.membrane.grid.solver import GridSolver as MembraneSolver
from kinsim.solvers.plasma.grid.solver import GridSolver as PlasmaSolver

CELLS = 512
STEPS, ROUNDS = 20, 50  # a third of the 3,000 steps
LARGEST_COST = 2
MEMBRANE = CONFIGS / "membrane" / "gas_damping.toml"


class Stepper:
    """Steps a case as the runner does, with the series of each step in `rows`."""

    def __init__(self, solver: Any, deck: Deck, cells: int, scheme: str) -> None:
        grid = {"domain.cells": cells, "grid.v_cells": CELLS, "grid.scheme": scheme}
        self.solver = solver(deck.with_overrides(grid).validate(solver.schema))
        self.solver.start()
        self.rows = [self.solver.series()]
        self.steps(1)

    def steps(self, count: int = STEPS) -> None:
        for _ in range(count):
            self.solver.advance(len(self.rows) - 1)
            self.rows.append(self.solver.series())


def measure() -> Iterator[Figure]:
    gas = Deck.open(MEMBRANE, {})
    shared = ("domain", "initial", "grid", "time")
    same_gas = Deck({"solver": "plasma-grid"} | {name: gas.document[name] for name in shared})
    sides = {
        "force_norm": partial(Stepper, MembraneSolver, gas),
        "field_norm": partial(Stepper, PlasmaSolver, same_gas),
    }
    with using_threads(1):
        membrane, plasma = (build(CELLS, "pfc") for build in sides.values())
        timing = race(plasma.steps, membrane.steps, ROUNDS)
        for timed, (name, build) in zip((membrane, plasma), sides.items(), strict=True):
            _require_same(name, timed, build(64, "lagrange5"))
    fast, slow = (1e6 * seconds / STEPS for seconds in (timing.ours, timing.baseline))
    detail = f"{slow:.0f} against {fast:.0f} µs a step"
    yield Figure("membrane-grid, over plasma-grid", timing.ratio, -np.inf, LARGEST_COST, detail)


def _require_same(name: str, timed: Stepper, other: Stepper) -> None:
    other.steps(len(timed.rows) - len(other.rows))
    a, b = ([row[name] for row in side.rows] for side in (timed, other))
    require_agreement(name, a, b, rtol=1e-3)
