"""Comparisons in `where` allow for rounding, but keep a tolerance that is written out."""

import numpy as np
import pytest

from kinsim.solvers.meshless.equations.boundary import holds
from meshless_cases import box, case_of, checked


@pytest.mark.parametrize(
    ("test", "places", "expected"),
    [
        ("x < 1e-9", [0, 1e-16, -1e-16], True),
        ("abs(x) < 1e-12", [0, 1e-16, -1e-16], True),
        ("1e-6 > abs(x - 5)", [5, 5 - 1e-15], True),
        ("x > 5 - 1e-9", [5, 5 - 1e-15, 5 + 1e-15], True),
        ("x < 5 + 1e-7", [5], True),
        ("x > 1e-9", [0, 1e-16], False),
        ("x < 5 - 1e-9", [5], False),
        ("x < 5", [5, 5 - 1e-15, 4.9999999], False),
        ("x > 0", [0, 1e-16, 1e-7], False),
        ("x < pi", [3.1415926], False),
        ("x < cos(pi/2)", [0], False),
    ],
)
def test_a_written_tolerance_holds_and_rounding_does_not(test, places, expected):
    sides = [{"where": test, "dirichlet": 0}, {"dirichlet": 1}]
    solver = checked(case_of([box([0], [5])], sides, 20, poisson={"laplacian": 0}))
    found = holds(solver.case.boundary[0].where, np.array(places, float)[:, None], 5e-6)
    assert (found == expected).all()
