"""Two threads against one, beside what a second thread gives to arithmetic alone."""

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
_PROBE_PASSES = 3000

Task = Callable[[], object]


def two_threads(what: str, one: Task, two: Task, rounds: int, required: bool = True) -> Figure:
    """`one` and `two` do the same work, and are given that many threads.

    A virtual machine's two cores may share one real core, or lose it to a neighbour. So each round
    also times a loop with no serial part and no shared memory. That explains a verdict, and does
    not change it.
    """
    name, bound = f"{what}, two threads against one", REQUIRED if required else -math.inf
    if available_cores() < 2:
        return Figure(name, None, bound, detail="needs two cores")
    probe = partial(_arithmetic, np.ones((64, 1024)), _PROBE_PASSES)
    probe()
    turns = ((1, one), (2, two), (1, probe), (2, probe))
    with using_threads(2):
        times = np.array([[_seconds_on(*turn) for turn in turns] for _ in range(rounds)])
    gains = times[:, ::2] / times[:, 1::2]
    ours, host = (f"{np.quantile(g, 0.25):.2f} to {np.quantile(g, 0.75):.2f}" for g in gains.T)
    detail = f"quartiles {ours}; for arithmetic alone, {host}"
    return Figure(name, float(np.median(gains[:, 0])), bound, detail=detail)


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
