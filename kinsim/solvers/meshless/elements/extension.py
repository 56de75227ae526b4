"""The values at the midpoints of straight edges from those at the nodes, and its transpose.

As sparse matrices these maps would take twice as long. In every kernel the lengths of `axes` and
`parts` make the dimension and the number of components constants.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from kinsim.compiled.components import get, put, same
from kinsim.compiled.halves import over_entries, over_rows
from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.sparse_products import SHORT_LOOPS, Rows

Constant = tuple[int, ...]


class _Rings(NamedTuple):
    """Each node's neighbours, and the points in the middle of the edges to them."""

    starts: NDArray[np.uint64]
    ends: NDArray[np.uint32]
    middles: NDArray[np.uint32]


class Extension:
    def __init__(
        self,
        position: Array,
        edges: tuple[Indices, Indices],
        pattern: tuple[Indices, Indices, Indices],
        gradient: sparse.csr_array,
        bends: sparse.csr_array | None,
    ) -> None:
        """Of a `Space`. The `gradient` must have the same pattern for every axis."""
        (columns, starts, order), size = pattern, len(edges[0])
        self._position, self._count, d = position, len(starts) - 1, position.shape[1]
        self._edges = np.array(edges, np.uint32)
        is_edge = order < 2 * size
        self._rings = _Rings(
            (starts - np.arange(len(starts))).astype(np.uint64),
            columns[is_edge].astype(np.uint32),
            (order - size * (order >= size) + self._count)[is_edge].astype(np.uint32),
        )
        starts, members = gradient.indptr[: self._count + 1], gradient.indices[: gradient.nnz // d]
        weights = gradient.data.reshape(d, -1)
        self._fit = Rows(starts.astype(np.uint64), members.astype(np.uint32), weights)
        self._costs = self._fit.starts + self._rings.starts
        self._bends = None if bends is None else Rows.of(bends)

    def extend(self, values: Array) -> Array:
        """From the nodes to all points. Both are by (point, component)."""
        count, d, parts = self._count, self._position.shape[1], values.shape[1]
        shape, slopes = ((0,) * d, (0,) * parts), np.empty((d, count, parts))
        extended = np.empty((len(self._position), parts))
        extended[:count] = values

        def fit(nodes: slice) -> None:
            _fit_slopes(*shape, nodes.start, nodes.stop, self._fit, extended, slopes)

        def fill(edges: slice) -> None:
            span = edges.start, edges.stop
            _fill_middles(*shape, *span, self._position, self._edges, slopes, extended)

        over_entries(fit, self._fit.starts, d * parts)
        over_rows(fill, self._edges.shape[1], self._edges.size * d * parts)
        if self._bends:
            bent = np.empty_like(extended[count:])
            self._bends.multiply(slopes.reshape(-1, parts), bent)
            extended[count:] += bent
        return extended

    def gather(self, loads: Array) -> Array:
        """The transpose of `extend`."""
        count, d, parts = self._count, self._position.shape[1], loads.shape[1]
        shape, pulls = ((0,) * d, (0,) * parts), np.zeros((d, count if self._bends else 0, parts))
        if self._bends:
            self._bends.add_transposed(loads[count:], pulls.reshape(-1, parts))

        def of(nodes: slice) -> Array:
            nodal, span = np.zeros((count, parts)), (nodes.start, nodes.stop)
            _add_loads(*shape, *span, self._position, self._rings, self._fit, loads, pulls, nodal)
            return nodal

        nodal, *others = over_entries(of, self._costs, d * parts)
        for other in others:
            nodal += other
        return nodal


@kernel(fastmath=SHORT_LOOPS)
def _fit_slopes(
    axes: Constant, parts: Constant, start: int, stop: int, fit: Rows, values: Array, slopes: Array
) -> None:
    d, count, (starts, members, weights) = len(axes), slopes.shape[1], fit
    for node in range(max(start, 0), stop):
        first = second = third = same(parts, 0.0)
        for k in range(starts[node], starts[node + 1]):
            value = get(parts, values, members[k])
            first += same(parts, weights[0, k]) * value
            if d > 1:
                second += same(parts, weights[1, k]) * value
            if d > 2:
                third += same(parts, weights[2, k]) * value
        for a in range(d):
            put(slopes, a * count + node, first if a == 0 else second if a == 1 else third)


@kernel(fastmath=SHORT_LOOPS)
def _fill_middles(
    axes: Constant, parts: Constant, start: int, stop: int,
    position: Array, edges: NDArray[np.uint32], slopes: Array, values: Array,
) -> None:  # fmt: skip
    count = slopes.shape[1]
    for edge in range(max(start, 0), stop):
        low, high = edges[0, edge], edges[1, edge]
        value = same(parts, 0.5) * (get(parts, values, low) + get(parts, values, high))
        for a in range(len(axes)):
            turn = get(parts, slopes, a * count + low) - get(parts, slopes, a * count + high)
            value += same(parts, (position[high, a] - position[low, a]) / 8) * turn
        put(values, count + edge, value)


@kernel(fastmath=SHORT_LOOPS)
def _add_loads(
    axes: Constant, parts: Constant, start: int, stop: int,
    position: Array, rings: _Rings, fit: Rows, loads: Array, pulls: Array, nodal: Array,
) -> None:  # fmt: skip
    """A node's edges pull on its slope, which passes that on. `pulls` adds to it, unless empty."""
    d, count, (starts, members, weights) = len(axes), len(nodal), fit
    for node in range(max(start, 0), stop):
        x, y, z = position[node, 0], position[node, min(1, d - 1)], position[node, d - 1]
        total = first = second = third = same(parts, 0.0)
        for k in range(rings.starts[node], rings.starts[node + 1]):
            load, end = get(parts, loads, rings.middles[k]), rings.ends[k]
            total += load
            first += load * same(parts, position[end, 0] - x)
            if d > 1:
                second += load * same(parts, position[end, 1] - y)
            if d > 2:
                third += load * same(parts, position[end, 2] - z)
        eighth = same(parts, 1 / 8)
        first, second, third = first * eighth, second * eighth, third * eighth
        if pulls.size:
            first += get(parts, pulls, node)
            second += get(parts, pulls, min(1, d - 1) * count + node)
            third += get(parts, pulls, (d - 1) * count + node)
        own = get(parts, loads, node) + same(parts, 0.5) * total
        put(nodal, node, get(parts, nodal, node) + own)
        for k in range(starts[node], starts[node + 1]):
            work = first * same(parts, weights[0, k])
            if d > 1:
                work += second * same(parts, weights[1, k])
            if d > 2:
                work += third * same(parts, weights[2, k])
            put(nodal, members[k], get(parts, nodal, members[k]) + work)
