"""The nearest points of each centre, with ties broken by direction and not by rounding.

A query collects all points in a ball a little wider than the last stencil and ranks them. That
takes far fewer branches than a heap of candidates, and so less time than SciPy's tree.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.stencils.tree import Tree, collect

_TIE = 1e-6  # distances that differ by less than this fraction are equal
_AXIS = (1.0, 0.3819660112501051, 0.1353352832366127)  # normal to no grid direction
_CHUNK = 8192


def nearest(points: Array, centres: NDArray[np.intp], size: int) -> NDArray[np.int32]:
    """A row of `size` indices for each centre, nearest first."""
    if size > len(points) or not np.abs(points).max() < 1e150:
        raise ValueError(f"there are no {size} points at finite distances")
    tree, places = Tree.of(points), points.take(centres, axis=0)
    found = np.empty((len(centres), size), np.int32)
    parts = [slice(start, start + _CHUNK) for start in range(0, len(centres), _CHUNK)]
    with ThreadPoolExecutor(numba.get_num_threads()) as pool:
        list(pool.map(lambda part: _search(tree, places[part], found[part]), parts))
    return found


@kernel
def _search(tree: Tree, places: Array, found: NDArray[np.int32]) -> None:
    size, total = found.shape[1], len(tree.order)
    squares, which = np.empty(total + 1), np.empty(total + 1, np.intp)
    ranked, stack, place = np.empty(total, np.intp), np.empty(64, np.intp), np.zeros(3)
    reach = 1e-300 + (tree.x[0, 0] - tree.x[0, -1]) ** 2 / total  # a squared radius
    for row in range(len(places)):
        for axis in range(places.shape[1]):
            place[axis] = places[row, axis]
        low, high, room = 0.0, np.inf, 4 * size + 16
        while True:
            count = collect(tree, place, reach, room, stack, squares, which)
            if size <= count <= room:
                for i in range(count):
                    rank, own = 0, squares[i]
                    for j in range(count):
                        rank += (squares[j] < own) | ((squares[j] == own) & (j < i))
                    ranked[rank] = i
                edge = squares[ranked[size - 1]]
                if edge * (1 + 3 * _TIE) <= reach:
                    break
                reach, room = edge * (1 + 4 * _TIE), total  # A tie may lie just outside.
            else:
                low, high = (reach, high) if count < size else (low, reach)
                reach = min(2 * reach, (low + high) / 2)
                if high <= low * (1 + _TIE) + 1e-300:  # More are equally far than there is room.
                    reach, room = high, total
        _break_tie(tree.x, place, squares, which, ranked[:count], size)
        for k in range(size):
            found[row, k] = tree.order[which[ranked[k]]]
        reach = 1e-300 + 1.3 * edge


@inner_kernel
def _break_tie(x: Array, place: Array, squares: Array, which: Any, ranked: Any, size: int) -> None:
    """Sort by direction the points that are as far as the last, if not all of them fit."""
    edge, first, stop = squares[ranked[size - 1]], size - 1, size
    while stop < len(ranked) and squares[ranked[stop]] <= edge * (1 + _TIE) ** 2:
        stop += 1
    if stop == size:
        return
    while first and squares[ranked[first - 1]] >= edge * (1 - _TIE) ** 2:
        first -= 1
    for k in range(first, stop):
        own, along, slot = ranked[k], 0.0, k
        for axis in range(3):
            along += (x[axis, which[own]] - place[axis]) * _AXIS[axis]
        # Opposite neighbours rank side by side, which keeps a stencil symmetric where it can be.
        squares[own] = 1e-3 * along - abs(along)
        while slot > first and squares[ranked[slot - 1]] > squares[own]:
            ranked[slot], slot = ranked[slot - 1], slot - 1
        ranked[slot] = own
