"""The faces of a point file, which gives a corner one normal though it has several sides."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.cloud import Faces

_IN_PLANE = 0.1  # The sine of the angle at which a point may lie off a tangent plane.
_SAME_FACE = np.cos(np.radians(40))
_PROBE = 0.01  # Of the way to the neighbour.


def faces_of(position: Array, normal: Array) -> Faces:
    """A node in the planes of flat neighbours that face different ways takes their normals.

    Any other boundary node keeps its own.
    """
    node = np.flatnonzero(normal.any(axis=1))
    points, own = position[node], normal[node]
    rows, normals, probes = np.arange(len(node)), own, points
    if position.shape[1] > 1 and len(node) > 2 * position.shape[1]:
        corner, side = _sides(points, own)
        plain = np.setdiff1d(rows, corner)
        rows, normals = np.append(plain, corner), own[np.append(plain, side)]
        probes = points[rows] + _PROBE * (points[np.append(plain, side)] - points[rows])
    order = np.argsort(rows, kind="stable")
    return Faces(node[rows[order]], normals[order], np.full(len(rows), -1), probes[order])


def _sides(points: Array, normal: Array) -> tuple[Indices, Indices]:
    """Each corner, once for each of its faces, and a neighbour on that face."""
    dimension = points.shape[1]
    count = min({2: 12, 3: 48}[dimension] + 1, len(points))
    distance, near = (found[:, 1:] for found in KDTree(points).query(points, count))
    offsets = points[near] - points[:, None]
    slack = np.minimum(_IN_PLANE * distance, distance[:, :1] / 4)
    flat = _surrounded(offsets, normal, np.abs(np.einsum("nki,ni->nk", offsets, normal)) < slack)
    open_ = ~flat[:, None] & flat[near] & (np.abs((offsets * normal[near]).sum(axis=2)) < slack)
    corners, sides = [], []
    for _ in range(dimension):
        rows = np.flatnonzero(open_.any(axis=1))
        side = near[rows, open_[rows].argmax(axis=1)]
        open_[rows] &= np.einsum("nki,ni->nk", normal[near[rows]], normal[side]) < _SAME_FACE
        corners.append(rows)
        sides.append(side)
    corner, side = np.concatenate(corners), np.concatenate(sides)
    several = np.isin(corner, corners[1])
    return corner[several], side[several]


def _surrounded(offsets: Array, normal: Array, in_plane: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether the neighbours in a node's tangent plane lie all round it, as within a face."""
    if normal.shape[1] == 2:
        along = in_plane * np.einsum("nki,ni->nk", offsets, normal[:, ::-1] * [1, -1])
        return np.asarray((along.min(axis=1) < 0) & (along.max(axis=1) > 0))
    first = np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)])
    tangents = np.array([first, np.cross(normal, first)])
    angle = np.arctan2(*np.einsum("nki,ani->ank", offsets, tangents))
    some = np.take_along_axis(angle, in_plane.argmax(axis=1)[:, None], axis=1)
    angle = np.sort(np.where(in_plane, angle, some), axis=1)
    return np.asarray(np.diff(angle, append=angle[:, :1] + 2 * np.pi).max(axis=1) < 0.95 * np.pi)


def facing_inward(position: Array, normal: Array) -> Indices:
    """The boundary nodes whose normal points at the inner nodes beside them."""
    on_boundary = normal.any(axis=1)
    node, inner = np.flatnonzero(on_boundary), position[~on_boundary]
    nearest = [*range(1, min(position.shape[1], len(inner)) + 1)]
    distance, near = KDTree(inner).query(position[node], nearest)
    cosines = np.einsum("nki,ni->nk", inner[near] - position[node, None], normal[node]) / distance
    return node[cosines.min(axis=1) > 0.5]
