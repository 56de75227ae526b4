"""One V-cycle on a hierarchy of pyamg's, as a preconditioner."""

import numpy as np
import pyamg
import scipy.sparse as sparse
from pyamg.relaxation.relaxation import gauss_seidel

from kinsim.numerics.arrays import Array

_WILDEST = 100  # The growth of an error in one cycle that BiCGSTAB may still overcome.


class Cycle:
    """pyamg's own also computes two residuals on the finest level, which are not needed."""

    def __init__(self, hierarchy: pyamg.MultilevelSolver) -> None:
        self.hierarchy = hierarchy

    def __call__(self, right: Array, depth: int = 0) -> Array:
        level = self.hierarchy.levels[depth]
        if depth == len(self.hierarchy.levels) - 1:
            return self.hierarchy.coarse_solver(level.A, right)
        solution = np.zeros_like(right)
        gauss_seidel(level.A, solution, right, sweep="forward")
        solution += level.P @ self(level.R @ (right - level.A @ solution), depth + 1)
        gauss_seidel(level.A, solution, right, sweep="backward")
        return solution


def classical_cycle(matrix: sparse.csr_array) -> Cycle:
    """Ruge and Stüben's, for a scalar."""
    strength = ("classical", {"theta": 0.25, "norm": "min"})
    options = {"strength": strength, "max_coarse": 300, "coarse_solver": "splu"}
    return Cycle(pyamg.ruge_stuben_solver(_narrowed(matrix), **options))


def rigid_body_cycle(matrix: sparse.csr_array, components: int, motions: Array) -> Cycle:
    """Smoothed aggregation, for a solid whose unknowns come node by node."""
    blocks = _narrowed(matrix).tobsr((components, components))
    # The default weighting estimates an eigenvalue from a random start, so no two runs agree.
    smooth = ("jacobi", {"weighting": "local", "omega": 1.8})
    options = {
        "smooth": smooth,
        "improve_candidates": None,
        "presmoother": None,
        "postsmoother": None,
    }
    return Cycle(
        pyamg.smoothed_aggregation_solver(
            blocks, motions, max_coarse=200, coarse_solver="splu", **options
        )
    )


def _narrowed(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix = sparse.csr_array(matrix)
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def stable_cycle(matrix: sparse.csr_array) -> Cycle:
    """Traction rows can be far from dominant, and a sweep over them then magnifies an error."""
    cycle, error = classical_cycle(matrix), np.cos(np.arange(matrix.shape[0]) ** 2.0)
    if not np.linalg.norm(error - cycle(matrix @ error)) < _WILDEST * np.linalg.norm(error):
        raise ArithmeticError("its cycle diverges")
    return cycle
