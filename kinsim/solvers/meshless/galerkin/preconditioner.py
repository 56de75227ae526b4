"""An approximate inverse of the stiffness: that of linear elements on the same cells."""

import math

import numpy as np
from scipy import sparse

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.sparse_products import SHORT_LOOPS, Rows
from kinsim.solvers.meshless.elements.space import Space
from kinsim.solvers.meshless.equations.rigid import rigid_motions
from kinsim.solvers.meshless.galerkin.projection import hat_gradients
from kinsim.solvers.meshless.galerkin.stiffness import Stiffness
from kinsim.solvers.meshless.galerkin.supports import Supports
from kinsim.solvers.meshless.linear import DIRECT_BYTES, system_size
from kinsim.solvers.meshless.superlu import Inverse, excess, factors

_FLATTEST = 0.45  # The least volume that a cell counts with, over the mean of those around it.
# By (dimension, components): the nodes up to which SuperLU is faster than multigrid.
_DIRECT_NODES = {(2, 1): 4000, (2, 2): 4000, (3, 1): 1500, (3, 3): 600}


def linear_size(nodes: int, dimension: int, components: int) -> tuple[int, int, float]:
    return system_size(nodes, 2 ** (dimension + 1) - 1, dimension, components)


def methods_for(method: str, nodes: int, dimension: int, components: int) -> list[str]:
    if method != "auto":
        return [method]
    if excess(*(system := linear_size(nodes, dimension, components))):
        return ["amg"]
    if nodes <= _DIRECT_NODES.get((dimension, components), math.inf):
        return ["direct"]
    return ["amg"] + ["direct"] * (system[2] <= DIRECT_BYTES)


def linear_matrices(
    stiffness: Stiffness, supports: Supports
) -> tuple[sparse.csr_array, Rows | None]:
    """The stiffness, with held directions cut loose from the rest, and any pressure's gradient."""
    space, c = stiffness.space, stiffness.physics.components
    cells, count, d = space.mesh.cells, space.count, space.dimension
    size = space.cells.straight_sizes
    around = np.bincount(cells.ravel(), np.repeat(size, d + 1)) / np.bincount(cells.ravel())
    weight = 1 / (
        math.factorial(d) ** 2
        * np.maximum(size, _FLATTEST * sum(around[nodes] for nodes in cells.T) / (d + 1))
    )
    moduli = np.array([weight * modulus for modulus in stiffness.cell_moduli])
    blocks = np.zeros((len(space.edges[0]), c, c))
    slopes = np.zeros((2, len(blocks) * stiffness.has_pressure, d))
    _add_to_edges((0,) * d, space.position, space.cells.points, count, moduli, blocks, slopes)
    indices, starts, order = space.pattern
    data = np.concatenate([blocks, blocks.swapaxes(1, 2), np.zeros((count, c, c))]).take(
        order, axis=0
    )
    diagonal, free = np.flatnonzero(order >= 2 * len(blocks)), np.tile(np.eye(c), (count, 1, 1))
    data[diagonal] = -(sparse.bsr_array((data, indices, starts)) @ free.reshape(-1, c)).reshape(
        free.shape
    )
    held = supports.points[supports.points < count]
    free[held] = supports.free[: len(held)]
    rows, is_held = np.repeat(np.arange(count), np.diff(starts)), np.isin(np.arange(count), held)
    scale = np.trace(data[diagonal[held]], axis1=1, axis2=2)[:, None, None] / c
    cut = np.flatnonzero(is_held[rows] | is_held[indices])
    data[cut] = free[rows[cut]] @ data[cut] @ free[indices[cut]]
    data[diagonal[held]] += scale * (np.eye(c) - free[held])
    gradient = _gradient(space, slopes) if stiffness.has_pressure else None
    return sparse.bsr_array((data, indices, starts)).tocsr(), gradient


def _gradient(space: Space, slopes: Array) -> Rows:
    """The forces of a nodal pressure on linear elements: ∫ p ∇φ, by (node and axis)."""
    (indices, starts, order), d = space.pattern, space.dimension
    data = np.concatenate([*slopes, np.zeros((space.count, d))]).take(order, axis=0)
    # Each cell of a node is counted once on each of its d edges there.
    data[order >= 2 * slopes.shape[1]] = np.add.reduceat(data, starts[:-1]) / d
    data /= math.factorial(d + 1)
    return Rows.of(sparse.bsr_array((data[..., None], indices, starts)).tocsr())


@kernel(fastmath=SHORT_LOOPS)
def _add_to_edges(
    axes: tuple[int, ...],
    position: Array,
    cells: Indices,
    count: int,
    moduli: Array,
    blocks: Array,
    slopes: Array,
) -> None:
    """Add each cell's stiffness from the lower node of each edge to the higher.

    Unless it is empty, `slopes` gets the gradients of both nodes' hats, times the determinant.
    """
    d, corners, hats = len(axes), np.zeros((4, 4)), np.zeros((4, 4))
    for cell in range(len(cells)):
        for p in range(d + 1):
            for a in range(d):
                corners[p, 1 + a] = position[cells[cell, p], a]
        hat_gradients(axes, corners, hats)
        mu, lam, point = moduli[0, cell], moduli[len(moduli) - 1, cell], d + 1
        for p in range(d + 1):
            for other in range(p + 1, d + 1):
                low, high = (p, other) if cells[cell, p] < cells[cell, other] else (other, p)
                edge, point, both = np.uint64(cells[cell, point] - count), point + 1, 0.0
                for a in range(d):
                    both += hats[p, a] * hats[other, a]
                for i in range(blocks.shape[1]):
                    blocks[edge, i, i] += mu * both
                for i in range(d if len(moduli) > 1 else 0):
                    for j in range(d):
                        blocks[edge, i, j] += (
                            lam * hats[low, i] * hats[high, j] + mu * hats[low, j] * hats[high, i]
                        )
                for a in range(d if slopes.size else 0):
                    slopes[0, edge, a] += hats[low, a]
                    slopes[1, edge, a] += hats[high, a]


def inverse_of(matrix: sparse.csr_array, method: str, supports: Supports) -> Inverse:
    if method == "direct":
        return factors(matrix)
    if method == "ilu":
        return factors(matrix, incomplete=True)
    from kinsim.solvers.meshless.multigrid import classical_cycle, rigid_body_cycle

    nodes = supports.space.mesh.position
    along = nodes[:, np.ptp(nodes, axis=0).argmax()]
    if matrix.shape[0] == len(nodes):
        return classical_cycle(matrix, along=along)
    arms = (nodes - nodes.mean(axis=0)) / np.ptp(nodes, axis=0).max()
    motions: Array = np.array([supports.release(m.copy()).ravel() for m in rigid_motions(arms)]).T
    return rigid_body_cycle(matrix, nodes.shape[1], motions, along.repeat(nodes.shape[1]))
