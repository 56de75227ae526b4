"""The nearest points of each centre, with ties broken by direction and not by rounding."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.stencils.tree import TIE, Tree, search

_AXIS = np.array([1.0, 0.3819660112501051, 0.1353352832366127])  # normal to no grid direction
_CHUNK = 8192


def nearest(points: Array, centres: NDArray[np.intp], size: int) -> NDArray[np.int32]:
    """A row of `size` indices for each centre, nearest first."""
    tree, places = Tree.of(points), points.take(centres, axis=0)
    found = np.empty((len(centres), size), np.int32)
    parts = [slice(start, start + _CHUNK) for start in range(0, len(centres), _CHUNK)]
    with ThreadPoolExecutor(numba.get_num_threads()) as pool:
        list(pool.map(lambda part: search(tree, places[part], found[part]), parts))
    if len(tied := np.flatnonzero(found[:, 0] < 0)):
        general = cKDTree(points, leafsize=24, balanced_tree=False, compact_nodes=False)
        for rows in np.array_split(tied, 1 + len(tied) // _CHUNK):
            found[rows] = _query(general, places[rows], size, spare=8)
    return found


def _query(tree: cKDTree, places: Array, size: int, spare: int) -> NDArray[np.intp]:
    count = min(size + spare, tree.n)
    distance, index = tree.query(places, count, workers=numba.get_num_threads())
    gap = distance - distance[:, size - 1, None]
    tied = np.abs(gap) <= TIE * distance[:, size - 1, None]
    unfinished = tied[:, -1] & (count < tree.n)
    if len(rows := np.flatnonzero(tied[:, size:].any(axis=1) & ~unfinished)):
        along = (tree.data[index[rows]] - places[rows, None]) @ _AXIS[: tree.m]
        # Opposite neighbours rank side by side, which keeps a stencil symmetric where it can be.
        outside = np.where(gap[rows] < 0, -np.inf, np.inf)
        rank = np.where(tied[rows], 1e-3 * along - np.abs(along), outside)
        index[rows] = np.take_along_axis(index[rows], rank.argsort(axis=1, kind="stable"), axis=1)
    if unfinished.any():
        index[unfinished, :size] = _query(tree, places[unfinished], size, 4 * spare + 4)
    return index[:, :size]
