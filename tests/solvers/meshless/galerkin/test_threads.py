"""Work that is shared between two threads gives the same bits, and the unshared answer."""

import numpy as np
import pytest

from kinsim.compiled import halves
from kinsim.runner.machine import using_threads
from kinsim.solvers.meshless import halving
from meshless_cases import galerkin, solved

BOX = [{"box": {"low": [0, 0, 0], "high": [2, 1, 1]}}]
SOLID = (
    [{"where": "x == 0", "displacement": [0, 0, 0]}, {"traction": [0, 0, "x"]}],
    {"elasticity": {"young": 1, "poisson_ratio": 0.45}},
)
CONDUCTOR = [{"where": "x == 0", "dirichlet": 0}, {"neumann": "y"}], {"poisson": {"laplacian": 1}}


@pytest.mark.parametrize(("boundary", "tables"), [SOLID, CONDUCTOR], ids=["solid", "conductor"])
def test_halves_change_only_the_rounding_and_threads_nothing(boundary, tables, monkeypatch):
    case = galerkin(BOX, boundary, 1200, linear_solver={"method": "amg"}, **tables)

    def run(threads, worth_splitting):
        for module in (halves, halving):
            monkeypatch.setattr(module, "WORTH_SPLITTING", worth_splitting)
        with using_threads(threads):
            return solved(case)

    whole, one, two = run(1, np.inf), run(1, 0), run(2, 0)
    np.testing.assert_array_equal(two.solver.values, one.solver.values)
    size = np.abs(whole.solver.values).max()
    assert 0 < np.abs(one.solver.values - whole.solver.values).max() < 1e-8 * size
    assert one.iterations <= 1.1 * whole.iterations
