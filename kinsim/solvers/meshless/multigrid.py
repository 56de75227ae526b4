"""One cycle of algebraic multigrid, with a Gauss-Seidel sweep on the way down and back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyamg
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from kinsim.compiled.halves import on_halves
from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array
from kinsim.numerics.sparse_products import SHORT_LOOPS, Rows
from kinsim.solvers.meshless.coarsening import coarse_matrix, prolongation
from kinsim.solvers.meshless.halving import Halving, Span, halved
from kinsim.solvers.meshless.superlu import LARGEST_INDEX, TooLarge, require_fit

_WILDEST = 100  # The growth of an error in one cycle that BiCGSTAB may still overcome.
_COARSEST, _MOST_LEVELS = 300, 30
_NONE = 0, 0


class _Level(NamedTuple):
    lower: Rows  # the triangles of the matrix, without its diagonal
    upper: Rows
    inverse: Array  # of the diagonal
    prolongation: Rows


class Cycle:
    """pyamg's own passes over each matrix five times, where two will do."""

    def __init__(
        self,
        matrices: Sequence[sparse.csr_array],
        prolongations: Sequence[sparse.csr_array],
        twice: bool = False,
        along: Array | None = None,
    ) -> None:
        """Both come finest first. With `twice` each coarser level is visited twice, in a W-cycle.

        With `along`, a coordinate of each unknown, two threads share the large levels.
        """
        self.halvings: list[Halving] = []
        if along is not None:
            matrices, prolongations, self.halvings = halved(matrices, prolongations, along)
        self.revisited = [Rows.of(matrix) for matrix in matrices[1:-1] if twice]
        self.levels, self.sizes = [], [matrix.shape[0] for matrix in matrices]
        coarsest = matrices[-1]
        unused = sparse.diags_array((coarsest.diagonal() == 0).astype(float))  # by any aggregate
        require_fit(coarsest)  # It is large if the coarsening stalled.
        self.solve_coarsest = splu((coarsest + unused).tocsc()).solve
        for matrix, transfer in zip(matrices[:-1], prolongations, strict=True):
            *arrays, inverse = _split(Rows.of(matrix))
            lower, upper = Rows(*arrays[:3]), Rows(*arrays[3:])
            self.levels.append(_Level(lower, upper, inverse, Rows.of(transfer)))

    def __call__(self, right: Array) -> Array:
        if not self.halvings:
            return self._visit(np.ascontiguousarray(right), 0)
        order, solution = self.halvings[0].order, np.empty_like(right)
        solution[order] = self._visit(right[order], 0)
        return solution

    def _visit(self, right: Array, depth: int) -> Array:
        if depth == len(self.levels):
            return np.asarray(self.solve_coarsest(right))
        level, solution, rest = self.levels[depth], np.empty_like(right), np.empty_like(right)

        def descend(swept: Span, restricted: Span) -> Array:
            coarse = np.zeros(self.sizes[depth + 1])
            _descend(level, swept, restricted, right, solution, coarse)
            return coarse

        def ascend(corrected: Span, swept: Span) -> None:
            _ascend(level, corrected, swept, right, solution, change, rest)

        if depth >= len(self.halvings):
            whole = 0, len(right)
            change = self._correction(descend(whole, whole), depth + 1)
            ascend(whole, whole)
            return solution
        _, seam, halves = self.halvings[depth]
        descend(seam, _NONE)
        low, high = on_halves(lambda half: descend(half, half), *halves)
        change = self._correction(low + high + descend(_NONE, seam), depth + 1)
        ascend(seam, _NONE)
        on_halves(lambda half: ascend(half, half), *halves)
        ascend(_NONE, seam)
        return solution

    def _correction(self, right: Array, depth: int) -> Array:
        change = self._visit(right, depth)
        if depth <= len(self.revisited):
            reached = np.empty_like(right)
            self.revisited[depth - 1].multiply(change[:, None], reached[:, None])
            change += self._visit(right - reached, depth)
        return change


def classical_cycle(matrix: sparse.csr_array, along: Array | None = None) -> Cycle:
    """Ruge and Stüben's, for a scalar."""
    matrices, prolongations = [_narrowed(matrix)], []
    while matrices[-1].shape[0] > _COARSEST and len(matrices) < _MOST_LEVELS:
        transfer = prolongation(matrices[-1])
        if transfer.shape[1] in (0, transfer.shape[0]):
            break
        prolongations.append(transfer)
        matrices.append(coarse_matrix(matrices[-1], transfer))
    return Cycle(matrices, prolongations, along=along)


