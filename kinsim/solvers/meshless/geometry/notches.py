"""Re-entrant corners, and a polygon of nodes around each in the plane."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, cKDTree

from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.triangulation import in_unit_cube, is_flat
from kinsim.solvers.meshless.geometry.cloud import Cloud

_LEAST_TURN = 0.2  # The sine of the angle. A flatter corner is hardly singular.
# In local spacings: the radius of a polygon, and the least on whose rim the stencils are accurate.
_WIDEST, _NARROWEST = 10.3, 4.3


def reentrant(cloud: Cloud) -> Indices:
    """The nodes at which one face runs out over another. In 3D they line the concave edges."""
    faces, found = cloud.faces, []
    along = faces.probe - cloud.position[faces.node]
    for gap in range(1, cloud.dimension + 1):
        a = np.flatnonzero(faces.node[gap:] == faces.node[:-gap])
        height = (along[a] * faces.normal[a + gap]).sum(axis=1)
        found.append(faces.node[a[height > _LEAST_TURN * np.linalg.norm(along[a], axis=1)]])
    if cloud.from_file and not cloud.own_cells and len(faces.node) > 2 * cloud.dimension:
        found.append(_beside_a_corner(cloud))
    return np.unique(np.concatenate(found))


def _beside_a_corner(cloud: Cloud) -> Indices:
    """A point file need not have a point on the corner: two neighbours then lean together."""
    faces, points = cloud.faces, cloud.position[cloud.faces.node]
    distance, near = cKDTree(points).query(points, [*range(2, 2 * cloud.dimension)])
    rise = np.einsum("nki,ni->nk", points[near] - points[:, None], faces.normal)
    turn = np.einsum("nki,ni->nk", faces.normal[near], faces.normal)
    leaning = (rise > _LEAST_TURN * distance) & (np.abs(turn) < 0.75)
    plain = np.bincount(faces.node)[faces.node] == 1
    return np.asarray(faces.node[plain & (leaning & plain[near]).any(axis=1)])


@dataclass(frozen=True)
class Notch:
    """Triangles around one corner, or around several that lie close together."""

    corners: Indices
    triangles: Indices  # by (triangle, vertex)
    # The rim as pairs of nodes, with the inside on their left: in the body, and on its surface.
    cut: Indices
    surface: Indices


def notches(cloud: Cloud, held: NDArray[np.bool_]) -> Iterator[Notch]:
    """No polygon reaches a `held` node, so a corner beside one has none."""
    corners = reentrant(cloud)
    if not len(corners):
        return
    points = (cloud.position - cloud.position[corners[0]]) / cloud.spacing
    room = cKDTree(points[held]).query(points[corners])[0]
    local = cloud.local_spacing[corners] / cloud.spacing
    radii = np.minimum(room - local, _WIDEST * local)
    fits = radii > _NARROWEST * local
    corners, radii, coarsest = corners[fits], radii[fits], local.max()
    tree = cKDTree(points[corners])
    close = sparse.csr_array(tree.sparse_distance_matrix(tree, 2 * _NARROWEST * coarsest))
    count, labels = connected_components(close, directed=False)
    everything = cKDTree(points)
    for label in range(count):
        own = labels == label
        others = cKDTree(points[corners[~own]]).query(points[corners[own]])[0]
        reach = np.minimum(radii[own], others - _NARROWEST * coarsest)
        inside, around = (
            np.unique(np.concatenate(everything.query_ball_point(points[corners[own]], radius)))
            for radius in (reach, reach + 4 * coarsest)
        )
        simplices = around[_triangles(points[around], cloud.normal[around])]
        triangles = simplices[np.isin(simplices, inside).all(axis=1)]
        rim, outer = _rim(triangles, len(points)), _rim(simplices, len(points))
        on_surface = np.isin(rim @ [len(points), 1], outer @ [len(points), 1])
        on_surface &= cloud.on_boundary[rim].all(axis=1)
        yield Notch(corners[own], triangles, rim[~on_surface], rim[on_surface])


def _triangles(position: Array, normal: Array) -> Indices:
    """Anticlockwise, and in the body. Stored results depend on how SciPy breaks a grid's ties."""
    points = in_unit_cube(position)
    triangles = Delaunay(points).simplices
    triangles = triangles[~is_flat(points[triangles])]
    towards = points[triangles].mean(axis=1, keepdims=True) - points[triangles]
    facing = (towards * normal[triangles]).sum(axis=2) >= 1e-9 * np.linalg.norm(towards, axis=2)
    return np.asarray(triangles[~(normal[triangles].any(axis=2).all(axis=1) & facing.any(axis=1))])


def _rim(triangles: Indices, nodes: int) -> Indices:
    edges = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    return np.asarray(edges[~np.isin(edges @ [nodes, 1], edges @ [1, nodes])])
