"""Two threads against one, judged by what a second thread gives to arithmetic alone."""

import math
from collections.abc import Callable
from functools import partial

import numba
import numpy as np

from benchmarks.harness import Figure, seconds
from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.runner.machine import available_cores, using_threads

REQUIRED = 1.6
_REAL_CORE = 1.8  # the least gain of arithmetic alone that shows a second core
_FEWEST_ROUNDS = 3
_PROBE_PASSES = 3000

Task = Callable[[], object]


def two_threads(
    what: str, one: Task, two: Task, rounds: int, required: bool = True, bound: float = REQUIRED
) -> Figure:
    """`one` and `two` do the same work, and are given that many threads.

    A virtual machine's two cores may share one real core, or lose it to a neighbour. So each round
    also times a loop with no serial part and no shared memory, which shows whether it had two.
    """
    name, bound = f"{what}, two threads against one", bound if required else -math.inf
    if available_cores() < 2:
        return Figure(name, None, bound, detail="needs two cores")
    probe = partial(_arithmetic, np.ones((64, 1024)), _PROBE_PASSES)
    probe()
    turns = ((1, one), (2, two), (2, probe), (1, probe))
    with using_threads(2):
        times = np.array([[_seconds_on(*turn) for turn in turns] for _ in range(rounds)])
    return judged(name, times[:, 0] / times[:, 1], times[:, 3] / times[:, 2], bound)


def judged(name: str, ours: Array, arithmetic: Array, bound: float) -> Figure:
    """From each round's two gains. Only the rounds that had a second core count."""
    fair = arithmetic >= _REAL_CORE
    host = f"arithmetic alone gained {_quartiles(arithmetic)}"
    host += f", and {_REAL_CORE} or more in {fair.sum()} of {fair.size} rounds"
    if fair.sum() < max(_FEWEST_ROUNDS, fair.size / 4):
        return Figure(name, None, bound, detail=f"quartiles {_quartiles(ours)}, but {host}")
    detail = f"quartiles {_quartiles(ours[fair])}; {host}"
    return Figure(name, float(np.median(ours[fair])), bound, detail=detail)


def _quartiles(gains: Array) -> str:
    return f"{np.quantile(gains, 0.25):.2f} to {np.quantile(gains, 0.75):.2f}"


def _seconds_on(threads: int, task: Task) -> float:
    numba.set_num_threads(threads)
    return seconds(task)


@kernel(parallel=True)
def _arithmetic(rows: Array, passes: int) -> None:
    for index in numba.prange(len(rows)):
        row = rows[index]
        for _ in range(passes):
            for i in range(len(row)):
                row[i] = 0.999 * row[i] + 0.001
