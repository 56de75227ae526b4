"""A balanced k-d tree for the many similar queries of a point cloud.

Node n has the children 2n and 2n + 1. A query collects all points in a ball a little wider than
the last stencil and ranks them, which takes far fewer branches than a heap of candidates.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array

TIE = 1e-6  # distances that differ by less than this fraction are equal
_CLEAR = 1 + 4 * TIE  # a ratio of squared distances that is surely no tie
_LEAF = 24
_ATTEMPTS = 60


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


@kernel
def search(tree: Tree, places: Array, found: NDArray[np.int32]) -> None:
    """Fill each row of `found`, nearest first. One that ends in a tie starts with -1 instead."""
    size = found.shape[1]
    room = 4 * size + 16
    squares, which = np.empty(room + _LEAF + 1), np.empty(room + _LEAF + 1, np.int32)
    ranked, stack, place = np.empty(size + 1), np.empty(64, np.intp), np.zeros(3)
    reach = 1e-300 + (tree.x[0, 0] - tree.x[0, -1]) ** 2 / len(tree.order)  # a squared radius
    for row in range(len(places)):
        for axis in range(places.shape[1]):
            place[axis] = places[row, axis]
        low, high, count = 0.0, np.inf, 0
        for _ in range(_ATTEMPTS):
            count = _collect(tree, place, reach, room, stack, squares, which)
            if size < count <= room:
                break
            low, high = (reach, high) if count <= size else (low, reach)
            reach = min(2 * reach, (low + high) / 2)
        found[row, 0] = -1
        if size < count <= room:
            for i in range(count):
                rank, own = 0, squares[i]
                for j in range(count):
                    rank += (squares[j] < own) | ((squares[j] == own) & (j < i))
                if rank <= size:
                    ranked[rank] = own
                if rank < size:
                    found[row, rank] = which[i]
            if ranked[size] <= _CLEAR * ranked[size - 1]:
                found[row, 0] = -1
            reach = 1.25 * ranked[size]


@inner_kernel
def _collect(
    tree: Tree, place: Array, reach: float, room: int, stack: Any, squares: Array, which: Any
) -> int:
    """List the points within the squared radius `reach`, or stop once they outnumber `room`."""
    x, order, span, axes, cut = tree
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
            squares[np.uintp(count)], which[np.uintp(count)] = square, order[j]
            count += square <= reach
    return count
