"""The coarser levels of classical multigrid, on the unknowns that pyamg picks.

The interpolation is Ruge and Stüben's, and reaches one step further where that alone would be poor.
pyamg's own searches a row for each weight, and so takes longer than the solve on wide stencils.
"""

import numpy as np
from numpy.typing import NDArray
from pyamg.amg_core import rs_cf_splitting
from scipy import sparse

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array
from kinsim.numerics.sparse_products import SHORT_LOOPS, Rows

_STRONG = 0.25  # of a row's most negative entry


def prolongation(matrix: sparse.csr_array) -> sparse.csr_array:
    """A row for each unknown, and a column for each coarse one."""
    rows, size = Rows.of(matrix), matrix.shape[0]
    starts, columns, entries, diagonal = _strong_entries(rows)
    strong = Rows(starts, columns, entries)
    coarse = _coarse_unknowns(_matrix_of(strong, size))
    starts, columns, weights = _interpolate(rows, diagonal, strong, coarse)
    numbers = (np.cumsum(coarse) - 1).astype(np.uint32)
    return _matrix_of(Rows(starts, numbers[columns], weights), coarse.sum())


def coarse_matrix(matrix: sparse.csr_array, transfer: sparse.csr_array) -> sparse.csr_array:
    """Pᵀ A P, without the storing and counting that two of SciPy's products take."""
    left, middle, right = map(Rows.of, (transfer.T.tocsr(), matrix, transfer))
    size = transfer.shape[1]
    room = matrix.nnz + size
    while True:
        product = Rows(np.zeros(size + 1, np.uint64), np.empty(room, np.uint32), np.empty(room))
        if _triple_product(left, middle, right, product):
            starts, columns, entries = product
            return _matrix_of(Rows(starts, columns[: starts[-1]], entries[: starts[-1]]), size)
        room *= 2


def thinned(matrix: sparse.csr_array, faint: float) -> sparse.csr_array:
    """With the entries below this share of the diagonal added to it, which keeps the row sums."""
    return _matrix_of(Rows(*_thin(Rows.of(matrix), faint * matrix.diagonal())), matrix.shape[1])


def _coarse_unknowns(strong: sparse.csr_array) -> NDArray[np.bool_]:
    """pyamg's `RS` takes longer to look for a diagonal, which is absent, than to choose."""
    size, transposed = strong.shape[0], strong.tocsc()
    graphs = strong.indptr, strong.indices, transposed.indptr, transposed.indices
    influence, is_coarse = np.zeros((2, size), np.int32)
    rs_cf_splitting(size, *graphs, influence, is_coarse)
    return np.asarray(is_coarse, bool)


def _matrix_of(rows: Rows, width: int) -> sparse.csr_array:
    arrays = rows.entries, rows.columns.astype(np.int32), rows.starts.astype(np.int32)
    return sparse.csr_array(arrays, shape=(len(rows.starts) - 1, width))


@kernel(fastmath=SHORT_LOOPS)
def _strong_entries(matrix: Rows) -> tuple[NDArray[np.uint64], NDArray[np.uint32], Array, Array]:
    """Their rows, and the diagonal."""
    starts, columns, entries = matrix
    ends, count = np.empty(len(starts), np.uint64), np.uint64(0)
    kept, values = np.empty(len(columns) + 1, np.uint32), np.empty(len(columns) + 1)
    diagonal = np.empty(len(starts) - 1)
    for row in range(len(starts) - 1):
        ends[row], least, own = count, 0.0, 0.0
        for k in range(starts[row], starts[row + 1]):
            least = min(least, entries[k] * (columns[k] != row))
            own += entries[k] * (columns[k] == row)
        diagonal[row] = own
        for k in range(starts[row], starts[row + 1]):
            kept[count], values[count] = columns[k], entries[k]
            is_strong = (entries[k] <= _STRONG * least) & (entries[k] < 0)
            count += np.uint64(is_strong & (columns[k] != row))
    ends[-1] = count
    return ends, kept[:count], values[:count], diagonal


