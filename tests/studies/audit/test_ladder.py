import numpy as np
import pytest

from kinsim import Knob
from kinsim.studies.audit.estimate import estimate_of
from kinsim.studies.audit.ladder import share_of

STEP, COUNT = Knob("step", dict, order=2), Knob("count", dict, order=0.5, noisy=True)


def ladder(function, levels=(-1, 0, 1)):
    return {level: function(2.0**-level) for level in levels}


@pytest.mark.parametrize("order", [1, 1.5, 2])
def test_a_power_law_gives_its_own_error_at_the_order_that_is_seen(order):
    share = share_of(STEP, ladder(lambda h: 3 + 0.01 * h**order))
    assert (share.error, share.order) == pytest.approx((0.01, order))
    assert share.is_sure


def test_an_order_above_that_of_the_method_is_not_believed():
    share = share_of(STEP, ladder(lambda h: 0.01 * h**5))
    assert not share.is_sure
    assert share.error > 0.01


def test_two_runs_that_agree_by_chance_do_not_give_a_small_error():
    share = share_of(STEP, ladder(lambda h: h**2 - 1.5 * h))
    assert not share.is_sure
    assert share.error > 0.15


@pytest.mark.parametrize("function", [np.log, lambda h: h**-0.3])
def test_a_value_that_grows_without_bound_has_no_error(function):
    found = estimate_of(
        function(1), {"step": STEP}, {"step": ladder(function, range(-1, 4))}, False
    )
    assert (found.error, found.limited_by) == (None, "step")


def test_noise_is_covered_and_not_overstated():
    draws = np.random.default_rng(0).normal(size=(2000, 4)) * 2.0 ** (-0.5 * np.arange(-1, 3))
    ladders = [dict(enumerate(100 + row, -1)) for row in draws]
    errors = [estimate_of(one[0], {"count": COUNT}, {"count": one}, False).error for one in ladders]
    ratios = np.array(errors) / np.abs(draws[:, 1])
    assert np.mean(ratios >= 1) > 0.95
    assert np.median(ratios) < 5


def test_a_drift_in_the_sixth_digit_is_an_error_and_no_infinity():
    values = {-1: 168.0589, 0: 168.0584, 1: 168.0572, 2: 168.0546}
    assert 0.004 < estimate_of(values[0], {"step": STEP}, {"step": values}, False).error < 0.02


def test_a_drift_of_rounding_size_passes_but_no_other_small_value():
    def passes(size, is_error):
        values = {-1: 3 * size, 0: size, 1: 5 * size}
        return estimate_of(size, {"step": STEP}, {"step": values}, is_error).meets(0.01)

    assert passes(1e-15, is_error=True)
    assert not passes(1e-15, is_error=False)
    assert not passes(1e-8, is_error=True)


def test_one_small_change_does_not_make_a_converging_value_infinite():
    errors = {-1: 0.0079, 0: 0.0029, 1: 0.0026, 2: 0.0014}
    assert 0.0029 < estimate_of(0.87, {"step": STEP}, {"step": errors}, False).error < 0.01
