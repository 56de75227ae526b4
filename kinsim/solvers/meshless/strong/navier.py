"""The rows of −div σ and of σ n, one component after another. Lengths are in spacings.

    div σ = μ Δu + (λ + μ) ∇ div u + ∇λ div u + (∇u + ∇uᵀ) ∇μ

Each row is divided by its node's λ + 2μ.
"""

import itertools

import numpy as np
import scipy.sparse as sparse

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.equations.material import Material
from kinsim.solvers.meshless.strong.nodes import Nodes, along, orders_along

Blocks = list[list[sparse.csr_array]]


def navier_blocks(material: Material, nodes: Nodes) -> tuple[Blocks, Array]:
    """At the free nodes, and the body force by (axis, node)."""
    points = nodes.points[: len(nodes.free)]
    (lam, mu), axes = material.moduli(points), range(points.shape[1])
    modulus = lam + 2 * mu
    force = nodes.spacing**2 * (material.body_force(points).T / modulus)
    if not material.varies:
        return _uniform(nodes, mu[0] / modulus[0]), force
    # The operator is linear in μ / (λ + 2μ), and is the Laplacian where that is 1.
    blocks, shear = _uniform(nodes, 0.0), mu / modulus
    laplacian = sparse.diags_array(shear) @ sum(blocks[k][k] for k in axes)
    slopes = nodes.slopes(nodes.free)
    of_lam, of_mu = (nodes.spacing * g.T / modulus for g in material.moduli_gradients(points))
    lower = _contracted(of_lam, of_mu, slopes, along(of_mu, slopes))
    for i, j in itertools.product(axes, axes):
        blocks[i][j] = sparse.diags_array(1 - shear) @ blocks[i][j] - lower[i][j]
        if i == j:
            blocks[i][j] += laplacian
    return blocks, force


def _uniform(nodes: Nodes, shear: float) -> Blocks:
    dimension = nodes.points.shape[1]
    axes, operators = range(dimension), []
    pairs = list(itertools.combinations_with_replacement(axes, 2))
    for i, j in pairs:
        operator = {orders_along(dimension, k, k): -shear for k in axes if i == j}
        operators.append(operator | {orders_along(dimension, i, j): -1 if i == j else shear - 1})
    blocks = dict(zip(pairs, nodes.matrices(nodes.free, operators), strict=True))
    return [[blocks[min(i, j), max(i, j)] for j in axes] for i in axes]


def traction_blocks(
    material: Material, nodes: Nodes, slopes: list[sparse.csr_array], normal: Array, load: Array
) -> tuple[Blocks, Array]:
    """At the nodes that have a ghost, from the sums of their faces' normals and tractions."""
    lam, mu = material.moduli(nodes.points[nodes.index[nodes.hosts]])
    length, modulus = np.linalg.norm(normal, axis=1), lam + 2 * mu
    n = normal.T / length
    lam, mu = lam / modulus, mu / modulus
    outward = along(n, slopes)
    outward.data *= np.repeat(mu, np.diff(outward.indptr))
    blocks = _contracted(lam * n, mu * n, slopes, outward)
    return blocks, nodes.spacing * (load.T / length / modulus)


def _contracted(
    a: Array, b: Array, slopes: list[sparse.csr_array], along_b: sparse.csr_array
) -> Blocks:
    """u ↦ a div u + (∇u + ∇uᵀ) b, for vectors by (axis, node)."""
    axes, times = range(len(slopes)), sparse.diags_array
    rows = [[times(a[i]) @ slopes[j] + times(b[j]) @ slopes[i] for j in axes] for i in axes]
    for i in axes:
        rows[i][i] += along_b
    return rows
