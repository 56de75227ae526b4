import threading

import numpy as np
import pytest

from kinsim.compiled.halves import side_by_side
from kinsim.runner.machine import using_threads


@pytest.fixture
def two_threads():
    with using_threads(2) as count:
        if count < 2:
            pytest.skip("numba has one thread")
        yield


def test_one_thread_does_both_in_order():
    with using_threads(1):
        assert (
            side_by_side(threading.get_ident, threading.get_ident) == (threading.get_ident(),) * 2
        )


def test_tasks_overlap_and_may_split_again(two_threads):
    met = threading.Barrier(2, timeout=60)

    def task():
        met.wait()
        return side_by_side(lambda: 1, lambda: np.geterr()["over"])

    with np.errstate(over="raise"):
        assert side_by_side(task, task) == ((1, "raise"), (1, "raise"))


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_arrives_once_the_other_task_has_ended(two_threads, failing):
    met, ended = threading.Barrier(2, timeout=60), []

    def task(index):
        met.wait()
        if index == failing:
            raise KeyError(index)
        threading.Event().wait(0.02)
        ended.append(index)

    with pytest.raises(KeyError):
        side_by_side(lambda: task(0), lambda: task(1))
    assert ended == [1 - failing]
