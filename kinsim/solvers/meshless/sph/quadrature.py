"""Nodal volumes V and boundary weights Γ: ∫f = Σ V f, and ∮f n = Σ Γ f.

A boundary node owns half of the way to each next one, to a depth of half a spacing, less the part
that a corner cuts off. The inner nodes share the rest evenly. On each body Σ Γ = 0 and
Σ Γ xᵀ = (Σ V) I hold to rounding, without which no gradient can be compatible at the boundary.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.shapes.ellipse import Ellipse
from kinsim.solvers.meshless.sph.bins import neighbours, sort_into_bins

_BODY_REACH = 3.0  # spacings within which nodes are of one body


@dataclass(frozen=True)
class Quadrature:
    """In the region's local coordinates."""

    position: Array
    spacing: float
    inner: np.ndarray
    volume: Array
    boundary_weight: Array  # Γ by (node, axis)
    face_length: Array  # for each row of the cloud's faces
    share: Array  # of a full turn about each node that lies in the domain
    body: Indices  # the label of each node's connected part

    def norm(self, defect: Array) -> float:
        """√(Σ V |∇*1|²) over the inner nodes. In the plane it has no unit."""
        return float(np.einsum("i,ia,ia", self.volume * self.inner, defect, defect) ** 0.5)

    def binned(self, support: float) -> tuple["Quadrature", Indices]:
        """With the nodes in an order that keeps neighbours in the cache, and that order."""
        order = sort_into_bins(self.position, support * self.spacing).order
        by_node = ("position", "inner", "volume", "boundary_weight", "share", "body")
        return replace(self, **{name: getattr(self, name)[order] for name in by_node}), order

    def for_shifting(self, gradient: str = "r1") -> "Quadrature":
        """Boundary nodes count twice, or they could not hold the shifted nodes off the wall.

        R0 and SPH do not make up for the missing half of a support there, so they need three times.
        """
        times = 3 if gradient in ("r0", "sph") else 2
        return self.with_volumes(np.where(self.inner, 1, times) * self.volume)

    def with_volumes(self, volume: Array) -> "Quadrature":
        """In these proportions. Each body keeps its area."""
        shrink = np.bincount(self.body, self.volume) / np.bincount(self.body, volume)
        return replace(self, volume=volume * shrink[self.body])


def quadrature_of(cloud: Cloud, region: Region) -> Quadrature:
    position, h, faces = region.to_local(cloud.position), cloud.spacing / region.scale, cloud.faces
    count, inner = len(position), ~cloud.on_boundary
    along = region.to_local(faces.probe) - position[faces.node]
    along *= (np.bincount(faces.node)[faces.node] > 1)[:, None]
    points, body = position[faces.node], _bodies(position, h)
    is_oval = [isinstance(solid, Ellipse) for solid in region.solids]
    length = _face_lengths(points, faces.normal, along, h, 0.4 * np.take(is_oval, faces.shape))
    share = _corner_shares(faces.node, faces.normal, along)
    volume = np.zeros(count)
    for label in range(body.max() + 1):
        rows, inside = body[faces.node] == label, inner & (body == label)
        length[rows], area = _closed(position[faces.node[rows]], faces.normal[rows], length[rows])
        rim = share[rows] * length[rows] * h / 2
        if not (inside.any() and area > rim.sum() and (length[rows] > 0).all()):
            raise CaseError("cloud.count: a part of the domain has too few nodes inside; raise it")
        volume += np.bincount(faces.node[rows], rim, count)
        volume[inside] = (area - rim.sum()) / inside.sum()
    weight = np.array([np.bincount(faces.node, length * n, count) for n in faces.normal.T], float)
    turn = np.ones(count)
    turn[faces.node] = share / 2
    return Quadrature(position, h, inner, volume, weight.T.copy(), length, turn, body)


def _face_lengths(points: Array, normal: Array, along: Array, h: float, uneven: Array) -> Array:
    """Half the chords to the next nodes of the same curve. `along` leaves a corner."""
    _, near = KDTree(points).query(points, min(16, len(points)))
    chord = points[near] - points[:, None]
    distance, tangent = np.linalg.norm(chord, axis=2), normal[:, ::-1] * [-1, 1]
    # On a line or a circle, a chord is square to the sum of the normals at its ends. On an
    # ellipse it nearly is: the miss is small beside the turn.
    skew = np.abs(np.einsum("ika,ika->ik", chord, normal[near] + normal[:, None]))
    turn = np.linalg.norm(normal[near] - normal[:, None], axis=2)
    alike = (skew <= (1e-4 + uneven[:, None] * turn) * distance) & (
        np.einsum("ika,ia->ik", normal[near], normal) > 0.6
    )
    length = np.zeros(len(points))
    for way in (tangent, -tangent):
        ahead = alike & (np.einsum("ika,ia->ik", chord, way) > 1e-6 * h)
        step = np.where(ahead, distance, np.inf).min(axis=1)
        exists = np.einsum("ia,ia->i", along, way) > -1e-4 * h
        length += exists * np.where(step < 2 * h, step, h) / 2
    return length


def _corner_shares(node: Indices, normal: Array, along: Array) -> Array:
    """For each face, the inner angle at its node over π. A corner's two rows are adjacent."""
    share, first = np.ones(len(node)), np.flatnonzero(node[1:] == node[:-1])
    turn = np.arccos(np.clip((normal[first] * normal[first + 1]).sum(axis=1), -1, 1)) / np.pi
    convex = (along[first] * normal[first + 1]).sum(axis=1) < 0
    share[first] = share[first + 1] = np.maximum(np.where(convex, 1 - turn, 1 + turn), 0.1)
    return share


def _closed(points: Array, normal: Array, length: Array) -> tuple[Array, float]:
    """The nearest lengths for which the divergence theorem holds for linear fields; the area."""
    (x, y), (nx, ny) = (points - points.mean(axis=0)).T if len(points) else points.T, normal.T
    conditions = np.array([nx, ny, nx * y, ny * x, nx * x - ny * y]) * length
    change = np.linalg.lstsq(conditions, -conditions.sum(axis=1), rcond=1e-10)[0]
    length = length * (1 + change)
    return length, float(length @ (nx * x + ny * y)) / 2


def _bodies(position: Array, h: float) -> Indices:
    order = sort_into_bins(position, _BODY_REACH * h).order  # for the cache
    i, j = neighbours(position[order], np.full(len(position), _BODY_REACH * h))
    ends = np.searchsorted(i, np.arange(len(position) + 1))
    graph = sparse.csr_array((np.ones(len(j)), j, ends), shape=(len(position),) * 2)
    # Every link goes both ways, and strong components need no transpose.
    return np.asarray(connected_components(graph, connection="strong")[1][np.argsort(order)])
