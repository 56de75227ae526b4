"""Landau damping to a given error of E: `time.order = 4` against order 2, on the same cells."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.grid_baseline import FourierSplitting
from benchmarks.harness import Figure, WrongAnswerError, race
from benchmarks.runs import Run, landau
from kinsim.numerics.arrays import Array
from kinsim.runner.machine import using_threads

REQUIRED = 8
ERROR = 1e-5
END = 20
GRID = {"solver": "plasma-grid", "domain.cells": 128, "grid.v_cells": 512, "time.end": END}
FIRST_GUESS = {2: 1000, 4: 20}  # steps

Field = Callable[[Array], Array]


def measure() -> Iterator[Figure]:
    """The damped wave at the end is the harder answer: an error in phase builds up to it."""
    exact = _spectral_field()
    yield _gain("at the end", exact, slice(-1, None), REQUIRED)
    yield _gain("of its peak at any step", exact, slice(None), -math.inf)


def _gain(when: str, exact: Field, judged: slice, required: float) -> Figure:
    with using_threads(1):
        fourth, second = (_cheapest(order, exact, judged) for order in (4, 2))
        timing = race(partial(_whole, fourth), partial(_whole, second), rounds=7)
    detail = (
        f"{fourth.case.time.steps} steps in {1e3 * timing.ours:.3g} ms against "
        f"{second.case.time.steps} in {1e3 * timing.baseline:.3g} ms"
    )
    name = f"Landau damping with E to {ERROR:g} {when}, order 4 against 2"
    return Figure(name, timing.ratio, required, detail=detail)


def _spectral_field() -> Field:
    """Extrapolated from two runs of the SciPy baseline, which leaves an error of about 1e-8."""
    histories = []
    for stride in (1, 2):
        case = landau(GRID | {"grid.v_cells": 192, "time.step": 0.02 / stride}).case
        baseline = FourierSplitting(case)
        fields = [baseline.field]
        for _ in range(case.time.steps // stride):
            baseline.steps(stride)
            fields.append(baseline.field)
        histories.append(np.array(fields))
    coarse, fine = histories
    return CubicSpline(np.linspace(0, END, len(fine)), fine + (fine - coarse) / 3)


def _cheapest(order: int, exact: Field, judged: slice) -> Run:
    """The run with the fewest steps, to about 1%, that is within `ERROR`."""
    steps = FIRST_GUESS[order]
    for _ in range(20):
        run = landau(GRID | {"time.order": order, "time.step": END / steps})
        if (excess := _error(run, exact, judged) / ERROR) <= 1:
            return run
        steps = math.ceil(steps * excess ** (1 / order))
    raise WrongAnswerError(f"order {order} does not reach an error of {ERROR:g}")


def _error(run: Run, exact: Field, judged: slice) -> float:
    """The largest difference at the `judged` steps, over the largest E at those steps."""
    fields = [run.solver.values_to_probe(["electric_field"])["electric_field"]]
    for _ in range(run.case.time.steps):
        run.step()
        fields.append(run.solver.values_to_probe(["electric_field"])["electric_field"])
    true = exact(np.linspace(0, END, len(fields)))[judged]
    return float(np.abs(np.array(fields)[judged] - true).max() / np.abs(true).max())


def _whole(run: Run) -> None:
    """From the sampling of the initial state on, with the series of each step."""
    run.start()
    run.leaps(run.case.time.steps)
