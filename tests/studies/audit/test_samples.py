"""The samples as a knob, on an integral whose mean over the laws has a closed form."""

import math

import pytest

import kinsim


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize(
    ("method", "jump", "points", "knob"),
    [
        pytest.param("sampling", 3, 64, "uncertainty.samples", marks=pytest.mark.slow),
        ("sparse", 0, 2, "points"),
    ],
)
def test_the_error_covers_the_truth_and_names_its_knob(method, jump, points, knob):
    case = {
        "solver": "quadrature",
        "parameters": {"a": {"uniform": [0, 1]}},
        "uncertainty": {"method": method, "samples": 16},
        "integrand": f"exp(a + x) + {jump}*(a > 0.3)",
        "points": points,
    }
    found = kinsim.audit(case, of=["integral"]).values["integral"]
    assert abs(found.value - (math.e - 1) ** 2 - 0.7 * jump) < found.error < 0.5 * found.value
    assert found.limited_by == knob
    assert {1, 2} <= found.trials["uncertainty.samples"].keys()
