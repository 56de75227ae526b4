"""One cycle on a hierarchy of pyamg's, with a Gauss-Seidel sweep on the way down and back."""

from typing import NamedTuple

import numpy as np
import pyamg
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.numerics.sparse_products import SHORT_LOOPS, Rows
from kinsim.solvers.meshless.superlu import LARGEST_INDEX, TooLarge, require_fit

_WILDEST = 100  # The growth of an error in one cycle that BiCGSTAB may still overcome.
_OPTIONS = {"presmoother": None, "postsmoother": None}


class _Level(NamedTuple):
    matrix: Rows  # with sorted columns
    diagonal: NDArray[np.uint64]  # where each row reaches it
    inverse: Array  # of the diagonal
    prolongation: Rows


class Cycle:
    """pyamg's own passes over each matrix five times, where two will do."""

    def __init__(self, hierarchy: pyamg.MultilevelSolver, twice: bool = False) -> None:
        """With `twice` each coarser level is visited twice, in a W-cycle."""
        self.twice = twice
        self.levels, self.sizes = [], [level.A.shape[0] for level in hierarchy.levels]
        coarsest = sparse.csr_array(hierarchy.levels[-1].A)
        unused = sparse.diags_array((coarsest.diagonal() == 0).astype(float))  # by any aggregate
        require_fit(coarsest)  # It is large if the coarsening stalled.
        self.solve_coarsest = splu((coarsest + unused).tocsc()).solve
        for level in hierarchy.levels[:-1]:
            matrix = level.A.tocsr().sorted_indices()
            rows, diagonal = Rows.of(matrix), matrix.diagonal()
            inverse = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal != 0)
            self.levels.append(_Level(rows, _diagonal_of(rows), inverse, Rows.of(level.P.tocsr())))

    def __call__(self, right: Array, depth: int = 0) -> Array:
        if depth == len(self.levels):
            return np.asarray(self.solve_coarsest(right))
        solution, coarse = np.empty_like(right), np.zeros(self.sizes[depth + 1])
        right, level = np.ascontiguousarray(right), self.levels[depth]
        _descend(level, right, solution, coarse)
        change = self(coarse, depth + 1)
        if self.twice and depth + 1 < len(self.levels):
            reached = np.empty_like(coarse)
            self.levels[depth + 1].matrix.multiply(change[:, None], reached[:, None])
            change += self(coarse - reached, depth + 1)
        _ascend(level, right, solution, change)
        return solution


def classical_cycle(matrix: sparse.csr_array) -> Cycle:
    """Ruge and Stüben's, for a scalar."""
    strength = ("classical", {"theta": 0.25, "norm": "min"})
    return Cycle(pyamg.ruge_stuben_solver(_narrowed(matrix), strength, max_coarse=300, **_OPTIONS))


def rigid_body_cycle(matrix: sparse.csr_array, components: int, motions: Array) -> Cycle:
    """Smoothed aggregation, for a solid whose unknowns come node by node."""
    blocks = _narrowed(matrix).tobsr((components, components))
    # The default weighting estimates an eigenvalue from a random start, so no two runs agree.
    options = {"smooth": ("jacobi", {"weighting": "local", "omega": 1.8}), **_OPTIONS}
    build = pyamg.smoothed_aggregation_solver
    return Cycle(
        build(blocks, motions, improve_candidates=None, max_coarse=200, **options), twice=True
    )


def stable_cycle(matrix: sparse.csr_array) -> Cycle:
    """Traction rows can be far from dominant, and a sweep over them then magnifies an error."""
    cycle, error = classical_cycle(matrix), np.cos(np.arange(matrix.shape[0]) ** 2.0)
    if not np.linalg.norm(error - cycle(matrix @ error)) < _WILDEST * np.linalg.norm(error):
        raise ArithmeticError("its cycle diverges")
    return cycle


def _narrowed(matrix: sparse.csr_array) -> sparse.csr_array:
    if matrix.nnz > LARGEST_INDEX:
        raise TooLarge(f"pyamg's 32-bit indices cannot count {matrix.nnz:,} entries")
    matrix = sparse.csr_array(matrix)
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


@kernel(fastmath=SHORT_LOOPS)
def _diagonal_of(matrix: Rows) -> NDArray[np.uint64]:
    found = matrix.starts[:-1].copy()
    for row in range(len(found)):
        while found[row] < matrix.starts[row + 1] and matrix.columns[found[row]] < row:
            found[row] += np.uint64(1)
    return found


@kernel(fastmath=SHORT_LOOPS)
def _descend(level: _Level, right: Array, solution: Array, coarse: Array) -> None:
    """Sweep forward from zero, which needs the lower triangle; the residual needs the upper."""
    (starts, columns, entries), diagonal, inverse, transfer = level
    for row in range(len(right)):
        rest = right[row]
        for k in range(starts[row], diagonal[row]):
            rest -= entries[k] * solution[columns[k]]
        solution[row] = rest * inverse[row]
    for row in range(len(right)):
        rest = 0.0 if inverse[row] else right[row]
        for k in range(diagonal[row] + np.uint64(inverse[row] != 0), starts[row + 1]):
            rest -= entries[k] * solution[columns[k]]
        for k in range(transfer.starts[row], transfer.starts[row + 1]):
            coarse[transfer.columns[k]] += transfer.entries[k] * rest


@kernel(fastmath=SHORT_LOOPS)
def _ascend(level: _Level, right: Array, solution: Array, coarse: Array) -> None:
    (starts, columns, entries), _, inverse, transfer = level
    for row in range(len(right)):
        change = 0.0
        for k in range(transfer.starts[row], transfer.starts[row + 1]):
            change += transfer.entries[k] * coarse[transfer.columns[k]]
        solution[row] += change
    for row in range(len(right) - 1, -1, -1):
        rest = right[row]
        for k in range(starts[row], starts[row + 1]):
            rest -= entries[k] * solution[columns[k]]
        solution[row] += rest * inverse[row]
