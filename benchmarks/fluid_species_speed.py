"""What a second species and open ends add to a step of `plasma-fluid`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.harness import Figure, race, require_agreement
from benchmarks.runs import Run
from kinsim.case.deck import Deck

CELLS = 2**13  # in all
STEPS = 10  # in one timing, each of one substep
WAVE = {"density": "1 + 0.01*cos(x/2)", "drift": 0.5}


def measure() -> Iterator[Figure]:
    halves = [WAVE | {"species": name, "density": f"({WAVE['density']})/2"} for name in "ab"]
    two, one = flow(CELLS // 2, species={"a": {}, "b": {}}, initial=halves), flow(CELLS)
    figure = against("two fluids, against one with all their cells", two, one, 1.1)
    require_agreement("field_norm", two.column("field_norm"), one.column("field_norm"), 1e-6)
    yield figure
    inflow = [{"wall": "left", "drift": 0.5}]
    through = flow(CELLS, "open", inflow=inflow, field={"background": 1})
    yield against("a fluid with open ends, against a periodic one", through, one, 1.3)


def flow(cells: int, boundary: str = "periodic", **tables: Any) -> Run:
    case = {
        "solver": "plasma-fluid",
        "domain": {"x": [0, "4*pi"], "cells": cells, "boundary": boundary},
        "initial": [WAVE],
        "time": {"step": 2e-4, "end": 1},
    }
    return Run(Deck.open(case | tables))


def against(name: str, ours: Run, plain: Run, most: float) -> Figure:
    timing = race(partial(plain.steps, STEPS), partial(ours.steps, STEPS), rounds=31)
    cost, base = (1e9 * seconds / STEPS / CELLS for seconds in (timing.baseline, timing.ours))
    return Figure(
        name, timing.ratio, at_most=most, detail=f"{cost:.3g} against {base:.3g} ns a cell"
    )
