"""Sums of the kernel over the neighbours of every point, with no list of pairs.

Lengths are in supports, and d = x_j − x_i. The points of nine cells are copied side by side, so
that the loop over them is long enough for vector instructions; the kernel is zero on the far ones.
"""

import math

import numpy as np
from numba import prange

from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.jit import kernel
from kinsim.solvers.meshless.weak.wendland import SLOPE, VALUE

_PADDING = 8


@kernel(_nrt=False)
def _around(
    start: Indices, columns: int, cell: int, scaled: Array, data: Array, near: Array
) -> int:
    """Copy the positions and data about a cell, padded with points of no weight."""
    count = 0
    for middle in range(cell - columns, cell + 2 * columns, columns):
        for j in range(np.uintp(start[middle - 1]), np.uintp(start[middle + 2])):
            k = np.uintp(count)
            near[0, k], near[1, k] = scaled[0, j], scaled[1, j]
            for row in range(len(data)):
                near[2 + row, k] = data[row, j]
            count += 1
    padded = -(-count // _PADDING) * _PADDING
    for spare in range(count, padded):
        for row in range(len(near)):
            near[row, spare] = 0.0
    return padded


@kernel(parallel=True)
def moment_sums(start: Indices, columns: int, scaled: Array, weight: Array, sums: Array) -> None:
    """Σ w W, the two of Σ w F d, and the xx, xy and yy of Σ w F d dᵀ. `weight` has one row."""
    for row in prange(1, (len(start) - 1) // columns - 1):
        first = np.int64(row) * columns
        near = np.empty((3, start[first + 2 * columns] - start[first - columns] + _PADDING))
        xs, ys, weights = near[0], near[1], near[2]
        for cell in range(first + 1, first + columns - 1):
            count = _around(start, columns, cell, scaled, weight, near)
            for i in range(start[cell], start[cell + 1]):
                x, y = scaled[0, i], scaled[1, i]
                w = gx = gy = xx = xy = yy = 0.0
                for k in range(np.uintp(count)):
                    dx, dy = xs[k] - x, ys[k] - y
                    gap = max(1 - math.sqrt(dx * dx + dy * dy), 0.0)
                    f = weights[k] * gap * gap * gap
                    fx, fy = f * dx, f * dy
                    w, gx, gy = w + f * gap * (5 - 4 * gap), gx + fx, gy + fy
                    xx, xy, yy = xx + fx * dx, xy + fx * dy, yy + fy * dy
                sums[0, i], sums[1, i], sums[2, i] = VALUE * w, SLOPE * gx, SLOPE * gy
                sums[3, i], sums[4, i], sums[5, i] = SLOPE * xx, SLOPE * xy, SLOPE * yy


@kernel(parallel=True)
def tensor_sums(start: Indices, columns: int, scaled: Array, tensor: Array, sums: Array) -> None:
    """The two of Σ F T_j d, where `tensor` has the rows xx, xy and yy."""
    for row in prange(1, (len(start) - 1) // columns - 1):
        first = np.int64(row) * columns
        near = np.empty((5, start[first + 2 * columns] - start[first - columns] + _PADDING))
        xs, ys, xx, xy, yy = near[0], near[1], near[2], near[3], near[4]
        for cell in range(first + 1, first + columns - 1):
            count = _around(start, columns, cell, scaled, tensor, near)
            for i in range(start[cell], start[cell + 1]):
                x, y = scaled[0, i], scaled[1, i]
                gx = gy = 0.0
                for k in range(np.uintp(count)):
                    dx, dy = xs[k] - x, ys[k] - y
                    gap = max(1 - math.sqrt(dx * dx + dy * dy), 0.0)
                    f = gap * gap * gap
                    gx += f * (xx[k] * dx + xy[k] * dy)
                    gy += f * (xy[k] * dx + yy[k] * dy)
                sums[0, i], sums[1, i] = SLOPE * gx, SLOPE * gy
