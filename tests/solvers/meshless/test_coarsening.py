import numpy as np
import pyamg
import pytest
from scipy import sparse

from kinsim.solvers.meshless.coarsening import prolongation
from kinsim.solvers.meshless.multigrid import Cycle, classical_cycle
from kinsim.solvers.meshless.stencils.matrices import operator_matrices
from kinsim.solvers.meshless.stencils.schema import Stencil


@pytest.fixture(scope="module")
def matrix():
    """Wide and unsymmetric, with entries of both signs."""
    points = np.indices((20, 20)).reshape(2, -1).T + np.random.default_rng(0).random((400, 2)) / 2
    inner = np.flatnonzero(((points > 1) & (points < 19)).all(axis=1))
    found = operator_matrices(points, inner, Stencil(), [{(2, 0): -1, (0, 2): -1}], 1)
    return sparse.csr_array(found.matrices[0][:, inner])


def test_the_interpolation_is_that_of_pyamg(matrix):
    strength = ("classical", {"theta": 0.25, "norm": "min"})
    expected = pyamg.ruge_stuben_solver(matrix, strength, max_levels=2).levels[0].P
    np.testing.assert_allclose(prolongation(matrix).toarray(), expected.toarray(), atol=1e-12)


def test_a_cycle_is_two_sweeps_about_a_coarse_solve(matrix):
    transfer, right = prolongation(matrix), np.cos(np.arange(matrix.shape[0]) ** 2.0)
    a, p = matrix.toarray(), transfer.toarray()
    u = np.linalg.solve(np.tril(a), right)
    u += p @ np.linalg.solve(p.T @ a @ p, p.T @ (right - a @ u))
    u += np.linalg.solve(np.triu(a), right - a @ u)
    cycle = Cycle([matrix, sparse.csr_array(p.T @ a @ p)], [transfer])
    np.testing.assert_allclose(cycle(right), u, atol=1e-11)


def test_a_matrix_with_no_strong_entry_is_factored():
    diagonal = np.arange(1.0, 401)
    cycle = classical_cycle(sparse.csr_array(sparse.diags_array(diagonal)))
    np.testing.assert_allclose(cycle(diagonal), 1)
