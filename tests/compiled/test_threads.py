import numba
import numpy as np
import pytest
from numba import prange

from kinsim.compiled.jit import kernel


@kernel(parallel=True)
def _visit(visits, start, stop, pair):
    step = len(pair)
    for i in prange(start, stop):
        if pair[0][i] < 0:
            raise ValueError("a negative entry")
        visits[i] += step * pair[0][i] + pair[1]


@pytest.fixture(params=sorted({1, numba.config.NUMBA_NUM_THREADS}))
def threads(request):
    before = numba.get_num_threads()
    numba.set_num_threads(request.param)
    yield
    numba.set_num_threads(before)


@pytest.mark.parametrize(("start", "stop"), [(0, 0), (5, 2), (3, 4), (0, 2), (1, 8), (0, 101)])
def test_each_index_is_visited_once(threads, start, stop):
    visits, values = np.zeros(101), np.arange(101.0)
    _visit(visits, start, stop, (values, 0.5))
    np.testing.assert_array_equal(visits, (2 * values + 0.5) * (start <= values) * (values < stop))


@pytest.mark.parametrize("place", [0, 9, slice(None)])
def test_an_error_on_any_thread_reaches_the_caller(threads, place):
    values = np.ones(10)
    values[place] = -1
    with pytest.raises(ValueError, match="a negative entry"):
        _visit(np.zeros(10), 0, 10, (values, 0.5))


def test_a_sum_across_threads_is_refused():
    def total(values):
        so_far = 0.0
        for i in prange(len(values)):
            so_far += values[i]
        return so_far

    with pytest.raises(TypeError, match="so_far"):
        kernel(parallel=True)(total)(np.ones(2))
