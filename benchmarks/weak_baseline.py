"""The weak form with a corrected R1 gradient, written with SciPy's tree, products and solvers."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg, splu
from scipy.spatial import cKDTree

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.sph.quadrature import Quadrature

SUPPORT, HOURGLASS = 2.5, 0.3


def solve_square(rule: Quadrature) -> Array:
    """u = sin 2πx sin 4πy from its Laplacian.

    SuperLU solves for the correction, with which no iteration copes. On the stiffness, conjugate
    gradients take a fraction of its time.
    """
    radius, count = SUPPORT * rule.spacing, len(rule.position)
    order = np.lexsort((rule.position[:, 0], rule.position[:, 1] // radius))  # for the cache
    position, volume, inner = rule.position[order], rule.volume[order], rule.inner[order]
    once = cKDTree(position).query_pairs(radius, output_type="ndarray").T
    graph = sparse.csr_array((np.ones(2 * once.shape[1], bool), np.hstack([once, once[::-1]])))
    i, j = np.repeat(np.arange(count), np.diff(graph.indptr)), graph.indices
    dx, dy = d = [x[j] - x[i] for x in position.T]
    gap = 1 - np.sqrt(dx * dx + dy * dy) / radius
    f = 140 / (np.pi * radius**4) * volume[j] * gap * gap * gap

    def total(terms: Array) -> Array:
        return np.bincount(i, terms, count)

    def differences(weights: Array) -> sparse.csr_array:
        return sparse.csr_array((weights, j, graph.indptr)) - sparse.diags_array(total(weights))

    xx, xy, yy = total(f * dx * dx), total(f * dx * dy), total(f * dy * dy)
    a, b, c = ((entry / (xx * yy - xy * xy))[i] for entry in (yy, -xy, xx))
    raw = [differences(f * (a * dx + b * dy)), differences(f * (b * dx + c * dy))]
    # The hourglass form is Σ w (u_j − u_i − ∇u·d)². For R1 its cross terms merge with the last.
    w = volume[i] * f
    links = sparse.csr_array((w, j, graph.indptr))
    links = links + links.T
    stacked, levers = (
        sparse.vstack(raw, "csr"),
        sparse.vstack([differences(w * x) for x in d], "csr"),
    )
    form = sparse.diags_array(links.sum(axis=1)) - links - stacked.T.tocsr() @ levers

    definite = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    inverse = splu(form[inner][:, inner].T, "MMD_AT_PLUS_A", **definite).solve
    fields = np.zeros((count, 2))
    outflow = rule.boundary_weight[order] - np.column_stack([g.T @ volume for g in raw])
    for _ in range(2):  # The condition grows as h⁻⁴, so one round leaves rounding.
        fields[inner] += inverse((outflow - form @ fields)[inner])
    gradient = []
    for matrix, field in zip(raw, fields.T, strict=True):
        mu = f * (field[j] - field[i] - (raw[0] @ field)[i] * dx - (raw[1] @ field)[i] * dy)
        linear = sum(sparse.diags_array(total(mu * x)) @ g for x, g in zip(d, raw, strict=True))
        gradient.append(matrix + differences(mu) - linear)
    stacked = sparse.vstack(gradient, "csr")
    weighted = sparse.diags_array(np.tile(volume, 2))
    stiffness = (stacked.T.tocsr() @ (weighted @ stacked) + HOURGLASS * form)[inner][:, inner]
    exact = np.sin(2 * np.pi * position[:, 0]) * np.sin(4 * np.pi * position[:, 1])
    u = np.zeros(count)
    right, jacobi = 20 * np.pi**2 * volume * exact, sparse.diags_array(1 / stiffness.diagonal())
    u[order[inner]] = cg(stiffness, right[inner], rtol=1e-10, M=jacobi)[0]
    return u
