"""Bounds hold every sampled value of a formula."""

import numpy as np
import pytest

from kinsim.case.expression import Expression, Formula
from kinsim.numerics.intervals import bounds_of
from kinsim.solvers.meshless.formulas import at

FORMULAS = ["x*y - x", "x^2 + y^3", "sin(3*x)*cos(2*y)", "x/y", "abs(x) - cosh(y)", "hypot(x, y)"]
FORMULAS += ["where(x < y, 1, x)", "abs(x - 0.3) < 0.01", "0.1 < x < 0.2 and not y > 0", "x % 0.7"]
FORMULAS += ["max(x, y, 0) - min(x, 1)", "exp(-9*x^2)", "floor(x)", "tanh(x)", "2^x", "x^-2"]
FORMULAS += ["tan(x)", "atan2(y, x)", "floor(4*x) == 1", "floor(4*x) != floor(4*y)"]


def formula_of(text):
    return Formula(Expression.of(text), {})


@pytest.mark.parametrize("text", FORMULAS)
def test_bounds_hold_all_values(text):
    random, formula = np.random.default_rng(0), formula_of(text)
    start, width = random.uniform(-3, 2, (2, 400)), random.uniform(0, 1, (2, 400))
    low, high = bounds_of(
        formula, dict(zip("xy", zip(start, start + width, strict=True), strict=True))
    )
    points = start.T + width.T * random.random((200, 400, 2))
    values = at(formula, points.reshape(-1, 2)).reshape(200, 400)
    assert not ((values < low - 1e-12) | (values > high + 1e-12)).any()
    assert np.isfinite(1.0 * high - low).mean() > 0.7


def test_a_narrow_peak_shows_only_in_its_own_box():
    ends = np.array([0, 0.5]), np.array([0.5, 1])
    low, high = bounds_of(formula_of("exp(-1e8*(x - 0.3)^2)"), {"x": ends})
    assert (low.tolist(), high.tolist()) == ([0, 0], [1, 0])
