"""Ruge and Stüben's interpolation from coarse unknowns, which pyamg picks.

pyamg's own searches a row for each weight, and so takes longer than the solve on wide stencils.
"""

import numpy as np
from numpy.typing import NDArray
from pyamg.classical.split import RS
from scipy import sparse

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.numerics.sparse_products import SHORT_LOOPS, Rows

_STRONG = 0.25  # of a row's most negative entry


def prolongation(matrix: sparse.csr_array) -> sparse.csr_array:
    """A row for each unknown, and a column for each coarse one."""
    rows, size = Rows.of(matrix), matrix.shape[0]
    strong = Rows(*_strong_entries(rows))
    coarse = RS(_matrix_of(strong, size)).astype(bool)
    starts, columns, weights = _interpolate(rows, matrix.diagonal(), strong, coarse)
    return _matrix_of(Rows(starts, (np.cumsum(coarse) - 1)[columns], weights), coarse.sum())


def _matrix_of(rows: Rows, width: int) -> sparse.csr_array:
    arrays = rows.entries, rows.columns.astype(np.int32), rows.starts.astype(np.int32)
    return sparse.csr_array(arrays, shape=(len(rows.starts) - 1, width))


@kernel(fastmath=SHORT_LOOPS)
def _strong_entries(matrix: Rows) -> tuple[NDArray[np.uint64], NDArray[np.uint32], Array]:
    starts, columns, entries = matrix
    ends, count = np.empty(len(starts), np.uint64), np.uint64(0)
    kept, values = np.empty(len(columns) + 1, np.uint32), np.empty(len(columns) + 1)
    for row in range(len(starts) - 1):
        ends[row], least = count, 0.0
        for k in range(starts[row], starts[row + 1]):
            least = min(least, entries[k] * (columns[k] != row))
        for k in range(starts[row], starts[row + 1]):
            kept[count], values[count] = columns[k], entries[k]
            is_strong = (entries[k] <= _STRONG * least) & (entries[k] < 0)
            count += np.uint64(is_strong & (columns[k] != row))
    ends[-1] = count
    return ends, kept[:count], values[:count]


@kernel(fastmath=SHORT_LOOPS)
def _interpolate(
    matrix: Rows, diagonal: Array, strong: Rows, coarse: NDArray[np.bool_]
) -> tuple[NDArray[np.uint64], NDArray[np.uint32], Array]:
    """A fine unknown is a mean of its strong coarse neighbours, its sources.

    A strong fine neighbour passes its entry on to them, in the ratio of its own entries, if it
    depends strongly on one. All other entries join the diagonal.
    """
    size, room = len(coarse), len(strong.columns) + len(coarse)
    ends, columns, weights = (
        np.empty(size + 1, np.uint64),
        np.empty(room, np.uint32),
        np.empty(room),
    )
    is_source, gathered = np.zeros(size, np.uint8), np.empty(size)
    hits, count = np.empty(size + 1, np.uint64), 0
    for row in range(size):
        ends[row], first = count, count
        if coarse[row]:
            columns[count], weights[count] = row, 1.0
            count += 1
            continue
        lumped = 0.0
        for k in range(matrix.starts[row], matrix.starts[row + 1]):
            lumped += matrix.entries[k]
        for k in range(strong.starts[row], strong.starts[row + 1]):
            other = strong.columns[k]
            if coarse[other]:
                columns[count], is_source[other], gathered[other] = other, 1, strong.entries[k]
                lumped, count = lumped - strong.entries[k], count + 1
        for k in range(strong.starts[row], strong.starts[row + 1]):
            other = strong.columns[k]
            if coarse[other]:
                continue
            shared, found, total = 0, np.uint64(0), 0.0
            for m in range(strong.starts[other], strong.starts[other + np.uint64(1)]):
                shared += is_source[strong.columns[m]]
            if not shared:
                continue
            for m in range(matrix.starts[other], matrix.starts[other + np.uint64(1)]):
                hits[found] = m
                opposes = matrix.entries[m] * diagonal[other] < 0
                found += np.uint64(is_source[matrix.columns[m]] & opposes)
            for n in range(found):
                total += matrix.entries[hits[n]]
            for n in range(found):
                share = strong.entries[k] * matrix.entries[hits[n]] / total
                gathered[matrix.columns[hits[n]]] += share
                lumped -= share
        for n in range(first, count):
            weights[n], is_source[columns[n]] = -gathered[columns[n]] / lumped, 0
    ends[size] = count
    return ends, columns[:count], weights[:count]
