import numpy as np
import pytest
import scipy.sparse as sparse

from kinsim.errors import RunError
from kinsim.solvers.meshless import multigrid
from kinsim.solvers.meshless.linear import LinearSolver, methods_for

LINE = sparse.diags_array([-1.1, 2, -0.9], offsets=[-1, 0, 1], shape=(30, 30))
MATRIX = sparse.csr_array(sparse.kronsum(LINE, LINE))
SOLUTION = np.random.default_rng(0).normal(size=900)


@pytest.mark.parametrize("method", ["direct", "amg", "ilu"])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_each_method_solves_at_any_scale(method, scale):
    solver = LinearSolver(MATRIX, [method])
    np.testing.assert_allclose(solver.solve(MATRIX @ SOLUTION * scale) / scale, SOLUTION, atol=1e-7)
    assert 0 < solver.residual <= 1e-10


def test_only_a_list_of_methods_falls_back(monkeypatch):
    monkeypatch.setattr(multigrid, "Cycle", lambda *_, **__: lambda right: right * np.nan)
    solver = LinearSolver(MATRIX, methods_for("auto", 10**5, 13, 2, 1))
    np.testing.assert_allclose(solver.solve(MATRIX @ SOLUTION), SOLUTION, atol=1e-10)
    assert [failure[:3] for failure in solver.failures] == ["amg"]
    with pytest.raises(RunError, match=r"failed \(amg: the residual"):
        LinearSolver(MATRIX, methods_for("amg", 10**5, 13, 2, 1)).solve(SOLUTION)


@pytest.mark.parametrize("method", ["direct", "amg", "ilu"])
def test_a_singular_system_is_an_error(method):
    singular = sparse.csr_array(MATRIX - sparse.diags_array(MATRIX.sum(axis=1)))
    with pytest.raises(RunError, match="the linear solve failed"):
        LinearSolver(singular, [method]).solve(np.ones(900))


def test_a_given_tolerance_is_binding():
    with pytest.raises(RunError, match=r"linear_solver\.tolerance"):
        LinearSolver(MATRIX, ["amg", "direct"], 1e-30).solve(SOLUTION)


def test_auto_keeps_superlu_off_large_solids():
    assert "direct" not in methods_for("auto", 10**5, 70, 3, 3)


def test_the_factors_of_each_component_solve_a_coupled_system():
    coupled = sparse.csr_array(sparse.kron([[1, 0.3, 0.2], [0.3, 1, 0.1], [0.2, 0.1, 1]], MATRIX))
    solver, solution = LinearSolver(coupled, ["blocks"], components=3), np.tile(SOLUTION, 3)
    np.testing.assert_allclose(solver.solve(coupled @ solution), solution, atol=1e-7)
    assert 0 < solver.iterations < 10
