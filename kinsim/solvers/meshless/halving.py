"""Renumber the levels of multigrid, so that two threads can share a sweep of Gauss-Seidel.

First comes a seam, and then the two halves that it parts. They share no entry of the matrix, so to
sweep them side by side gives the same bits as to sweep them in turn.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from kinsim.compiled.halves import WORTH_SPLITTING
from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices

Span = tuple[int, int]
_SEAM, _LOW, _HIGH = range(3)


class Halving(NamedTuple):
    order: Indices  # the old number of each unknown
    seam: Span
    halves: tuple[Span, Span]


def halved(
    matrices: Sequence[sparse.csr_array], prolongations: Sequence[sparse.csr_array], along: Array
) -> tuple[list[sparse.csr_array], list[sparse.csr_array], list[Halving]]:
    """The levels anew, and how the large ones are cut. `along` is a coordinate of each unknown."""
    matrices, prolongations, halvings = list(matrices), list(prolongations), []
    for depth, transfer in enumerate(prolongations):
        if matrices[depth].nnz < 2 * WORTH_SPLITTING:
            break
        halvings.append(own := _halving(matrices[depth], along))
        shares = _with(transfer, np.abs(transfer.data), transfer.indices).T
        along = shares @ along / np.maximum(shares @ np.ones(len(along)), 1e-300)
        matrices[depth] = _with_columns(matrices[depth], own.order)[own.order]
        prolongations[depth] = transfer[own.order]
        if depth:
            prolongations[depth - 1] = _with_columns(prolongations[depth - 1], own.order)
    return matrices, prolongations, halvings


def _halving(matrix: sparse.csr_array, along: Array) -> Halving:
    part = np.full(len(along), _LOW, np.uint8)
    part[np.argsort(along, kind="stable")[len(along) // 2 :]] = _HIGH
    _mark_seam(matrix.indptr, matrix.indices, part)
    seam, middle, end = np.cumsum(np.bincount(part, minlength=3)).tolist()
    return Halving(np.argsort(part, kind="stable"), (0, seam), ((seam, middle), (middle, end)))


def _with_columns(matrix: sparse.csr_array, order: Indices) -> sparse.csr_array:
    numbers = np.argsort(order).astype(matrix.indices.dtype)
    return _with(matrix, matrix.data, numbers[matrix.indices])


def _with(matrix: sparse.csr_array, entries: Array, columns: NDArray[Any]) -> sparse.csr_array:
    return sparse.csr_array((entries, columns, matrix.indptr), matrix.shape)


@kernel
def _mark_seam(starts: NDArray[Any], columns: NDArray[Any], part: NDArray[np.uint8]) -> None:
    """It takes the higher end of each entry that joins the halves."""
    for row in range(len(part)):
        for k in range(starts[row], starts[row + 1]):
            if part[row] + part[columns[k]] == _LOW + _HIGH:
                part[row if part[row] == _HIGH else columns[k]] = _SEAM
