import numpy as np
import pytest

from kinsim.case.expression import Expression, Formula
from kinsim.case.functions import FUNCTIONS
from kinsim.errors import CaseError
from kinsim.solvers.meshless.formulas import at, derivative_at

POINTS = np.random.default_rng(0).uniform(0.2, 0.8, (20, 2))
CALLS = [
    f"{name}({'1.5 + ' * name.endswith('cosh')}x*y{', x - y^2' * (arity != 1)})"
    for name, (_, arity) in FUNCTIONS.items()
    if name != "where"
]
OTHERS = ["where(x < y < 0.7, x^3, sqrt(y))", "cbrt(-x)", "x^k * 2^y", "(x > y)*x^2", "x^2 % 0.3"]


def formula(text):
    return Formula(Expression.of(text), {"k": 2.5}, "poisson.exact")


@pytest.mark.parametrize("text", CALLS + OTHERS)
def test_every_function_matches_finite_differences(text):
    u, h = formula(text), 1e-4
    east, north, west, south = (at(u, POINTS + h * e) for e in (*np.eye(2), *-np.eye(2)))
    np.testing.assert_allclose(derivative_at(u, POINTS, [0]), (east - west) / (2 * h), 1e-5, 1e-6)
    laplacian = (east + north + west + south - 4 * at(u, POINTS)) / h**2
    np.testing.assert_allclose(derivative_at(u, POINTS, (0, 0), (1, 1)), laplacian, 1e-4, 1e-5)


def test_an_offset_is_not_multiplied_out():
    points = np.array([[1e6], [1e6 + 1]])
    slope = derivative_at(formula("exp(2*(x - 1e6))"), points, [0])
    np.testing.assert_allclose(slope, [2, 2 * np.e**2], 1e-14)


def test_a_removable_singularity_is_filled_and_a_real_one_refused():
    points = np.array([[0.0, 0.0], [1.0, 0.0]])
    cubic = derivative_at(formula("hypot(x, y)^3"), points, (0, 0), (1, 1))
    np.testing.assert_allclose(cubic, [0, 9], atol=1e-9)
    with pytest.raises(CaseError, match=r"poisson\.exact: has no finite derivative at x = 0"):
        derivative_at(formula("hypot(x, y)"), points, (0, 0), (1, 1))


@pytest.mark.parametrize(
    ("text", "laplacian"),
    [("abs(x)^2", 2), ("cos(sqrt(x^2 + y^2))", -2), ("atan2(y, x)", 0), ("atan2(y, x) + x^2", 2)],
)
def test_the_laplacian_at_a_kink_or_a_corner_is_its_limit(text, laplacian):
    points = np.array([[0, 0], [0.02, 0.01], [1, 1]])
    found = derivative_at(formula(text), points, (0, 0), (1, 1))
    assert found[0] == pytest.approx(laplacian, abs=1e-5)


def test_a_mixed_derivative_has_its_closed_form():
    x, y = POINTS.T
    found = derivative_at(formula("x^y + sqrt(x)"), POINTS, (0, 1))
    np.testing.assert_allclose(found, x ** (y - 1) * (1 + y * np.log(x)), 1e-13)
