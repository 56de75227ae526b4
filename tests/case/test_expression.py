import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kinsim.case.expression import Expression, Formula
from kinsim.errors import CaseError


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^3^2", 512),
        ("2*x^2 + 1", 19),
        ("2**-1", 0.5),
        ("x² − 1", 8),
        ("2*π/x", 2 * math.pi / 3),
        ("lambda + gamma(4) + α", 7.5),
        ("1 < x <= 3 < 4", 1),
        ("4 > x > 3", 0),
        ("(x > 1) + (x > 2) - (x > 5)", 2),
        ("not x > 5 and x == 3 or 0", 1),
        ("where(x < 0, sqrt(-x), max(1, x, 2))", 3),
        ("1_000 + .5 + 5. + 1e-1", 1005.6),
        ("+".join(["1"] * 1500), 1500),
    ],
    ids=lambda value: str(value)[:30],
)
def test_value(text, value):
    assert Expression.of(text).number({"x": 3, "lambda": 1, "α": 0.5}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x.real", "attributes"),
        ("__import__(1)", "unknown function"),
        ("coss(1)", "did you mean 'cos'"),
        ("sin(1, 2)", "2 arguments"),
        ("9**9**9", "finite"),
        ("2x", "operator"),
        ("0,5", "point"),
        ("(1", "ends too early"),
        ("(" * 65 + "1" + ")" * 65, "64 levels"),
        ("-" * 3000 + "1", "64 levels"),
        ("1+" * 2000 + "1", "4,000"),
        (True, "write a number"),
        (math.nan, "finite"),
        (10**400, "finite"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusal(text, message):
    with pytest.raises(ValueError, match=message):
        Expression.of(text).number({"x": 1})


def joined(parts):
    binary = st.tuples(parts, st.sampled_from([" + ", " - ", "*", " - -"]), parts).map("".join)
    return binary | parts.map("({})".format) | parts.map("-({})**2".format)


@given(st.recursive(st.sampled_from(["1.5", "2.0", "0.25", "3.0"]), joined, max_leaves=8))
def test_precedence_is_that_of_python(text):
    assert Expression.of(text).number({}) == pytest.approx(eval(text), rel=1e-12, abs=1e-12)


def test_formula_broadcasts_a_constant_and_names_where_it_is_not_finite():
    assert Formula(Expression.of(2), {})(x=np.zeros((3, 1)), v=np.zeros(4)).shape == (3, 4)
    with pytest.raises(CaseError, match=r"some\.key: is inf at x = 2"):
        Formula(Expression.of("1/(x - a)"), {"a": 2}, "some.key").finite(x=[1, 2, 3])
