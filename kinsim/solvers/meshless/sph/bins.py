"""Points of the plane sorted into square bins, so that neighbours are found in linear time."""

import math
from typing import NamedTuple

import numpy as np
from numba import prange

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices


class Bins(NamedTuple):
    """The bins go row by row, and the outermost are empty, so every point has nine around it."""

    order: Indices  # of the points, bin after bin
    start: Indices  # of each bin in that order, and the end of the last
    columns: int
    scaled: Array  # by (axis, place in that order), in bin widths


def sort_into_bins(points: Array, width: float) -> Bins:
    return Bins(*_sort(np.ascontiguousarray(points), 1 / width))


@kernel
def _sort(points: Array, scale: float) -> tuple[Indices, Indices, int, Array]:
    count = len(points)
    left = bottom = math.inf
    right = top = -math.inf
    for i in range(count):
        if not abs(points[i, 0]) + abs(points[i, 1]) < 1e9 / scale:
            raise ValueError("a point is not finite")
        left, right = min(left, points[i, 0]), max(right, points[i, 0])
        bottom, top = min(bottom, points[i, 1]), max(top, points[i, 1])
    columns, rows = int((right - left) * scale) + 3, int((top - bottom) * scale) + 3
    home, start = np.empty(count, np.int64), np.zeros(columns * rows + 2, np.int64)
    for i in range(count):
        column, row = int((points[i, 0] - left) * scale), int((points[i, 1] - bottom) * scale)
        home[i] = (min(row, rows - 3) + 1) * columns + min(column, columns - 3) + 1
        start[home[i] + 2] += 1
    for k in range(1, len(start)):
        start[k] += start[k - 1]
    order, scaled = np.empty(count, np.int64), np.empty((2, count))
    for i in range(count):
        place = start[home[i] + 1]
        start[home[i] + 1] += 1
        order[place] = i
        scaled[0, place] = (points[i, 0] - left) * scale
        scaled[1, place] = (points[i, 1] - bottom) * scale
    return order, start[:-1], columns, scaled


def neighbours(points: Array, radii: Array) -> tuple[Indices, Indices]:
    """The pairs (i, j) with j within the radius of i, sorted by i. They include (i, i)."""
    width = float(radii.min())
    bins, reach = sort_into_bins(points, width), radii / width
    ends = np.zeros(len(points) + 1, np.int64)
    _list_neighbours(*bins, reach, ends, np.empty(0, np.int64))
    counts, ends = ends[1:], np.cumsum(ends)
    others = np.empty(ends[-1], np.int64)
    if len(others):
        _list_neighbours(*bins, reach, ends, others)
    return np.repeat(np.arange(len(points)), counts), others


@kernel(parallel=True, fastmath=False)
def _list_neighbours(
    order: Indices,
    start: Indices,
    columns: int,
    scaled: Array,
    reach: Array,
    ends: Indices,
    others: Indices,
) -> None:
    """With no room for `others`, count them into `ends`."""
    rows = (len(start) - 1) // columns
    for row in prange(rows):
        for column in range(columns):
            for own in range(start[row * columns + column], start[row * columns + column + 1]):
                i, found = order[own], 0
                span = math.ceil(reach[i])
                first, last = max(column - span, 0), min(column + span + 1, columns)
                below, above = np.int64(row) - span, np.int64(row) + span + 1
                for near in range(max(below, 0), min(above, rows)):
                    for other in range(start[near * columns + first], start[near * columns + last]):
                        dx = scaled[0, other] - scaled[0, own]
                        dy = scaled[1, other] - scaled[1, own]
                        if dx * dx + dy * dy < reach[i] ** 2:
                            if len(others):
                                others[ends[i] + found] = order[other]
                            found += 1
                if not len(others):
                    ends[i + 1] = found
