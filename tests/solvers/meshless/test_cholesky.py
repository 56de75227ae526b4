import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import KDTree

from kinsim.solvers.meshless.cholesky import Cholesky
from kinsim.solvers.meshless.linear import LinearSolver

SQUARE = np.random.default_rng(0).random((900, 2))
CLOUDS = {
    "square": SQUARE,
    "one point": SQUARE[:1],
    "separate bodies": SQUARE / 2 + np.arange(900)[:, None] % 4 * [3, 0],
    "line": SQUARE * [9, 0],
    "all coupled": SQUARE[:200] / 100,
    "grid": np.indices((30, 30)).reshape(2, -1).T / 30,
}


def laplacian(points, shift):
    tree = KDTree(points)
    links = sparse.csr_array(tree.sparse_distance_matrix(tree, 0.08))
    return sparse.csr_array(sparse.diags_array(links.sum(axis=1) + shift) - links)


@pytest.mark.parametrize("cloud", CLOUDS)
def test_the_factors_solve_as_a_dense_matrix_does(cloud):
    points = CLOUDS[cloud]
    matrix, right = laplacian(points, 0.01), np.cos(np.arange(len(points)) ** 2.0)
    expected = np.linalg.solve(matrix.toarray(), right)
    np.testing.assert_allclose(Cholesky(matrix, points)(right), expected, atol=1e-10)


@pytest.mark.parametrize("shift", [-0.01, -5])
def test_an_indefinite_matrix_goes_to_superlu(shift):
    matrix, u = laplacian(SQUARE, shift), np.sin(SQUARE[:, 0])
    with pytest.raises(np.linalg.LinAlgError):
        Cholesky(matrix, SQUARE)
    solver = LinearSolver(matrix, ["direct"], position=SQUARE)
    np.testing.assert_allclose(solver.solve(matrix @ u), u, atol=1e-9)


def test_later_solves_are_checked_without_refinement(monkeypatch):
    matrix, passes, apply = laplacian(SQUARE, 0.01), [], Cholesky.__call__
    monkeypatch.setattr(Cholesky, "__call__", lambda *args: passes.append(1) or apply(*args))
    solver = LinearSolver(matrix, ["direct"], position=SQUARE)
    for u in np.sin(SQUARE.T):
        np.testing.assert_allclose(solver.solve(matrix @ u), u, atol=1e-10)
    assert len(passes) == 3
