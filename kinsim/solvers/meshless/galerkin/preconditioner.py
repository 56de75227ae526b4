"""An approximate inverse of the stiffness: that of linear elements on the same cells."""

import math

import numpy as np
from scipy import sparse

from kinsim.numerics.arrays import Array
from kinsim.numerics.sparse_products import Rows
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.space import Space
from kinsim.solvers.meshless.equations.rigid import rigid_motions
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


def linear_stiffness(stiffness: Stiffness, supports: Supports) -> sparse.bsr_array:
    """With held directions cut loose from the rest."""
    space, c = stiffness.space, stiffness.physics.components
    cells, count, d = space.mesh.cells, space.count, space.dimension
    hats, size = _hat_gradients(space), space.cells.straight_sizes
    around = np.bincount(cells.ravel(), np.repeat(size, d + 1)) / np.bincount(cells.ravel())
    weight = 1 / (
        math.factorial(d) ** 2
        * np.maximum(size, _FLATTEST * sum(around[nodes] for nodes in cells.T) / (d + 1))
    )
    first, second = simplex.edges(d)
    edge = (space.cells.points[:, d + 1 :].T - count).ravel()
    a, b = hats.take(first, axis=1) * weight, hats.take(second, axis=1)
    mu, *rest = stiffness.cell_moduli
    blocks = np.bincount(edge, (mu * (a * b).sum(axis=0)).ravel())[:, None, None] * np.eye(c)
    for lam in rest:
        upward = (cells[:, first] < cells[:, second]).T
        a, b = np.where(upward, a, b), np.where(upward, b, a)
        for i, j in np.ndindex(c, c):
            blocks[:, i, j] += np.bincount(edge, (lam * a[i] * b[j] + mu * a[j] * b[i]).ravel())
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
    return sparse.bsr_array((data, indices, starts))


def linear_gradient(space: Space) -> Rows:
    """The forces of a nodal pressure on linear elements: ∫ p ∇φ, by (node and axis)."""
    cells, d = space.mesh.cells, space.dimension
    hats = _hat_gradients(space).T.reshape(len(cells), -1) / math.factorial(d + 1)
    columns = (cells[:, :, None] * d + np.arange(d)).ravel()
    slopes = sparse.csr_array((hats.ravel(), columns, np.arange(0, hats.size + 1, hats.shape[1])))
    sums = sparse.csr_array(
        (np.ones(cells.size), cells.ravel(), np.arange(0, cells.size + 1, d + 1))
    )
    return Rows.of(slopes.T.tocsr() @ sums)


def _hat_gradients(space: Space) -> Array:
    """Times the determinant, by (axis, corner, cell)."""
    corners = space.cells.corners
    hats = np.empty(corners.T.shape)
    hats[:, 1:] = simplex.cofactors(corners[:, 1:] - corners[:, :1]).T
    hats[:, 0] = -hats[:, 1:].sum(axis=1)
    return hats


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
