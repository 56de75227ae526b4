"""The slope along a curved surface, from the nodes on that surface alone.

At a hole the solution changes fastest across the surface, and a one-sided fit takes some of that
change for a slope along it. What the fit leaves over at the surface's own nodes shows how much.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.elements.space import Space

_SAME_SIDE = 0.3  # the least cosine between the normals of a node and its neighbour
_WORST = 1e6  # condition number of a fit that is used


def along_surfaces(space: Space, u: Array, gradient: Array) -> Array:
    """`gradient`, by (node, component, axis), corrected. That of a quadratic does not change."""
    mesh, d = space.mesh, space.dimension
    # A flat facet beside a curved surface has a curved edge, but one normal.
    curved = space.facets.curved & (np.ptp(mesh.normal, axis=1).max(axis=1) > 1e-9)
    if not curved.any():
        return gradient
    nodes, corners = np.unique(mesh.facets[curved], return_inverse=True)
    corners = corners.ravel()
    starts = np.arange(0, len(corners) + 1, d)
    incidence = sparse.csr_array((np.ones(len(corners)), corners, starts))
    normal = np.zeros((len(nodes), d))
    np.add.at(normal, corners, mesh.normal[curved].reshape(-1, d))
    normal /= np.bincount(corners)[:, None]
    is_smooth, ring = np.linalg.norm(normal, axis=1) > 0.999, incidence.T @ incidence
    i, j = (ring @ ring @ ring).nonzero()
    kept = (i != j) & is_smooth[i] & ((normal[i] * normal[j]).sum(axis=1) > _SAME_SIDE)
    i, j = i[kept], j[kept]
    way, centre = mesh.position[nodes[j]] - mesh.position[nodes[i]], nodes[i]
    midway = gradient[centre] + np.einsum("pcab,pb->pca", space.gradient(gradient)[centre], way) / 2
    rest = u[nodes[j]] - u[centre] - np.einsum("pca,pa->pc", midway, way)
    tangents = np.linalg.svd(normal[:, None])[2][:, 1:]
    distance = np.linalg.norm(way, axis=1)
    unit = np.bincount(i, distance, len(nodes)) / np.maximum(np.bincount(i, None, len(nodes)), 1)
    t = np.einsum("pka,pa->pk", tangents[i], way) / unit[i, None]
    # Up to cubics, since the surface's own bend turns a quadratic in space into one.
    terms = (term for n in (1, 2, 3) for term in combinations_with_replacement(range(d - 1), n))
    rows = np.column_stack([t[:, list(term)].prod(axis=1) for term in terms])
    weighted = rows * np.maximum(distance / unit[i], 0.3)[:, None] ** -6
    matrix = np.zeros((len(nodes), rows.shape[1], rows.shape[1]))
    right = np.zeros((len(nodes), rows.shape[1], u.shape[1]))
    np.add.at(matrix, i, weighted[:, :, None] * rows[:, None])
    np.add.at(right, i, weighted[:, :, None] * rest[:, None])
    strength = np.linalg.eigvalsh(matrix)
    own = np.flatnonzero(_WORST * strength[:, 0] > strength[:, -1])
    slopes = np.linalg.solve(matrix[own], right[own])[:, : d - 1] / unit[own, None, None]
    gradient = gradient.copy()
    gradient[nodes[own]] += slopes.swapaxes(1, 2) @ tangents[own]
    return gradient
