"""Each node's block: from the values at the points of its cells to L⁻¹ ∫φ q ∇u (see `strain`).

Nothing is divided by a cell's volume, so flat cells do no harm. In every kernel the length of
`axes` makes the dimension a constant.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.sparse_products import SHORT_LOOPS
from kinsim.solvers.meshless.elements.gradients import invert_factor

Unsigned = NDArray[np.uint32]


class Stars(NamedTuple):
    """The points of each node's cells, with a row of `blocks` for each, by (row of q, axis)."""

    starts: NDArray[np.uint64]
    members: Unsigned
    test: Indices  # the first row of each node's block. In a grid, neighbours share one.
    trial: Indices  # the same for the trial function
    blocks: Array


@kernel(fastmath=SHORT_LOOPS)
def collect_members(
    cells: Unsigned,
    around: tuple[Unsigned, Unsigned],
    starts: NDArray[np.uint64],
    members: Unsigned,
) -> None:
    """Fill in each node's points, sorted."""
    seen, end = np.full(np.intp(cells.max()) + 1, -1), 0
    for node in range(len(starts) - 1):
        first = end
        for k in range(around[0][node], around[0][node + 1]):
            for p in range(cells.shape[1]):
                point = cells[around[1][k], p]
                if seen[point] != node:
                    seen[point], place, end = node, end, end + 1
                    while place > first and members[np.uint64(place - 1)] > point:
                        members[np.uint64(place)] = members[np.uint64(place - 1)]
                        place -= 1
                    members[place] = point
        starts[node + 1] = end


@kernel(fastmath=SHORT_LOOPS)
def repeats(
    position: Array, starts: NDArray[np.uint64], members: Unsigned, is_bent: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Whether each node's points are those of the node before it, shifted. `members` are sorted."""
    found, model = np.zeros(len(is_bent), np.bool_), 0
    for node in range(1, len(found)):
        size, gap, reach = starts[node + 1] - starts[node], 0.0, 0.0
        if size == starts[model + 1] - starts[model] and not (is_bent[node] or is_bent[model]):
            for k in range(size):
                ours, theirs = members[starts[node] + k], members[starts[model] + k]
                for a in range(position.shape[1]):
                    offset = position[theirs, a] - position[model, a]
                    gap += abs(position[ours, a] - position[node, a] - offset)
                    reach += abs(offset)
        found[node] = gap < 1e-12 * reach
        model = model if found[node] else node
    return found


@kernel(fastmath=SHORT_LOOPS)
def project(
    axes: tuple[int, ...],
    position: Array,
    cells: Unsigned,
    around: tuple[Unsigned, Unsigned],
    stars: Stars,
    curved: NDArray[np.bool_],
    bent: tuple[Array, Array],
    inverse_factors: Array,
) -> int:
    """`bent` has ∫φ q qᵀ and ∫φ q ∇(quadratics) by (curved cell, corner), in the nodes' order.

    Returns a node whose moments are not positive, or −1.
    """
    d = len(axes)
    each, width, unit = (d + 1) * (d + 2) // 2, (d + 1) * d, 1 / (24.0, 120.0, 720.0)[d - 1]
    starts, members, test, _, blocks = stars
    slot, flat, next_bent = np.empty(len(position), np.uint64), blocks.reshape(-1), 0
    q, hats, moments = np.zeros((4, 4)), np.zeros((4, 4)), np.zeros((5, 4))
    mass, row = np.zeros((4, 4)), np.zeros(each, np.uint64)
    for node in range(len(inverse_factors)):
        if node and test[node] == test[node - 1]:
            for r in range(d + 1):
                for s in range(r + 1):
                    inverse_factors[node, r, s] = inverse_factors[node - 1, r, s]
            continue
        size_of_star = np.intp(starts[node + 1] - starts[node])
        for k in range(size_of_star):
            slot[members[np.intp(starts[node]) + k]] = (test[node] + k) * width
        for r in range(d + 1):
            for s in range(d + 1):
                mass[r, s] = 0.0
        for k in range(around[0][node], around[0][node + 1]):
            cell = around[1][k]
            for p in range(each):
                row[p] = slot[cells[cell, p]]
            if curved[cell]:
                for r in range(d + 1):
                    for s in range(d + 1):
                        mass[r, s] += bent[0][next_bent, r, s]
                for p in range(each):
                    for c in range(width):
                        flat[row[p] + np.uint64(c)] += bent[1][next_bent, p, c]
                next_bent += 1
                continue
            for p in range(d + 1):
                q[p, 0] = 1.0
                for a in range(d):
                    q[p, 1 + a] = position[cells[cell, p], a] - position[node, a]
            size = hat_gradients(axes, q, hats)
            for r in range(d + 1):  # ∫φ q φ_p over the size, and last their sum
                total = 1.0 if r == 0 else 0.0
                for p in range(d + 1):
                    total += q[p, r]
                moments[d + 1, r] = 0.0
                for p in range(d + 1):
                    moments[p, r] = unit * (total + q[p, r]) * (1 + (cells[cell, p] == node))
                    moments[d + 1, r] += moments[p, r]
                    for s in range(r + 1):
                        mass[r, s] += size * moments[p, r] * q[p, s]
            edge = d + 1
            for p in range(d + 1):
                for c in range(width):
                    share = 4 * moments[p, c // d] - moments[d + 1, c // d]
                    flat[row[p] + np.uint64(c)] += share * hats[p, c % d]
                for other in range(p + 1, d + 1):
                    for c in range(width):
                        r, a = c // d, c % d
                        both = moments[p, r] * hats[other, a] + moments[other, r] * hats[p, a]
                        flat[row[edge] + np.uint64(c)] += 4 * both
                    edge += 1
        inverse = inverse_factors[node]
        if not invert_factor(mass, d + 1, inverse):
            return node
        for k in range(test[node], test[node] + size_of_star):
            for r in range(d, -1, -1):
                for a in range(d):
                    entry = 0.0
                    for s in range(r + 1):
                        entry += inverse[r, s] * blocks[k, s * d + a]
                    blocks[k, r * d + a] = entry
    return -1


@inner_kernel(inline="always")
def hat_gradients(axes: tuple[int, ...], q: Array, hats: Array) -> float:
    """Times the determinant of the cell, which is returned. Row p of `q` is (1, corner p)."""
    d, size = len(axes), 0.0
    for a in range(d):
        hats[0, a] = 0.0
        for b in range(d):
            cofactor = 1.0
            if d == 2:
                cofactor = (q[2 - b, 2 - a] - q[0, 2 - a]) * (1 if a == b else -1)
            if d == 3:
                b1, b2, a1, a2 = 1 + (b + 1) % 3, 1 + (b + 2) % 3, 1 + (a + 1) % 3, 1 + (a + 2) % 3
                cofactor = (q[b1, a1] - q[0, a1]) * (q[b2, a2] - q[0, a2])
                cofactor -= (q[b1, a2] - q[0, a2]) * (q[b2, a1] - q[0, a1])
            hats[1 + b, a] = cofactor
            hats[0, a] -= cofactor
        size += hats[1, a] * (q[1, 1 + a] - q[0, 1 + a])
    return size
