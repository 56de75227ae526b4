"""Simplices between the nodes of a cloud, and the facets that bound them."""

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array, Indices

# By dimension: the side opposite each vertex of a positively oriented simplex, facing outward.
SIDES = {
    1: [[1], [0]],
    2: [[1, 2], [2, 0], [0, 1]],
    3: [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]],
}


def simplices_of(position: Array, normal: Array) -> Indices:
    """Segments, triangles or tetrahedra, positively oriented, that leave holes empty."""
    from kinsim.numerics.delaunay import delaunay  # It loads the compiler.

    points = in_unit_cube(position)
    simplices = delaunay(points)[0]
    rim = np.flatnonzero(np.asarray(normal.any(axis=1))[simplices].all(axis=1))
    corners = points[simplices[rim]]
    return np.delete(simplices, rim[is_flat(corners) | outside(corners.mean(1), points, normal)], 0)


def in_unit_cube(position: Array) -> Array:
    columns = np.array(position.T, order="C")
    columns -= columns.min(axis=1, keepdims=True)
    return np.ascontiguousarray(columns.T / columns.max())


def is_flat(corners: Array) -> np.ndarray:
    """For simplices by (simplex, vertex, axis)."""
    edges = corners[:, 1:] - corners[:, :1]
    return np.asarray(np.abs(np.linalg.det(edges)) <= 1e-7 * np.linalg.norm(edges, axis=2).prod(1))


def outside(places: Array, position: Array, normal: Array) -> np.ndarray:
    """Whether the nearest boundary nodes face each place, weighted much as by their solid angle."""
    nodes = np.flatnonzero(normal.any(axis=1))
    if not len(places):
        return np.zeros(0, bool)
    count = min(len(nodes), (2, 4, 10)[position.shape[1] - 1])
    distance, near = KDTree(position[nodes]).query(places, [*range(1, count + 1)])
    heights = ((places[:, None] - position[nodes[near]]) * normal[nodes[near]]).sum(axis=2)
    return np.asarray((heights / np.maximum(distance, 1e-30) ** 3).sum(axis=1) > 0)


def sides_of(simplices: Indices) -> Indices:
    dimension = simplices.shape[1] - 1
    return simplices[:, SIDES[dimension]].reshape(-1, dimension)


def unshared(sides: Indices) -> Indices:
    """The sides that occur once, and so bound the simplices."""
    ranked = np.sort(sides, axis=1).astype(np.int64)
    head = ranked[:, 0] * 2**31 + ranked[:, -1]
    order = np.lexsort((ranked[:, 1], head)) if sides.shape[1] == 3 else np.argsort(head)
    differs = np.ones(len(sides) + 1, bool)
    differs[1:-1] = np.diff(ranked[order], axis=0).any(axis=1)
    return sides[order[differs[:-1] & differs[1:]]]


def outward(corners: Array) -> Array:
    """The unit normals of facets by (facet, vertex, axis), in 2D or 3D."""
    edges = corners[:, 1:] - corners[:, :1]
    edges /= np.abs(edges).max(initial=1e-300)
    out = np.cross(*edges.swapaxes(0, 1)) if edges.shape[1] == 2 else edges[:, 0, ::-1] * [1, -1]
    return np.asarray(out / np.maximum(np.linalg.norm(out, axis=1, keepdims=True), 1e-300))
