"""A continuous quadratic on each cell, from values at the nodes alone.

The *points* are the nodes and then the midpoints of the edges. With the gradients g at the ends of
an edge e = x_j − x_i, whose midpoint lies δ off the straight line, the value there is

    (u_i + u_j)/2 + (g_i − g_j)·e/8 + (g_i + g_j)·δ/2 + δ·(∇g_i + ∇g_j)·δ/4.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.extension import Extension
from kinsim.solvers.meshless.elements.gradients import gradient_matrix
from kinsim.solvers.meshless.geometry.mesh import Mesh


@dataclass(frozen=True)
class Elements:
    """The cells of a mesh, or its facets, each the image of a simplex under a quadratic map."""

    position: Array  # of all points
    points: Indices  # by (element, corner and then edge)
    curved: NDArray[np.bool_]
    k: int  # their own dimension
    sense: Array | None = None  # the outward normal of a facet that is a single node

    @cached_property
    def corners(self) -> Array:
        return self.position.take(self.points[:, : self.k + 1], axis=0)

    @cached_property
    def straight_sizes(self) -> Array:
        """As `sizes`, of the straight simplices between the corners."""
        size = self._measure(self.corners[:, 1:] - self.corners[:, :1])
        return size if self.sense is None else self.sense[:, 0]

    def _measure(self, tangents: Array) -> Array:
        measure = simplex.determinant if self.k == tangents.shape[-1] else simplex.area_vector
        return measure(tangents) / math.factorial(self.k)

    def places(self, owner: Indices, at: Array) -> Array:
        """Of barycentric points, given by (owner or all, point)."""
        if not self.curved[owner].any():
            return blend(at, self.corners.take(owner, axis=0))
        points = self.position.take(self.points[owner], axis=0)
        return points[:, :1] + blend(simplex.quadratics(at), points - points[:, :1])

    def sizes(self, owner: Indices, at: Array) -> Array:
        """The volume that a cell would have if it were mapped throughout as at these points.

        For a facet it is the area as a vector, which points outward.
        """
        size = np.repeat(self.straight_sizes[owner, None], at.shape[1], axis=1)
        if len(curved := np.flatnonzero(self.curved[owner])):
            offsets = self.position[self.points[owner[curved]]] - self.corners[owner[curved], :1]
            # The tangents are linear, so their values at the corners give them everywhere.
            ends = simplex.slopes(np.eye(self.k + 1)) @ offsets[:, None]
            tangents = blend(at if len(at) == 1 else at[curved], ends.reshape(*ends.shape[:2], -1))
            size[curved] = self._measure(tangents.reshape(*tangents.shape[:2], *ends.shape[2:]))
        return size


def blend(shares: Array, values: Array) -> Array:
    """`shares @ values`, as one product if all elements have the same shares."""
    if len(shares) != 1:
        return shares @ values
    count, each, width = values.shape
    spread = shares[0].T[:, None, :, None] * np.eye(width)[:, None]
    blended = values.reshape(count, each * width) @ spread.reshape(
        each * width, shares.shape[1] * width
    )
    return np.asarray(blended.reshape(count, shares.shape[1], width))


class Space:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh, nodes = mesh, mesh.position
        self.count, self.dimension = count, d = nodes.shape
        ends = edge_ends(mesh.cells)
        # A sparse matrix sorts by counting, several times as fast as `np.unique`.
        table = sparse.csr_array(
            (np.ones(ends[0].size, bool), tuple(e.ravel() for e in ends)), (count, count)
        )
        table.data = np.arange(table.nnz)
        first, second = (
            np.repeat(np.arange(count), np.diff(table.indptr)),
            table.indices.astype(np.intp),
        )
        self.edges, cell_edges = (
            (first, second),
            table[ends[0].ravel(), ends[1].ravel()].reshape(ends[0].shape),
        )
        facet_edges = np.searchsorted(first * count + second, edge_keys(mesh.facets, count))
        self.bulge = np.zeros((len(first), d))
        self.bulge[facet_edges] = mesh.bulge
        bent = np.zeros(len(first), bool)
        bent[facet_edges] = mesh.bulge.any(axis=2)
        self.position = np.concatenate(
            [nodes, (nodes.take(first, 0) + nodes.take(second, 0)) / 2 + self.bulge]
        )

        def elements(corners: Indices, own: Indices, sense: Array | None = None) -> Elements:
            points, curved = np.hstack([corners, count + own]), np.asarray(bent[own].any(axis=1))
            return Elements(self.position, points, curved, corners.shape[1] - 1, sense)

        self.cells = elements(mesh.cells, cell_edges)
        self.facets = elements(mesh.facets, facet_edges, mesh.normal if d == 1 else None)

    @cached_property
    def neighbours(self) -> sparse.csr_array:
        """Each node is among its own."""
        columns, starts, _ = self.pattern
        return sparse.csr_array((np.ones(len(columns)), columns, starts))

    @cached_property
    def pattern(self) -> tuple[Indices, Indices, Indices]:
        """The columns and row starts of a matrix that joins neighbours, and its entries' order.

        They are given for each edge upward, then downward, and then for each node.
        """
        (first, second), nodes = self.edges, np.arange(self.count)
        pairs = np.concatenate([first, second, nodes]), np.concatenate([second, first, nodes])
        matrix = sparse.csr_array((np.arange(len(pairs[0])), pairs))
        return matrix.indices, matrix.indptr, matrix.data

    @cached_property
    def _gradient(self) -> sparse.csr_array:
        return gradient_matrix(self.mesh.position, self.neighbours)

    @cached_property
    def _bends(self) -> sparse.csr_array | None:
        """What δ adds to the values at the midpoints, from the gradients by (axis, node)."""
        if not self.cells.curved.any():
            return None
        bent = np.flatnonzero(self.bulge.any(axis=1))
        both = self._on_slopes(bent, self.bulge[bent], self.bulge[bent])
        slope = both @ self._gradient / 4
        return both / 2 + sparse.hstack(
            [sparse.diags_array(x) @ slope for x in self.bulge.T], "csr"
        )

    def _on_slopes(self, edges: Indices, first: Array, second: Array) -> sparse.csr_array:
        """A row for every edge. Those of `edges` take these vectors times their ends' gradients."""
        size, d = self.bulge.shape
        columns = np.transpose(self.edges)[edges, None] + self.count * np.arange(d)[:, None]
        starts = np.cumsum(np.bincount(edges + 1, minlength=size + 1)) * 2 * d
        entries = np.stack([first, second], axis=2).ravel(), columns.ravel(), starts
        return sparse.csr_array(entries, shape=(size, d * self.count))

    @cached_property
    def _extension(self) -> Extension:
        return Extension(self.position, self.edges, self.pattern, self._gradient, self._bends)

    def prepare(self) -> None:
        """Do now what the first `extend` or `gather` would."""
        _ = self._extension

    def gradient(self, values: Array) -> Array:
        """By (node, ..., axis)."""
        slopes = self._gradient @ values.reshape(self.count, -1)
        return np.moveaxis(slopes.reshape(self.dimension, *values.shape), 0, -1)

    def extend(self, values: Array) -> Array:
        """From the nodes to all points."""
        flat = values.reshape(self.count, -1)
        if flat.shape[1] > 3:  # Each width is compiled apart.
            extended = np.column_stack([self.extend(column) for column in flat.T])
        else:
            extended = self._extension.extend(flat)
        return extended.reshape(-1, *values.shape[1:])

    def gather(self, loads: Array) -> Array:
        """The transpose of `extend`: loads at the nodes that do the same work."""
        nodal = self._extension.gather(np.ascontiguousarray(loads).reshape(len(loads), -1))
        return nodal.reshape(-1, *loads.shape[1:])

    def on_nodes(self, rows: sparse.csr_array) -> sparse.csr_array:
        """A matrix that acts on all points, as one that acts on the nodes."""
        middle, ends = rows[:, self.count :], np.transpose(self.edges)
        used = np.unique(middle.indices)
        along = (self.position[ends[used, 1]] - self.position[ends[used, 0]]) / 8
        slopes = middle @ self._on_slopes(used, along, -along)
        if self._bends is not None:
            slopes += middle @ self._bends
        return self.on_linear_nodes(rows) + slopes @ self._gradient

    def on_linear_nodes(self, rows: sparse.csr_array) -> sparse.csr_array:
        """The same, if each midpoint had the mean of its edge's ends."""
        ends = np.transpose(self.edges)
        entries = np.full(ends.size, 0.5), ends.ravel(), np.arange(0, ends.size + 1, 2)
        means = sparse.csr_array(entries, shape=(len(ends), self.count))
        return rows[:, : self.count] + rows[:, self.count :] @ means

    def weights_at(self, place: Array) -> Array | None:
        """What gives the value there from those at all points, or None if it is outside."""
        low, high = self._bounds
        near = np.flatnonzero(((low <= place) & (place <= high)).all(axis=1))
        if not len(near):
            return None
        offsets = self.position[self.cells.points[near]] - place
        at = np.full((len(near), self.dimension + 1), 1 / (self.dimension + 1))
        for _ in range(6):  # Newton's method, which a straight cell ends in one step
            inverse = np.linalg.pinv(simplex.slopes(at) @ offsets)
            step = -(simplex.quadratics(at)[:, None] @ offsets @ inverse)[:, 0]
            at = np.clip(at + np.column_stack([-step.sum(axis=1), step]), -1, 2)
            at[:, 0] = 1 - at[:, 1:].sum(axis=1)
        at = np.maximum(at, 0)
        shares = simplex.quadratics(at / at.sum(axis=1, keepdims=True))
        miss = np.linalg.norm((shares[:, None] @ offsets)[:, 0], axis=1)
        best = miss.argmin()
        # A point of the true boundary may lie just outside the parabola that stands for it.
        bulge = self.bulge[self.cells.points[near, self.dimension + 1 :] - self.count]
        if miss[best] > 1e-4 * (high - low)[near[best]].max() + 0.2 * np.abs(bulge).max():
            return None
        weights = np.zeros(len(self.position))
        weights[self.cells.points[near[best]]] = shares[best]
        return weights

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        corners = self.cells.corners.swapaxes(0, 1).copy()
        low, high = corners.min(axis=0), corners.max(axis=0)
        margin = (high - low).max(axis=1, keepdims=True) / 4
        return low - margin, high + margin


def edge_ends(simplices: Indices) -> tuple[Indices, Indices]:
    """The lower and the higher node of each edge of each simplex."""
    first, second = (simplices.take(end, axis=1) for end in simplex.edges(simplices.shape[1] - 1))
    return np.minimum(first, second), np.maximum(first, second)


def edge_keys(simplices: Indices, count: int) -> Indices:
    low, high = edge_ends(simplices)
    return np.asarray(low.astype(np.intp) * count + high)
