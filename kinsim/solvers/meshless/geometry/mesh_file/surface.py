"""The smooth pieces of a mesh's boundary, and their normals at its nodes.

Neighbouring facets are one piece unless they meet at a crease, or one of them is part of a plane
that the other leaves. So a flat side keeps its exact normal up to its rim.
"""

import numpy as np
from numpy.typing import NDArray

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.cloud import Faces
from kinsim.solvers.meshless.geometry.mesh_file.body import Body, joined, refuse, set_numbers
from kinsim.solvers.meshless.geometry.points import lengths

_CREASE = {"linear": np.cos(np.radians(35)), "quadratic": np.cos(np.radians(20))}
_COPLANAR = 1e-4  # in radians; it allows for coordinates in single precision
_PROBE = 0.01  # Of the way to the opposite side of the facet.
_PINCH = (
    "is not manifold: the boundary touches itself",
    "join the parts along a whole side there, or part them",
)


def surface_of(body: Body, label: Indices) -> tuple[Faces, Indices, Array]:
    """The faces, their row at each (facet, vertex), and the normal at each node.

    Facets that differ in `label` never share a row, but on a smooth piece they share the normal.
    """
    facets, d = body.facets, body.position.shape[1]
    tangents = _tangents(body.position[facets], body.bulge)
    weighted = _normals(body, tangents)
    fan = _fans(body, _unit(weighted)) if d > 1 else np.arange(len(facets))
    fan_normal = _unit(_sums(fan, weighted.reshape(-1, d)))
    key = np.column_stack([facets.ravel(), fan, np.repeat(label, d)])
    _, first, rows = np.unique(key, axis=0, return_index=True, return_inverse=True)
    node, normal = facets.ravel()[first].astype(np.intp), fan_normal[fan[first]]
    along = tangents.sum(axis=2).reshape(-1, d)[first] / max(d - 1, 1)
    along -= (along * normal).sum(axis=1, keepdims=True) * normal
    is_corner = np.bincount(node)[node] > 1
    probe = body.position[node] + _PROBE * along * is_corner[:, None]

    outward = np.zeros_like(body.position)
    np.add.at(outward, facets.ravel()[np.unique(fan, return_index=True)[1]], fan_normal)
    is_tip = lengths(outward[node]) < 1e-6  # of a crack, whose two normals cancel
    outward[node[is_tip]] = along[is_tip]
    outward[node] = _unit(outward[node])
    return Faces(node, normal, np.full(len(node), -1), probe), rows.reshape(-1, d), outward


def plane_normals(body: Body) -> Array:
    """By facet, as if none were curved."""
    tangents = _tangents(body.position[body.facets], 0 * body.bulge)
    return _unit(_normals(body, tangents)[:, 0])


def _tangents(corners: Array, bulge: Array) -> Array:
    """By (facet, vertex, edge, axis): along the edges to the following vertices, in turn."""
    d = corners.shape[1]
    tangents = np.zeros((len(corners), d, d - 1, d))
    for edge, (a, b) in enumerate(zip(*np.triu_indices(d, 1), strict=True)):
        for start, end in ((a, b), (b, a)):
            chord = corners[:, end] - corners[:, start]
            tangents[:, start, (end - start) % d - 1] = chord + 4 * bulge[:, edge]
    return tangents


def _normals(body: Body, tangents: Array) -> Array:
    """By (facet, vertex). Short edges weigh more, so that sums are exact on circles and spheres."""
    d = body.position.shape[1]
    if d == 1:
        return np.where(body.cells[body.owner, 1:] == body.facets, 1.0, -1.0)[..., None]
    size = lengths(tangents)[..., None]
    scaled = tangents / size * (size.mean() / size)
    if d == 2:
        return np.asarray(scaled[:, :, 0, ::-1] * [[1, -1], [-1, 1]])
    return np.cross(scaled[:, :, 0], scaled[:, :, 1])


def _fans(body: Body, normal: Array) -> Indices:
    """A label for each (facet, vertex), the same for those at one node on one smooth piece."""
    d, node = body.facets.shape[1], body.facets.ravel()
    a, b = _hinges(body)
    left, right = a[:, 0] // d, b[:, 0] // d
    plane = plane_normals(body)
    coplanar = lengths(plane[left] - plane[right]) < _COPLANAR
    patch = joined(len(plane), left[coplanar], right[coplanar])
    # A strip of a faceted cylinder is flat too, but has no node within it.
    within = ~np.isin(body.facets, node[a[~coplanar]])
    in_plane = np.isin(patch, patch[within.any(axis=1)])
    normal = normal.reshape(-1, d)
    cosine = (normal[a] * normal[b]).sum(axis=2).min(axis=1)
    smooth: NDArray[np.bool_] = cosine > _CREASE["quadratic" if body.middles.size else "linear"]
    smooth &= coplanar | ~(in_plane[left] | in_plane[right])
    return joined(len(node), a[smooth], b[smooth])


def _hinges(body: Body) -> tuple[Indices, Indices]:
    """Where two facets meet: the nodes that they share, as indices into (facet, vertex) of each."""
    count, d = body.facets.shape
    node = body.facets.ravel()
    local = [[0], [1]] if d == 2 else [[0, 1], [1, 2], [2, 0]]
    ends = (d * np.arange(count)[:, None, None] + local).reshape(-1, d - 1)
    ends = np.take_along_axis(ends, node[ends].argsort(axis=1), 1)
    numbers = set_numbers(node[ends])
    if (crowded := np.bincount(numbers)[numbers] != 2).any():
        refuse(body.position[node[ends[crowded][:1]]], *_PINCH)
    order = np.argsort(numbers, kind="stable")
    a, b = ends[order[::2]], ends[order[1::2]]
    rings = np.bincount(node[np.unique(joined(len(node), a, b), return_index=True)[1]])
    if (rings > 1).any():
        refuse(body.position[np.flatnonzero(rings > 1), None], *_PINCH)
    return a, b


def _sums(label: Indices, vectors: Array) -> Array:
    return np.column_stack([np.bincount(label, column) for column in vectors.T])


def _unit(vectors: Array) -> Array:
    return vectors / lengths(vectors)[..., None]
