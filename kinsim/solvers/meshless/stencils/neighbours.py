"""The nearest points of each centre, with ties broken by direction and not by rounding."""

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

Array = NDArray[np.float64]

_TIE = 1e-6  # distances that differ by less than this fraction are equal
_AXIS = np.array([1.0, 0.3819660112501051, 0.1353352832366127])  # normal to no grid direction
_CHUNK = 16_384


def nearest(points: Array, centres: NDArray[np.intp], size: int) -> NDArray[np.int32]:
    """A row of `size` indices for each centre, nearest first."""
    tree = cKDTree(points, leafsize=24, balanced_tree=False, compact_nodes=False)
    found = np.empty((len(centres), size), np.int32)
    for start in range(0, len(centres), _CHUNK):
        found[start : start + _CHUNK] = _query(tree, points[centres[start : start + _CHUNK]], size)
    return found


def _query(tree: cKDTree, places: Array, size: int, spare: int = 1) -> NDArray[np.intp]:
    count = min(size + spare, tree.n)
    distance, index = tree.query(places, count, workers=numba.get_num_threads())
    gap = distance - distance[:, size - 1, None]
    tied = np.abs(gap) <= _TIE * distance[:, size - 1, None]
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
