"""GMRES against a direct solve and a least-squares fit."""

import numpy as np

from kinsim.numerics.gmres import gmres

RANDOM = np.random.default_rng(0)
MATRIX = np.diag(np.arange(5.0, 45)) + RANDOM.normal(size=(40, 40))
RIGHT = RANDOM.normal(size=40)


def test_it_meets_the_target_in_the_true_residual():
    x, steps = gmres(MATRIX.dot, lambda v: v / MATRIX.diagonal(), RIGHT, 1e-10, 40)
    assert np.linalg.norm(RIGHT - MATRIX @ x) < 1e-10
    assert steps < 30


def test_an_exact_preconditioner_needs_one_step():
    x, steps = gmres(MATRIX.dot, np.linalg.inv(MATRIX).dot, RIGHT, 1e-10, 40)
    np.testing.assert_allclose(x, np.linalg.solve(MATRIX, RIGHT))
    assert steps == 1


def test_a_short_cycle_gives_the_best_in_its_krylov_space():
    basis = np.column_stack([RIGHT, MATRIX @ RIGHT, MATRIX @ MATRIX @ RIGHT])
    best = basis @ np.linalg.lstsq(MATRIX @ basis, RIGHT)[0]
    np.testing.assert_allclose(gmres(MATRIX.dot, np.copy, RIGHT, 0, 3)[0], best, atol=1e-10)
