"""Two tasks side by side, on plain threads, so that no kernel needs a parallel version.

The caller splits its work by size alone, and so the number of threads changes no bit.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

First = TypeVar("First")
Second = TypeVar("Second")

WORTH_SPLITTING = 200_000  # multiplications. Fewer take no longer than waking a thread.


def side_by_side(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Neither may write what the other uses. If both fail, the error is the first's."""
    if numba.get_num_threads() == 1:
        return first(), second()
    later = _helper().submit(_with_errors, np.geterr(), second)
    try:
        found = first()
    finally:
        # A helper that is busy, or is this very thread, is not waited for.
        if not later.cancel():
            later.exception()  # waits
    return found, second() if later.cancelled() else later.result()


def on_halves(task: Callable[[Any], First], first: Any, second: Any) -> tuple[First, First]:
    return side_by_side(lambda: task(first), lambda: task(second))


def over_rows(task: Callable[[slice], First], count: int, work: int) -> list[First]:
    """`task` on all of `count` rows at once, or on each half of them if they are much `work`."""
    if work < WORTH_SPLITTING:
        return [task(slice(0, count))]
    return [*on_halves(task, slice(0, count // 2), slice(count // 2, count))]


def over_entries(task: Callable[[slice], First], starts: NDArray[Any], each: int) -> list[First]:
    """The same, in halves with equally many entries, of which one takes `each` multiplications."""
    count, entries = len(starts) - 1, int(starts[-1])
    if entries * each < WORTH_SPLITTING:
        return [task(slice(0, count))]
    middle = int(starts.searchsorted(starts.dtype.type(entries // 2)))
    return [*on_halves(task, slice(0, middle), slice(middle, count))]


def _with_errors(handling: Any, task: Callable[[], Second]) -> Second:
    with np.errstate(**handling):
        return task()


@functools.cache
def _helper() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, "kinsim-half")


os.register_at_fork(after_in_child=_helper.cache_clear)
