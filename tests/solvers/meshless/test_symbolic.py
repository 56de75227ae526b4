import numpy as np
import pytest

from kinsim.case.expression import Expression, Formula
from kinsim.case.functions import FUNCTIONS
from kinsim.errors import CaseError
from kinsim.solvers.meshless.formulas import at
from kinsim.solvers.meshless.symbolic import Differentiable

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
    exact = Differentiable(u)
    np.testing.assert_allclose(exact.derivative(POINTS, [0]), (east - west) / (2 * h), 1e-5, 1e-6)
    laplacian = (east + north + west + south - 4 * at(u, POINTS)) / h**2
    np.testing.assert_allclose(exact.derivative(POINTS, (0, 0), (1, 1)), laplacian, 1e-4, 1e-5)


def test_an_offset_is_not_multiplied_out():
    points = np.array([[1e6], [1e6 + 1]])
    slope = Differentiable(formula("exp(2*(x - 1e6))")).derivative(points, [0])
    np.testing.assert_allclose(slope, [2, 2 * np.e**2], 1e-14)


def test_a_removable_singularity_is_filled_and_a_real_one_refused():
    points = np.array([[0.0, 0.0], [1.0, 0.0]])
    cubic = Differentiable(formula("hypot(x, y)^3")).derivative(points, (0, 0), (1, 1))
    np.testing.assert_allclose(cubic, [0, 9], atol=1e-9)
    with pytest.raises(CaseError, match=r"poisson\.exact: has no finite derivative at x = 0"):
        Differentiable(formula("hypot(x, y)")).derivative(points, (0, 0), (1, 1))
