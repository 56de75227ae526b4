import pytest

from kinsim.case.expectations import judge


@pytest.mark.parametrize(
    ("expectation", "passed"),
    [
        ({"value": "-a", "rtol": 0.06}, True),
        ({"value": "-a", "rtol": 0.04}, False),
        ({"value": "theory", "atol": 0.05, "rtol": 0.03}, True),
        ({"min": -3, "max": "-a"}, True),
        ({"min": "-a"}, False),
        ({"max": -3}, False),
        ({"value": "absent", "rtol": 1}, False),
    ],
)
def test_verdict(expectation, passed):
    case = {"solver": "any", "parameters": {"a": 2}, "expect": {"rate": expectation}}
    assert judge(case, {"rate": -2.1, "theory": -2})[0].passed is passed


def test_a_missing_value_fails():
    assert not judge({"solver": "any", "expect": {"rate": {"max": 1}}}, {})[0].passed
