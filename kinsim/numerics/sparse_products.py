"""Products with a sparse matrix, in place. On rows of two or three numbers SciPy's take thrice as
long. Indices are unsigned, which spares numba a test of each for being negative.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from kinsim.compiled.components import get, put, same
from kinsim.compiled.halves import over_entries
from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array

# Free to reorder sums, the compiler would vectorise rows that are too short to gain from it.
SHORT_LOOPS = {"contract"}


class Rows(NamedTuple):
    starts: NDArray[np.uint64]
    columns: NDArray[np.uint32]
    entries: Array

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Rows":
        """It may share the matrix's arrays."""
        columns = matrix.indices.astype(np.int32, copy=False).view(np.uint32)
        return cls(matrix.indptr.astype(np.uint64), columns, matrix.data)

    def multiply(self, values: Array, result: Array) -> None:
        """result = A values. Both are contiguous, by (row, component)."""
        fill = partial(self.multiply_rows, values, result)
        over_entries(fill, self.starts, values.shape[1])

    def add_transposed(self, values: Array, result: Array) -> None:
        """result += Aᵀ values."""

        def summed(rows: slice) -> Array:
            total = np.zeros_like(result) if rows.start else result
            self.add_transposed_rows(values, total, rows)
            return total

        for rest in over_entries(summed, self.starts, values.shape[1])[1:]:
            result += rest

    def multiply_rows(self, values: Array, result: Array, rows: slice) -> None:
        """The share of these rows of A in `multiply`, on the caller's thread."""
        _multiply((0,) * values.shape[1], *self._within(rows), values, result[rows])

    def add_transposed_rows(self, values: Array, result: Array, rows: slice) -> None:
        _add_transposed((0,) * values.shape[1], *self._within(rows), values[rows], result)

    def _within(self, rows: slice) -> "Rows":
        return Rows(self.starts[rows.start : rows.stop + 1], self.columns, self.entries)


@kernel(fastmath=SHORT_LOOPS)
def _multiply(
    components: tuple[int, ...],
    starts: NDArray[np.uint64],
    columns: NDArray[np.uint32],
    entries: Array,
    values: Array,
    result: Array,
) -> None:
    """The length of `components` makes their number a constant."""
    for row in range(len(starts) - 1):
        total = same(components, 0.0)
        for k in range(starts[row], starts[row + 1]):
            total += same(components, entries[k]) * get(components, values, columns[k])
        put(result, row, total)


@kernel(fastmath=SHORT_LOOPS)
def _add_transposed(
    components: tuple[int, ...],
    starts: NDArray[np.uint64],
    columns: NDArray[np.uint32],
    entries: Array,
    values: Array,
    result: Array,
) -> None:
    for row in range(len(starts) - 1):
        value = get(components, values, row)
        for k in range(starts[row], starts[row + 1]):
            before = get(components, result, columns[k])
            put(result, columns[k], before + same(components, entries[k]) * value)
