"""Functions that are continuous across a seam in the mesh, but may have a kink there.

Each side of the seam gets its own copy of the nodes on it, so no fit or average reaches across.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.elements.space import Space
from kinsim.solvers.meshless.geometry.mesh import Mesh


def parted(mesh: Mesh, is_seam: Callable[[Indices, Indices], np.ndarray], weight: Array) -> Mesh:
    """`is_seam` judges pairs of neighbouring cells. The side of most `weight` keeps the node."""
    (count, d), size = mesh.position.shape, mesh.cells.size
    node = np.append(mesh.cells, mesh.facets)  # by slot, a corner of a cell or facet
    corners = np.array([np.delete(np.arange(d + 1), left) for left in range(d + 1)])
    slots = np.append(np.arange(size).reshape(-1, d + 1)[:, corners], np.arange(size, len(node)))
    sides: Indices = slots.reshape(-1, d)
    sides = np.take_along_axis(sides, node[sides].argsort(axis=1), axis=1)
    pairs = sides[np.lexsort(node[sides].T)].reshape(-1, 2, d)
    is_open = pairs[:, 1, 0] < size
    is_open[is_open] = is_seam(*(pairs[is_open, :, 0].T // (d + 1)))
    ends = pairs[~is_open, 0].ravel(), pairs[~is_open, 1].ravel()
    links = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(len(node),) * 2)
    copies, label = connected_components(links, directed=False)
    slot = np.unique(label, return_index=True)[1]
    order = np.argsort(-weight[slot // (d + 1)], kind="stable")
    kept = order[np.unique(node[slot[order]], return_index=True)[1]]
    order = np.append(kept, np.setdiff1d(np.arange(copies), kept))
    if copies == count:
        return mesh
    number = np.argsort(order)[label]
    cells, facets = number[:size].reshape(-1, d + 1), number[size:].reshape(-1, d)
    return replace(mesh, position=mesh.position[node[slot[order]]], cells=cells, facets=facets)


class SeamedSpace(Space):
    """On a seam, a mid-edge takes the mean of its sides' values, by the cells' `weight`."""

    def __init__(self, mesh: Mesh, sides: Space, weight: Array) -> None:
        super().__init__(mesh)
        self.sides = sides
        origin, share = np.empty(len(sides.position), np.intp), np.empty(len(sides.position))
        origin[sides.cells.points], share[sides.cells.points] = self.cells.points, weight[:, None]
        starts = np.arange(len(origin) + 1)
        self.to_sides = sparse.csr_array((np.ones(len(origin)), origin, starts))  # copies values
        self._copies = self.to_sides[: sides.count, : self.count]
        share[: sides.count] = np.arange(sides.count) < self.count  # A node keeps its own value.
        share /= np.bincount(origin, share)[origin]
        self._means = sparse.csr_array((share, origin, starts)).T

    def prepare(self) -> None:
        self.sides.prepare()

    def extend(self, values: Array) -> Array:
        extended = self._means @ self.sides.extend(self._copies @ values.reshape(self.count, -1))
        return np.asarray(extended.reshape(-1, *values.shape[1:]))

    def gather(self, loads: Array) -> Array:
        return np.asarray(self._copies.T @ self.sides.gather(self._means.T @ loads))

    def on_nodes(self, rows: sparse.csr_array) -> sparse.csr_array:
        return self.sides.on_nodes(sparse.csr_array(rows @ self._means)) @ self._copies
