"""A step of `plasma-grid` with its series: against SciPy, colliding, enlarged and threaded."""

from collections.abc import Iterator
from functools import partial

from benchmarks.grid_baseline import FourierSplitting
from benchmarks.harness import Figure, Race, race, require_agreement
from benchmarks.runs import Run, Series, landau
from benchmarks.threads import two_threads
from kinsim.runner.machine import using_threads

X_CELLS, V_CELLS = 256, 512
BUNDLED = (64, 256)
TENFOLD = (810, 1618)  # ten times the cells, in the same proportion
STEPS = 10  # in one timing
THREADED_STEPS = 200  # long enough for the system to settle the threads on their cores
REQUIRED = {"lagrange5": 25, "pfc": 8}
LARGEST_COLLISION_COST = 4
LARGEST_TENFOLD_COST = 13


def _grid(scheme: str, frequency: float = 0, cells: tuple[int, int] = (X_CELLS, V_CELLS)) -> Run:
    grid = {"domain.cells": cells[0], "grid.v_cells": cells[1], "grid.scheme": scheme}
    return landau(grid | {"solver": "plasma-grid", "collisions.frequency": frequency})


def measure() -> Iterator[Figure]:
    for scheme, required in REQUIRED.items():
        yield against_scipy(scheme, required)
    yield leap_gain()
    yield collision_cost()
    yield tenfold_cost()
    for scheme in REQUIRED:
        yield threaded(scheme)


def against_scipy(scheme: str, required: float) -> Figure:
    with using_threads(1):
        ours = _grid(scheme)
        baseline = FourierSplitting(ours.case)
        timing = race(partial(ours.leaps, STEPS), partial(baseline.steps, STEPS))
    _require_same_series(ours, baseline, rtol=1e-7 if scheme == "lagrange5" else 1e-4)
    return Figure(f"{scheme} grid, against SciPy", timing.ratio, required, detail=_detail(timing))


def leap_gain() -> Figure:
    """The costs of collisions, walls and species leave this out: they compare single steps."""
    with using_threads(1):
        leaping, single = (_grid("lagrange5", cells=BUNDLED) for _ in range(2))
        timing = race(partial(leaping.leaps, THREADED_STEPS), partial(single.steps, THREADED_STEPS))
    _require_same_series(leaping, single, rtol=0)
    fast, slow = (1e6 * seconds / THREADED_STEPS for seconds in timing[1:])
    name = "leaps on a small grid, against single steps"
    return Figure(name, timing.ratio, detail=f"{fast:.0f} against {slow:.0f} µs a step")


def collision_cost() -> Figure:
    with using_threads(1):
        free, colliding = _grid("lagrange5"), _grid("lagrange5", frequency=1)
        timing = race(partial(free.steps, STEPS), partial(colliding.steps, STEPS))
    for name in ("mass", "total_energy"):
        require_agreement(name, colliding.rows[-1][name], free.rows[-1][name], rtol=1e-6)
    name, detail = "grid step with collisions, over one without", _detail(timing)
    return Figure(name, timing.ratio, at_most=LARGEST_COLLISION_COST, detail=detail)


def tenfold_cost() -> Figure:
    with using_threads(1):
        small, large = _grid("lagrange5"), _grid("lagrange5", cells=TENFOLD)
        timing = race(partial(small.steps, STEPS), partial(large.steps, STEPS))
    _require_same_series(small, large, rtol=1e-7)
    name = "grid step at ten times the cells"
    detail = f"{1e3 * timing.baseline / STEPS:.3g} against {1e3 * timing.ours / STEPS:.3g} ms"
    return Figure(name, timing.ratio, at_most=LARGEST_TENFOLD_COST, detail=detail)


def threaded(scheme: str) -> Figure:
    one, two = _grid(scheme), _grid(scheme)
    sides = (partial(run.leaps, THREADED_STEPS) for run in (one, two))
    figure = two_threads(f"{scheme} grid", *sides, rounds=101)
    _require_same_series(two, one, rtol=0)
    return figure


def _detail(timing: Race) -> str:
    ours, other = (1e9 * t / STEPS / (X_CELLS * V_CELLS) for t in (timing.ours, timing.baseline))
    return f"{ours:.3g} against {other:.3g} ns a cell"


def _require_same_series(ours: Run, theirs: Series, rtol: float) -> None:
    for name in ("field_norm", "kinetic_energy"):
        require_agreement(name, ours.column(name), theirs.column(name), rtol)