@kernel(fastmath=SHORT_LOOPS)
def _thin(matrix: Rows, least: Array) -> tuple[NDArray[np.uint64], NDArray[np.uint32], Array]:
    (starts, columns, entries), room = matrix, len(matrix.columns) + len(least)
    ends, count = np.zeros(len(starts), np.uint64), np.uint64(0)
    kept, values = np.empty(room, np.uint32), np.empty(room)
    for row in range(len(least)):
        diagonal = 0.0
        for k in range(starts[row], starts[row + 1]):
            kept[count], values[count] = columns[k], entries[k]
            stays = (abs(entries[k]) >= least[row]) & (columns[k] != row)
            count, diagonal = count + np.uint64(stays), diagonal + entries[k] * (1 - stays)
        kept[count], values[count] = row, diagonal
        count = ends[row + 1] = count + np.uint64(1)
    return ends, kept[:count], values[:count]


@kernel(fastmath=SHORT_LOOPS)
def _interpolate(
    matrix: Rows, diagonal: Array, strong: Rows, coarse: NDArray[np.bool_]
) -> tuple[NDArray[np.uint64], NDArray[np.uint32], Array]:
    """A fine unknown is a mean of its strong coarse neighbours, its sources.

    A strong fine neighbour passes its entry on to them and to the unknown itself, in the ratio of
    its own entries. If it depends strongly on no source, its strongest coarse neighbour becomes
    one. That halves the iterations on an uneven cloud. All other entries join the diagonal.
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
            new = _new_source(strong, other, coarse, is_source)
            if new >= 0:
                columns[count], is_source[new], gathered[new] = new, 1, 0.0
                count += 1
        is_source[row], gathered[row] = 1, 0.0
        for k in range(strong.starts[row], strong.starts[row + 1]):
            other, found, total = strong.columns[k], np.uint64(0), 0.0
            if coarse[other]:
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
        lumped, is_source[row] = lumped + gathered[row], 0
        for n in range(first, count):
            weights[n], is_source[columns[n]] = -gathered[columns[n]] / lumped, 0
    ends[size] = count
    return ends, columns[:count], weights[:count]


@inner_kernel(fastmath=SHORT_LOOPS, forceinline=True)
def _new_source(
    strong: Rows, row: int, coarse: NDArray[np.bool_], is_source: NDArray[np.uint8]
) -> np.intp:
    """The row's strongest coarse neighbour, or −1 if it has none, or has a source already."""
    found, least = np.intp(-1), 0.0
    for k in range(strong.starts[row], strong.starts[row + 1]):
        if is_source[strong.columns[k]]:
            return np.intp(-1)
    for k in range(strong.starts[row], strong.starts[row + 1]):
        if coarse[strong.columns[k]] and strong.entries[k] < least:
            found, least = np.intp(strong.columns[k]), strong.entries[k]
    return found


@kernel(fastmath=SHORT_LOOPS)
def _triple_product(left: Rows, middle: Rows, right: Rows, product: Rows) -> bool:
    """False if it runs out of room. A row of left × middle is used at once, and never stored."""
    size, count = len(middle.starts), np.uint64(0)
    inner = np.empty(size, np.uint32), np.zeros(size), np.zeros(size, np.uint8)
    outer = np.empty(size, np.uint32), np.zeros(size), np.zeros(size, np.uint8)
    for row in range(len(left.starts) - 1):
        reached = found = np.uint64(0)
        for k in range(left.starts[row], left.starts[row + 1]):
            reached = _add_row(middle, left.columns[k], left.entries[k], reached, *inner)
        for k in range(reached):
            column = inner[0][k]
            found = _add_row(right, column, inner[1][column], found, *outer)
            inner[1][column], inner[2][column] = 0.0, 0
        if count + found > len(product.columns):
            return False
        for k in range(found):
            column = outer[0][k]
            product.columns[count], product.entries[count] = column, outer[1][column]
            count += np.uint64(outer[1][column] != 0)
            outer[1][column], outer[2][column] = 0.0, 0
        product.starts[row + 1] = count
    return True


@inner_kernel(fastmath=SHORT_LOOPS, forceinline=True)
def _add_row(
    matrix: Rows,
    row: int,
    factor: float,
    count: np.uint64,
    listed: NDArray[np.uint32],
    sums: Array,
    is_listed: NDArray[np.uint8],
) -> np.uint64:
    """Add a multiple of the row to `sums`, and its new columns to the `count` that are `listed`."""
    for k in range(matrix.starts[row], matrix.starts[row + np.uint64(1)]):
        column = listed[count] = matrix.columns[k]
        count += np.uint64(is_listed[column] == 0)
        sums[column] += factor * matrix.entries[k]
        is_listed[column] = 1
    return count
