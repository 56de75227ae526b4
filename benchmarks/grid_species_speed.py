"""What species and open walls add to a step of `plasma-grid` with its series."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.grid_speed import STEPS, V_CELLS, X_CELLS
from benchmarks.harness import Figure, race, require_agreement
from benchmarks.runs import Run
from kinsim.case.deck import Deck
from kinsim.runner.machine import using_threads

LARGEST_SPECIES_COST = 1.1
LARGEST_WALL_COST = 1.3
ROUNDS = 101
_WAVE = {"density": "1 + 0.01*cos(x/2)"}
_BOTH_WALLS = [{"wall": "left"}, {"wall": "right"}]
_OPEN = {
    "open walls": {"inflow": _BOTH_WALLS},
    "a bias and an inflow that vary": {
        "inflow": [{"wall": "left", "density": "1 + 0.1*sin(t)"}, {"wall": "right"}],
        "wall.right.potential": "0.1*sin(t)",
    },
}


def _grid(overrides: dict[str, Any]) -> Run:
    document = {
        "solver": "plasma-grid",
        "domain": {"x": [0, 4 * math.pi], "cells": X_CELLS},
        "grid": {"v_max": 8, "v_cells": V_CELLS},
        "initial": [_WAVE],
        "time": {"step": 0.05, "end": 0.05 * STEPS * ROUNDS},
    }
    return Run(Deck.open(document, overrides))


def measure() -> Iterator[Figure]:
    yield species_cost()
    for name, overrides in _OPEN.items():
        yield wall_cost(name, overrides)


def species_cost() -> Figure:
    """Each of the two holds half of the one gas, so the runs must agree.

    Neither has the charge 1, for which a step does less work.
    """
    species = {"a": {"charge": -1}, "b": {"charge": -2, "mass": 2, "v_max": 8}}
    halves = [
        {"species": "a", "density": f"({_WAVE['density']})/2"},
        {"species": "b", "density": f"({_WAVE['density']})/4", "temperature": 2},
    ]
    two = _grid({"species": species, "initial": halves, "grid.v_cells": V_CELLS // 2})
    one = _grid({})
    figure = _cost("grid step of two species, over one", two, one, LARGEST_SPECIES_COST)
    require_agreement("field_norm", two.column("field_norm"), one.column("field_norm"), 1e-4)
    return figure


def wall_cost(name: str, overrides: dict[str, Any]) -> Figure:
    run = _grid({"domain.boundary": "open", "field.background": 1} | overrides)
    figure = _cost(f"grid step with {name}, over a periodic one", run, _grid({}), LARGEST_WALL_COST)
    balance = run.column("mass_balance")
    require_agreement("mass_balance", balance, balance[0], 1e-11)
    return figure


def _cost(name: str, run: Run, plain: Run, bound: float) -> Figure:
    with using_threads(1):
        timing = race(partial(plain.steps, STEPS), partial(run.steps, STEPS), ROUNDS)
    detail = f"{1e6 * timing.baseline / STEPS:.0f} against {1e6 * timing.ours / STEPS:.0f} µs"
    return Figure(name, timing.ratio, at_most=bound, detail=detail)
