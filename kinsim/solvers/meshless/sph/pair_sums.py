"""Sums of the kernel over the neighbours of every point, with no list of pairs.

Lengths are in supports, and d = x_j − x_i. The points of nine bins are copied side by side, so
that the loop over them is long enough for vector instructions; the kernel is zero on the far ones.
"""

import math

import numpy as np
from numba import prange

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.sph.bins import Bins
from kinsim.solvers.meshless.sph.wendland import SLOPE, VALUE

_PADDING = 4


@inner_kernel
def _around(
    start: Indices, columns: int, home: int, scaled: Array, data: Array, near: Array
) -> int:
    """Copy the positions and data about a bin, padded with points of no weight."""
    count = 0
    for middle in range(home - columns, home + 2 * columns, columns):
        first, length = np.uintp(start[middle - 1]), start[middle + 2] - start[middle - 1]
        for row in range(len(near)):
            source, at = scaled[row] if row < 2 else data[row - 2], np.uintp(count)
            for k in range(np.uintp(length)):
                near[row, at + k] = source[first + k]
        count += length
    padded = -(-count // _PADDING) * _PADDING
    for spare in range(count, padded):
        for row in range(len(near)):
            near[row, spare] = 0.0
    return padded


@inner_kernel
def _add_moments(near: Array, count: int, scaled: Array, i: int, sums: Array) -> None:
    x, y = scaled[0, i], scaled[1, i]
    w = gx = gy = xx = xy = yy = 0.0
    for k in range(np.uintp(count)):
        dx, dy = near[0, k] - x, near[1, k] - y
        gap = max(1 - math.sqrt(dx * dx + dy * dy), 0.0)
        f = near[2, k] * gap * gap * gap
        fx, fy = f * dx, f * dy
        w, gx, gy = w + f * gap * (5 - 4 * gap), gx + fx, gy + fy
        xx, xy, yy = xx + fx * dx, xy + fx * dy, yy + fy * dy
    sums[0, i], sums[1, i], sums[2, i] = VALUE * w, SLOPE * gx, SLOPE * gy
    sums[3, i], sums[4, i], sums[5, i] = SLOPE * xx, SLOPE * xy, SLOPE * yy


@inner_kernel
def _add_tensors(near: Array, count: int, scaled: Array, i: int, sums: Array) -> None:
    x, y = scaled[0, i], scaled[1, i]
    gx = gy = 0.0
    for k in range(np.uintp(count)):
        dx, dy = near[0, k] - x, near[1, k] - y
        gap = max(1 - math.sqrt(dx * dx + dy * dy), 0.0)
        f = gap * gap * gap
        gx += f * (near[2, k] * dx + near[3, k] * dy)
        gy += f * (near[3, k] * dx + near[4, k] * dy)
    sums[0, i], sums[1, i] = SLOPE * gx, SLOPE * gy


@kernel
def _sum_row(
    start: Indices, columns: int, row: np.int64, scaled: Array, data: Array, sums: Array
) -> None:
    first = row * columns
    near = np.empty((2 + len(data), start[first + 2 * columns] - start[first - columns] + _PADDING))
    for home in range(first + 1, first + columns - 1):
        count = _around(start, columns, home, scaled, data, near)
        for i in range(start[home], start[home + 1]):
            if len(data) == 1:
                _add_moments(near, count, scaled, i, sums)
            else:
                _add_tensors(near, count, scaled, i, sums)


@kernel(parallel=True)
def _sum_rows(start: Indices, columns: int, scaled: Array, data: Array, sums: Array) -> None:
    for row in prange(1, (len(start) - 1) // columns - 1):
        _sum_row(start, columns, np.int64(row), scaled, data, sums)


def moment_sums(bins: Bins, weight: Array) -> Array:
    """Σ w W, the two of Σ w F d, and the xx, xy and yy of Σ w F d dᵀ, in the bins' order."""
    sums = np.empty((6, len(weight)))
    _sum_rows(bins.start, bins.columns, bins.scaled, weight[bins.order][None], sums)
    return sums


def tensor_sums(bins: Bins, tensor: Array) -> Array:
    """The two of Σ F T_j d. `tensor` has the rows xx, xy and yy, in the bins' order."""
    sums = np.empty(bins.scaled.shape)
    _sum_rows(bins.start, bins.columns, bins.scaled, tensor, sums)
    return sums
