import numpy as np
import pyamg
import pytest
from scipy import sparse

from kinsim.solvers.meshless.coarsening import coarse_matrix, prolongation, thinned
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


def test_on_a_line_the_interpolation_is_linear():
    x = np.cumsum(1 + np.random.default_rng(0).random(41))
    steps = sparse.csr_array(np.diff(np.eye(41), axis=0) / np.sqrt(np.diff(x))[:, None])
    transfer = prolongation(sparse.csr_array(steps.T @ steps)).toarray()
    coarse = [np.flatnonzero(column > 1 - 1e-12) for column in transfer.T]
    own = np.array([rows[len(rows) // 2] for rows in coarse])
    assert len(own) == 20
    np.testing.assert_allclose((transfer @ x[own])[3:-3], x[3:-3])


def test_on_pyamgs_coarse_unknowns_the_interpolation_beats_pyamgs(matrix):
    strength = ("classical", {"theta": 0.25, "norm": "min"})
    theirs = pyamg.ruge_stuben_solver(matrix, strength, max_levels=2).levels[0].P
    ours, a = prolongation(matrix), matrix.toarray()
    assert ours.shape == theirs.shape
    balanced = np.abs(a.sum(axis=1)) < 1e-10
    np.testing.assert_allclose(ours.sum(axis=1)[balanced], 1)

    def error_left(transfer):
        cycle = Cycle([matrix, sparse.csr_array(transfer.T @ matrix @ transfer)], [transfer])
        left = np.eye(len(a)) - np.array([cycle(column) for column in a.T])
        return np.abs(np.linalg.eigvals(left)).max()

    assert error_left(ours) < 0.8 * error_left(theirs)


@pytest.mark.parametrize("dense", [False, True], ids=["sparser", "denser"])
def test_the_coarse_matrix_is_the_triple_product(matrix, dense):
    transfer = prolongation(matrix)
    if dense:
        transfer = sparse.csr_array(np.random.default_rng(0).random((matrix.shape[0], 200)))
    a, p = matrix.toarray(), transfer.toarray()
    np.testing.assert_allclose(coarse_matrix(matrix, transfer).toarray(), p.T @ a @ p, atol=1e-10)


def test_thinning_moves_the_faint_entries_to_the_diagonal(matrix):
    a = matrix.toarray()
    faint = np.where(np.abs(a) < 0.02 * np.diag(a)[:, None], a, 0)
    assert faint.any()
    expected = a - faint + np.diag(faint.sum(axis=1))
    np.testing.assert_allclose(thinned(matrix, 0.02).toarray(), expected, atol=1e-12)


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
