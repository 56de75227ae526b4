"""The gradient at each node, from a quadratic through its value and, nearly, its neighbours'.

The fit takes the first ring of neighbours where that fixes a quadratic well, and else two or three.
Offsets are first scaled by the ring's second moments, so stretched cells are as good as round ones.
"""

import numpy as np
from scipy import sparse

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.sparse_products import SHORT_LOOPS

# For each ring, the largest trace(N) trace(N⁻¹) of the normal matrix, over its size. They are about
# condition numbers of 10 and 100.
_WORST = (80.0, 8000.0)
_RIDGE = 1e-6  # On the quadratic terms, where even three rings cannot fix them.
_NEAREST = 0.4  # A nearer neighbour weighs no more, or it would set the slope along long edges too.


def gradient_matrix(position: Array, neighbours: sparse.csr_array) -> sparse.csr_array:
    """With a row for each (axis, node)."""
    count, d = position.shape
    rings = neighbours.indptr.astype(np.intp), neighbours.indices.astype(np.intp)
    room = 2 * neighbours.nnz
    while True:
        starts, members, weights = (
            np.zeros(count + 1, np.intp),
            np.empty(room, np.intp),
            np.empty((d, room)),
        )
        if _fit((0,) * d, position, *rings, starts, members, weights):
            break
        room *= 2
    size = starts[-1]
    rows = np.append((starts[:-1] + size * np.arange(d)[:, None]).ravel(), d * size)
    entries = weights[:, :size].ravel(), np.tile(members[:size], d), rows
    return sparse.csr_array(entries, shape=(d * count, count))


@inner_kernel(fastmath=SHORT_LOOPS)
def invert_factor(matrix: Array, size: int, inverse: Array) -> bool:
    """Set the lower triangle of `inverse` to L⁻¹, where L Lᵀ is the leading block of `matrix`.

    Only its lower triangle is read. False if it is not positive definite.
    """
    for i in range(size):
        pivot = matrix[i, i]
        for j in range(i + 1):
            inverse[i, j] = 0.0
        for k in range(i):
            entry = 0.0  # of L
            for j in range(k + 1):
                entry += inverse[k, j] * matrix[i, j]
            pivot -= entry * entry
            for j in range(k + 1):
                inverse[i, j] -= entry * inverse[k, j]
        if not pivot > 1e-14 * matrix[i, i]:
            return False
        inverse[i, i] = 1.0
        scale = 1 / np.sqrt(pivot)
        for j in range(i + 1):
            inverse[i, j] *= scale
    return True


@kernel(fastmath=SHORT_LOOPS)
def _fit(
    axes: tuple[int, ...],
    position: Array,
    ring_starts: Indices,
    rings: Indices,
    starts: Indices,
    members: Indices,
    weights: Array,
) -> bool:
    """False if it runs out of room. The length of `axes` makes the dimension a constant."""
    d, count = len(axes), len(position)
    terms = d * (d + 3) // 2
    seen, rows = np.full(count, -1), np.empty((count, terms + 1))
    normal, inverse, whiten = np.zeros((terms, terms)), np.zeros((terms, terms)), np.zeros((d, d))
    solved = np.empty((d, terms))
    for node in range(count):
        first = end = starts[node]
        if first >= len(members):
            return False
        members[first], seen[node], end, expanded = node, node, first + 1, first
        for ring in range(3):
            known = end
            for source in range(expanded, known):
                for k in range(ring_starts[members[source]], ring_starts[members[source] + 1]):
                    if seen[rings[k]] != node:
                        if end == len(members):
                            return False
                        seen[rings[k]], members[end], end = node, rings[k], end + 1
            expanded = known
            if ring == 0:
                _whitening(axes, position, members, first, end, normal, whiten)
            _add_rows(axes, position, members, first, known, end, whiten, rows, normal)
            if invert_factor(normal, terms, inverse):
                trace = spread = 0.0
                for i in range(terms):
                    trace += normal[i, i]
                    for j in range(i + 1):
                        spread += inverse[i, j] ** 2
                if trace * spread < _WORST[min(ring, 1)] * terms:
                    break
        else:
            for i in range(d, terms):
                normal[i, i] += _RIDGE * normal[0, 0]
            invert_factor(normal, terms, inverse)
        for a in range(d):  # the gradient's rows of N⁻¹, in unscaled coordinates
            for j in range(terms):
                solved[a, j] = 0.0
            for i in range(terms):
                factor = 0.0
                for b in range(a, min(d, i + 1)):
                    factor += whiten[b, a] * inverse[i, b]
                for j in range(i + 1):
                    solved[a, j] += factor * inverse[i, j]
            total = 0.0
            for k in range(1, end - first):
                weight = 0.0
                for j in range(terms):
                    weight += solved[a, j] * rows[k, j]
                weights[a, first + k] = weight * rows[k, terms]
                total += weights[a, first + k]
            weights[a, first] = -total
        starts[node + 1] = end
    return True


@inner_kernel(fastmath=SHORT_LOOPS)
def _whitening(
    axes: tuple[int, ...],
    position: Array,
    members: Indices,
    first: int,
    end: int,
    normal: Array,
    whiten: Array,
) -> None:
    """The map that makes the first ring round and of radius 1. It leaves `normal` zero."""
    d, node = len(axes), members[first]
    for a in range(d):
        for b in range(a + 1):
            moment = 0.0
            for k in range(first + 1, end):
                offset = position[members[k], a] - position[node, a]
                moment += offset * (position[members[k], b] - position[node, b])
            normal[a, b] = moment * d / (end - first - 1)
    invert_factor(normal, d, whiten)
    for i in range(d * (d + 3) // 2):
        for j in range(i + 1):
            normal[i, j] = 0.0


@inner_kernel(fastmath=SHORT_LOOPS)
def _add_rows(
    axes: tuple[int, ...],
    position: Array,
    members: Indices,
    first: int,
    begin: int,
    end: int,
    whiten: Array,
    rows: Array,
    normal: Array,
) -> None:
    """A member's row has its weighted monomials, and then the weight."""
    d, node = len(axes), members[first]
    terms = d * (d + 3) // 2
    for k in range(begin, end):
        row, term, square = k - first, d, 0.0
        for a in range(d):
            z = 0.0
            for b in range(a + 1):
                z += whiten[a, b] * (position[members[k], b] - position[node, b])
            rows[row, a], square = z, square + z * z
            for b in range(a + 1):
                rows[row, term], term = z * rows[row, b] * (1.0 if a == b else 2**0.5), term + 1
        weight = rows[row, terms] = 1 / max(square, _NEAREST**2)
        for i in range(terms):
            rows[row, i] *= weight
            for j in range(i + 1):
                normal[i, j] += rows[row, i] * rows[row, j]
