"""A balanced k-d tree for the many similar queries of a point cloud.

Node n has the children 2n and 2n + 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array

_LEAF = 24


class Tree(NamedTuple):
    x: Array  # (3, point), in the order of the leaves
    order: NDArray[np.int32]
    span: NDArray[np.intp]  # (node, 2)
    axis: NDArray[np.intp]
    cut: Array

    @classmethod
    def of(cls, points: Array) -> "Tree":
        count, dimension = points.shape
        leaves = 1 << (count // _LEAF).bit_length()
        x, span = np.zeros((3, count)), np.zeros((2 * leaves, 2), np.intp)
        x[:dimension], span[1, 1] = points.T, count
        order = np.arange(count, dtype=np.int32)
        tree = cls(x, order, span, np.zeros(leaves, np.intp), np.zeros(leaves))
        _build(*tree)
        return tree


@kernel
def _build(x: Array, order: Any, span: Any, axes: Any, cut: Array) -> None:
    for node in range(1, len(cut)):
        start, stop = span[node, 0], span[node, 1]
        middle, widest = (start + stop) // 2, -1.0
        for axis in range(3):
            low, high = np.inf, -np.inf
            for j in range(start, stop, 1 + (stop - start) // 32):
                low, high = min(low, x[axis, j]), max(high, x[axis, j])
            if high - low > widest:
                widest, axes[node] = high - low, axis
        along, left, right = x[axes[node]], start, stop - 1
        while left < right:  # Hoare's selection of the median
            pivot, i, j = along[middle], left, right
            while i <= j:
                while along[i] < pivot:
                    i += 1
                while pivot < along[j]:
                    j -= 1
                if i <= j:
                    order[i], order[j] = order[j], order[i]
                    for axis in range(3):
                        x[axis, i], x[axis, j] = x[axis, j], x[axis, i]
                    i, j = i + 1, j - 1
            left, right = i if j < middle else left, j if middle < i else right
        cut[node] = along[middle]
        span[2 * node, 0], span[2 * node, 1] = start, middle
        span[2 * node + 1, 0], span[2 * node + 1, 1] = middle, stop


@inner_kernel
def collect(
    tree: Tree, place: Array, reach: float, room: int, stack: Any, squares: Array, which: Any
) -> int:
    """List the columns of `x` within the squared radius `reach`, until they outnumber `room`."""
    x, _, span, axes, cut = tree
    a, b, c = place[0], place[1], place[2]
    count, depth, stack[0] = 0, 1, 1
    while depth and count <= room:
        depth -= 1
        node = stack[depth]
        while node < len(cut):
            gap = place[axes[node]] - cut[node]
            node = 2 * node + (gap > 0)
            stack[depth] = node ^ 1
            depth += gap * gap <= reach
        for j in range(np.uintp(span[node, 0]), np.uintp(span[node, 1])):
            square = (x[0, j] - a) ** 2 + (x[1, j] - b) ** 2 + (x[2, j] - c) ** 2
            squares[np.uintp(count)], which[np.uintp(count)] = square, j
            count += square <= reach
    return count
