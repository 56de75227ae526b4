"""The nodes of a refined mesh as a cloud, on the true boundary and with new cells.

Halving alone leaves poor cells in 3D. It also keeps a coarse facet's parabola, whose curvature is
wrong, and the stress at a hole follows the curvature.
"""

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.cloud import Cloud, Faces
from kinsim.solvers.meshless.geometry.mesh import Mesh
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.skin import Skin

_LEAST_DEPTH = 0.4  # of an inner node, in spacings


def cloud_of(finer: Mesh, cloud: Cloud, region: Region) -> Cloud:
    """It starts with the nodes of `cloud`."""
    old, pieces = len(cloud.position), Skin(cloud, region).piece
    facet, corner = np.nonzero(finer.facets >= old)
    node, row = finer.facets[facet, corner], finer.faces[facet, corner]
    keys = np.column_stack([node, pieces[row], cloud.faces.shape[row]])
    keys, first = np.unique(keys, axis=0, return_index=True)
    (node, piece, shape), facet, corner = keys.T, facet[first], corner[first]
    points, normal = region.to_local(finer.position), finer.normal[facet, corner]
    _settle(points, node, piece, normal, region)
    # Where faces meet, each is probed a little way into its facet.
    step = 0.01 * (points[finer.facets[facet]].mean(axis=1) - points[node])
    probe = points[node] + step * (np.bincount(node)[node] > 1)[:, None]
    _settle(probe, np.arange(len(probe)), piece, normal.copy(), region)
    outward = np.zeros_like(points)
    np.add.at(outward, node, normal)
    outward[node] /= np.linalg.norm(outward[node], axis=1, keepdims=True)
    outward[:old] = cloud.normal
    position = finer.position.copy()
    position[node] += region.scale * (points - region.to_local(finer.position))[node]
    spacing = KDTree(points).query(points, [cloud.dimension + 1])[0][:, 0]
    kept = outward.any(axis=1) | (np.arange(len(points)) < old)
    kept[~kept] = region.inside(points[~kept]) & (
        region.depth(points[~kept], spacing[~kept]) > _LEAST_DEPTH * spacing[~kept]
    )
    added: tuple[np.ndarray, ...] = (
        (np.cumsum(kept) - 1)[node],
        normal,
        shape,
        region.to_world(probe),
    )
    columns = zip(vars(cloud.faces).values(), added, strict=True)
    faces = Faces(*(np.concatenate(column) for column in columns))
    grading = spacing[kept] * region.scale / cloud.spacing
    return Cloud(position[kept], outward[kept], faces, cloud.spacing, grading=grading)


def _settle(points: Array, node: Indices, piece: Indices, normal: Array, region: Region) -> None:
    """Move each node onto all its pieces by Newton's method, and update their normals."""
    own, label = np.unique(node, return_inverse=True)
    curved = [k for k in np.unique(piece) if np.isfinite(region.surfaces[k].radius)]
    for _ in range(4 if curved else 0):
        offset, d = np.zeros(len(node)), points.shape[1]
        for index in curved:
            on, surface = piece == index, region.surfaces[index]
            direction = surface.direction(points[node[on]])
            sign = np.sign((direction * normal[on]).sum(axis=1))
            normal[on] = sign[:, None] * direction
            offset[on] = sign * surface.offset(points[node[on]])
        matrix, miss = np.zeros((len(own), d, d)), np.zeros((len(own), d, 1))
        np.add.at(matrix, label, normal[:, :, None] * normal[:, None])
        np.add.at(miss, label, (normal * offset[:, None])[..., None])
        points[own] -= (np.linalg.pinv(matrix, 1e-6) @ miss)[..., 0]
