"""Cells between the nodes of a cloud, and the facets that bound them."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.region import Region

# The vertices of the facet opposite each vertex of a cell, in outward order.
_SIDES = {
    1: [[1], [0]],
    2: [[1, 2], [2, 0], [0, 1]],
    3: [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]],
}


@dataclass(frozen=True)
class Mesh:
    position: Array  # by (node, axis), as in the cloud
    cells: Indices  # by (cell, vertex); positively oriented simplices that use every node
    # By (facet, vertex). In 2D the body is on the left of a → b; in 3D (b − a)×(c − a) is outward.
    facets: Indices
    faces: Indices  # by (facet, vertex): the row of `cloud.faces` of the facet's smooth piece
    normal: Array  # by (facet, vertex, axis): that piece's outward normal
    # By (facet, edge, axis): from the edge's straight midpoint to the true boundary. The edges are
    # in the order of itertools.combinations.
    bulge: Array


def mesh_of(cloud: Cloud, region: Region | None) -> Mesh:
    position, d, count = cloud.position, cloud.dimension, len(cloud.position)
    points = (position - position.min(axis=0)) / np.ptp(position, axis=0).max()
    if d == 1:
        order = np.argsort(points[:, 0])
        cells = np.column_stack([order[:-1], order[1:]])
    else:
        far = np.array(list(itertools.product((-3.0, 4.0), repeat=d)))
        cells = Delaunay(np.vstack([points, far]) @ (np.eye(d) - 1e-4)).simplices
        cells = cells[(cells < count).all(axis=1)].astype(np.intp)
    flip = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
    cells[flip, :2] = cells[flip, 1::-1]
    keep = np.ones(len(cells), bool)
    rim = np.flatnonzero(cloud.on_boundary[cells].all(axis=1))
    middle = position[cells[rim]].mean(axis=1)
    if region:
        keep[rim] = region.inside(region.to_local(middle))
    else:
        towards = middle[:, None] - position[cells[rim]]
        keep[rim] = ((towards * cloud.normal[cells[rim]]).sum(axis=2) < 0).all(axis=1)
    cells = cells[keep]
    sides = cells[:, _SIDES[d]].reshape(-1, d)
    sides = sides[cloud.on_boundary[sides].all(axis=1)]
    _, first, times = np.unique(np.sort(sides), axis=0, return_index=True, return_counts=True)
    facets = sides[first[times == 1]]
    start = np.searchsorted(cloud.faces.node, facets)
    stop = np.searchsorted(cloud.faces.node, facets, "right")
    rows = np.minimum(start[..., None] + np.arange((stop - start).max()), stop[..., None] - 1)
    edges = points[facets[:, 1:]] - points[facets[:, :1]]
    if d > 1:
        out = np.cross(edges[:, 0], edges[:, 1]) if d == 3 else edges[:, 0, ::-1] * [1, -1]
        best = np.einsum("fvki,fi->fvk", cloud.faces.normal[rows], out).argmax(axis=2)
        start = np.take_along_axis(rows, best[..., None], 2)[..., 0]
    normal = cloud.faces.normal[start]
    a, b = np.triu_indices(d, 1)
    e = position[facets[:, b]] - position[facets[:, a]]
    na, nb = normal[:, a], normal[:, b]
    bulge = ((e * nb).sum(2, keepdims=True) * nb - (e * na).sum(2, keepdims=True) * na) / 8
    keys = np.sort(np.stack([facets[:, a], facets[:, b]], 2)) @ [count, 1]
    _, edge = np.unique(keys.ravel(), return_inverse=True)
    shared, flat = np.zeros((len(edge), d)), bulge.reshape(-1, d)
    order = np.argsort(np.linalg.norm(flat, axis=1))
    shared[edge[order]] = flat[order]
    return Mesh(position, cells, facets, start, normal, shared[edge].reshape(bulge.shape))
