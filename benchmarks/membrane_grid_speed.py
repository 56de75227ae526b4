"""A step of `membrane-grid` with its series, over one of `plasma-grid` with PFC on that grid.

The case is Test 1 in Table 8 of Goudon and Vivion, on their 512 x 512 cells.
"""

from collections.abc import Iterator
from functools import partial

from benchmarks.harness import CONFIGS, Figure, race, require_agreement
from benchmarks.runs import Run
from kinsim.case.deck import Deck
from kinsim.runner.machine import using_threads

CELLS = 512
STEPS, ROUNDS = 20, 50  # a third of the 3,000 steps
LARGEST_COST = 2
MEMBRANE = CONFIGS / "membrane" / "gas_damping.toml"


def _started(deck: Deck, cells: int, scheme: str) -> Run:
    grid = {"domain.cells": cells, "grid.v_cells": CELLS, "grid.scheme": scheme}
    run = Run(deck.with_overrides(grid))
    run.step()
    return run


def measure() -> Iterator[Figure]:
    gas = Deck.open(MEMBRANE, {})
    shared = ("domain", "initial", "grid", "time")
    same_gas = Deck({"solver": "plasma-grid"} | {name: gas.document[name] for name in shared})
    sides = {"force_norm": partial(_started, gas), "field_norm": partial(_started, same_gas)}
    with using_threads(1):
        membrane, plasma = (build(CELLS, "pfc") for build in sides.values())
        timing = race(partial(plasma.steps, STEPS), partial(membrane.steps, STEPS), ROUNDS)
        for timed, (name, build) in zip((membrane, plasma), sides.items(), strict=True):
            _require_same(name, timed, build(64, "lagrange5"))
    fast, slow = (1e6 * seconds / STEPS for seconds in (timing.ours, timing.baseline))
    detail = f"{slow:.0f} against {fast:.0f} µs a step"
    yield Figure(
        "membrane-grid, over plasma-grid", timing.ratio, at_most=LARGEST_COST, detail=detail
    )


def _require_same(name: str, timed: Run, other: Run) -> None:
    other.steps(len(timed.rows) - len(other.rows))
    require_agreement(name, timed.column(name), other.column(name), rtol=1e-3)
