import gc

import numpy as np
import pytest

from kinsim.solvers.meshless.galerkin import reuse
from meshless_cases import galerkin, solved


def plate(load=1, young=1, method="auto"):
    boundary = [{"where": "x == 0", "displacement": [0, 0]}, {"traction": [0, load]}]
    tables = {
        "elasticity": {"young": young, "poisson_ratio": 0.3, "plane": "stress"},
        "linear_solver": {"method": method},
    }
    return solved(galerkin([{"box": {"low": [0, 0], "high": [2, 1]}}], boundary, 200, **tables))


@pytest.fixture
def made(monkeypatch):
    calls, make = [], reuse.inverse_of
    monkeypatch.setattr(reuse, "inverse_of", lambda *given: calls.append(1) or make(*given))
    gc.collect()
    return calls


@pytest.mark.parametrize("method", ["direct", "amg"])
def test_another_load_reuses_the_preconditioner_and_changes_no_bit(made, method):
    runs = [plate(load, method=method) for load in (1, 3)]
    assert len(made) == 1
    reused = runs[1].displacement
    del runs
    gc.collect()
    assert not reuse._last
    np.testing.assert_array_equal(plate(3, method=method).displacement, reused)
    assert len(made) == 2


def test_another_material_gets_its_own(made):
    soft, stiff = plate(), plate(young=2)
    assert (len(made), len(reuse._last)) == (2, 1)
    np.testing.assert_allclose(2 * stiff.displacement, soft.displacement, atol=1e-7)