def rigid_body_cycle(
    matrix: sparse.csr_array, components: int, motions: Array, along: Array
) -> Cycle:
    """Smoothed aggregation, for a solid whose unknowns come node by node."""
    blocks = _narrowed(matrix).tobsr((components, components))
    # The default weighting estimates an eigenvalue from a random start, so no two runs agree.
    smooth = ("jacobi", {"weighting": "local", "omega": 1.8})
    unused = dict.fromkeys(("presmoother", "postsmoother", "improve_candidates"))
    build = pyamg.smoothed_aggregation_solver
    levels = build(blocks, motions, smooth=smooth, max_coarse=200, **unused).levels
    matrices = [sparse.csr_array(level.A) for level in levels]
    return Cycle(
        matrices, [sparse.csr_array(level.P) for level in levels[:-1]], twice=True, along=along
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
def _split(matrix: Rows) -> tuple[NDArray[Any], ...]:
    """The arrays of the lower triangle, those of the upper, and the inverse diagonal or else 0."""
    (starts, columns, entries), room = matrix, len(matrix.columns) + 1
    lower = np.zeros(len(starts), np.uint64), np.empty(room, np.uint32), np.empty(room)
    upper = np.zeros(len(starts), np.uint64), np.empty(room, np.uint32), np.empty(room)
    inverse = np.empty(len(starts) - 1)
    left = right = np.uint64(0)
    for row in range(len(inverse)):
        diagonal = 0.0
        for k in range(starts[row], starts[row + 1]):
            column = lower[1][left] = upper[1][right] = columns[k]
            entry = lower[2][left] = upper[2][right] = entries[k]
            left, right = left + np.uint64(column < row), right + np.uint64(column > row)
            diagonal += entry * (column == row)
        lower[0][row + 1], upper[0][row + 1] = left, right
        inverse[row] = 1 / diagonal if diagonal else 0.0
    return (
        lower[0], lower[1][:left], lower[2][:left], upper[0], upper[1][:right], upper[2][:right],
        inverse,
    )  # fmt: skip


@inner_kernel(fastmath=SHORT_LOOPS, forceinline=True)
def _product(matrix: Rows, row: int, values: Array) -> float:
    starts, columns, entries = matrix
    total = 0.0
    for k in range(starts[np.uint64(row)], starts[np.uint64(row + 1)]):
        total += entries[k] * values[columns[k]]
    return total


@kernel(fastmath=SHORT_LOOPS)
def _descend(
    level: _Level, swept: Span, restricted: Span, right: Array, solution: Array, coarse: Array
) -> None:
    """Sweep forward from zero, which needs the lower triangle; the residual needs the upper."""
    lower, upper, inverse, transfer = level
    for row in range(max(swept[0], 0), swept[1]):
        solution[row] = (right[row] - _product(lower, row, solution)) * inverse[row]
    for row in range(max(restricted[0], 0), restricted[1]):
        rest = (0.0 if inverse[row] else right[row]) - _product(upper, row, solution)
        for k in range(transfer.starts[row], transfer.starts[row + 1]):
            coarse[transfer.columns[k]] += transfer.entries[k] * rest


@kernel(fastmath=SHORT_LOOPS)
def _ascend(
    level: _Level,
    corrected: Span,
    swept: Span,
    right: Array,
    solution: Array,
    coarse: Array,
    rest: Array,
) -> None:
    """Add the correction, leave in `rest` what the lower triangle misses, and sweep back."""
    lower, (starts, columns, entries), inverse, transfer = level
    for row in range(max(corrected[0], 0), corrected[1]):
        solution[row] += _product(transfer, row, coarse)
        rest[row] = right[row] - _product(lower, row, solution)
    for row in range(swept[1] - 1, max(swept[0], 0) - 1, -1):
        # Backwards within the row too, so that the value just found is needed last.
        total, k = rest[row], starts[row + 1]
        while k > starts[row]:
            k -= np.uint64(1)
            total -= entries[k] * solution[columns[k]]
        if inverse[row]:
            solution[row] = total * inverse[row]
