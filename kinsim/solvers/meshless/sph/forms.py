"""Symmetric matrices that join any two nodes in the support of a third, all on one pattern."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.sparse_products import SHORT_LOOPS


class Forms:
    def __init__(self, ends: Indices, i: Indices, j: Indices) -> None:
        """For the pairs (i, j), sorted by i, among which each node is paired with itself."""
        self._shape = (len(ends) - 1,) * 2
        by_j = sparse.csr_array((np.arange(len(j)), j, ends), shape=self._shape).tocsc()
        graph = ends, i, j, by_j.indptr, by_j.data
        self._graph = tuple(array.astype(np.uintp) for array in graph)
        self._starts, room = np.zeros(len(ends), np.intp), 5 * len(j) + len(ends)
        while not _list_columns(self._graph, self._starts, unsorted := np.empty(room, np.int32)):
            room *= 2
        self._columns = np.empty(self._starts[-1], np.int32)
        _sort_columns(self._starts, unsorted, self._starts.copy(), self._columns)

    def of(self, a: Sequence[Array], b: Sequence[Array], weight: Array) -> sparse.csr_array:
        """The matrix of 2 Σ Au · Bu + Σ weight (u_j − u_i)². A and B have a row for each axis.

        All are given by pair.
        """
        entries = np.empty(len(self._columns))
        factors = np.column_stack([*a, *b])
        _fill(self._graph, factors, weight, self._starts, self._columns, entries)
        starts = self._starts.astype(np.int32 if len(entries) < 2**31 else np.intp)
        return sparse.csr_array((entries, self._columns, starts), shape=self._shape)


@kernel
def _list_columns(graph: tuple[Indices, ...], starts: Indices, columns: Indices) -> bool:
    """False if it may run out of room."""
    ends, i, j, ends_by_j, by_j = graph
    seen, count = np.full(len(starts) - 1, -1), np.uintp(0)
    for node in range(len(seen)):
        if starts[node] + len(seen) >= len(columns):
            return False
        for pair in by_j[ends_by_j[node] : ends_by_j[node + 1]]:
            for other in range(ends[i[pair]], ends[i[pair] + np.uintp(1)]):
                columns[count] = j[other]
                count += np.uintp(seen[j[other]] != node)
                seen[j[other]] = node
        starts[node + 1] = count
    return True


@kernel
def _sort_columns(starts: Indices, unsorted: Indices, filled: Indices, columns: Indices) -> None:
    """The pattern is symmetric, so to enter each node in the rows of its columns sorts them."""
    for node in range(len(starts) - 1):
        for row in unsorted[starts[node] : starts[node + 1]]:
            columns[np.uintp(filled[np.uintp(row)])] = node
            filled[np.uintp(row)] += 1


@kernel(fastmath=SHORT_LOOPS)
def _fill(
    graph: tuple[Indices, ...], factors: Array, weight: Array,
    starts: Indices, columns: Indices, entries: Array,
) -> None:  # fmt: skip
    ends, i, j, ends_by_j, by_j = graph
    row, flat = np.zeros(len(starts) - 1), factors.reshape(-1)
    one, two, three, four = np.uintp(1), np.uintp(2), np.uintp(3), np.uintp(4)
    for node in range(len(row)):
        for pair in by_j[ends_by_j[node] : ends_by_j[node + 1]]:
            ax, ay, bx, by = factors[pair, 0], factors[pair, 1], factors[pair, 2], factors[pair, 3]
            for other in range(ends[i[pair]], ends[i[pair] + one]):
                k = four * other
                term = ax * flat[k + two] + ay * flat[k + three] + bx * flat[k] + by * flat[k + one]
                row[j[other]] += term
            row[node] += weight[pair]
            row[i[pair]] -= weight[pair]
        for pair in range(ends[node], ends[node + 1]):
            row[node] += weight[pair]
            row[j[pair]] -= weight[pair]
        for entry in range(starts[node], starts[node + 1]):
            entries[entry], row[columns[entry]] = row[columns[entry]], 0.0
