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
ERROR = 1e-5  # the largest at any step and place, over the largest E
END = 20
GRID = {"solver": "plasma-grid", "domain.cells": 64, "grid.v_cells": 512, "time.end": END}
FIRST_GUESS = {2: 1000, 4: 30}  # steps

Field = Callable[[Array], Array]


def measure() -> Iterator[Figure]:
    with using_threads(1):
        exact = _spectral_field()
        fourth, second = (_cheapest(order, exact) for order in (4, 2))
        timing = race(partial(_whole, fourth), partial(_whole, second))
    detail = (
        f"{fourth.case.time.steps} steps in {1e3 * timing.ours:.3g} ms against "
        f"{second.case.time.steps} in {1e3 * timing.baseline:.3g} ms"
    )
    name = f"Landau damping to an error of {ERROR:g}, order 4 against 2"
    yield Figure(name, timing.ratio, REQUIRED, detail=detail)


def _spectral_field() -> Field:
    """Extrapolated from two runs of the SciPy baseline, which leaves an error of about 1e-8."""
    histories = []
    for stride in (1, 2):
        case = landau(GRID | {"grid.v_cells": 128, "time.step": 0.02 / stride}).case
        baseline = FourierSplitting(case)
        fields = [baseline.field]
        for _ in range(case.time.steps // stride):
            baseline.steps(stride)
            fields.append(baseline.field)
        histories.append(np.array(fields))
    coarse, fine = histories
    return CubicSpline(np.linspace(0, END, len(fine)), fine + (fine - coarse) / 3)


def _cheapest(order: int, exact: Field) -> Run:
    """The run with the fewest steps, to about 1%, that is within `ERROR`."""
    steps = FIRST_GUESS[order]
    for _ in range(20):
        run = landau(GRID | {"time.order": order, "time.step": END / steps})
        if (excess := _error(run, exact) / ERROR) <= 1:
            return run
        steps = math.ceil(steps * excess ** (1 / order))
    raise WrongAnswerError(f"order {order} does not reach an error of {ERROR:g}")


def _error(run: Run, exact: Field) -> float:
    fields = [run.solver.values_to_probe(["electric_field"])["electric_field"]]
    for _ in range(run.case.time.steps):
        run.step()
        fields.append(run.solver.values_to_probe(["electric_field"])["electric_field"])
    true = exact(np.linspace(0, END, len(fields)))
    return float(np.abs(np.array(fields) - true).max() / np.abs(true).max())


def _whole(run: Run) -> None:
    """From the sampling of the initial state on, with the series of each step."""
    run.start()
    run.steps(run.case.time.steps)
