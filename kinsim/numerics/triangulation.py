"""Simplices between the nodes of a cloud."""

import numpy as np
from scipy.spatial import Delaunay

from kinsim.numerics.arrays import Array, Indices


def simplices_of(position: Array, normal: Array) -> Indices:
    """Segments, triangles or tetrahedra, positively oriented, that leave holes empty."""
    points = (position - position.min(axis=0)) / np.ptp(position, axis=0).max()
    if points.shape[1] == 1:
        order = np.argsort(points[:, 0])
        simplices = np.column_stack([order[:-1], order[1:]])
    else:
        simplices = Delaunay(points).simplices
    edges = points[simplices[:, 1:]] - points[simplices[:, :1]]
    volume = np.linalg.det(edges)
    simplices[volume < 0, :2] = simplices[volume < 0, 1::-1]
    keep = np.abs(volume) > 1e-7 * np.linalg.norm(edges, axis=2).prod(axis=1)
    # A simplex in a hole has only boundary nodes, and the normal of one at least points at it.
    rim = np.flatnonzero(keep & np.asarray(normal.any(axis=1))[simplices].all(axis=1))
    towards = points[simplices[rim]].mean(axis=1, keepdims=True) - points[simplices[rim]]
    towards /= np.linalg.norm(towards, axis=2, keepdims=True)
    keep[rim] = ((towards * normal[simplices[rim]]).sum(axis=2) < 1e-9).all(axis=1)
    return np.asarray(simplices[keep])
