"""Functions that are continuous across a seam in the mesh, but may have a kink there.

Each side of the seam gets its own copy of the nodes on it, so no fit or average reaches across.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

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
        origin, self._weight = np.empty(len(sides.position), np.intp), np.empty(len(sides.position))
        origin[sides.cells.points] = self.cells.points
        self._weight[sides.cells.points] = weight[:, None]
        entries = np.ones(len(origin)), origin, np.arange(len(origin) + 1)
        self.to_sides = sparse.csr_array(entries)  # copies the values at all points

    @cached_property
    def _gradient(self) -> sparse.csr_array:
        rows = np.arange(self.count) + self.sides.count * np.arange(self.dimension)[:, None]
        return self.sides._gradient[rows.ravel()] @ self.to_sides[: self.sides.count, : self.count]

    @cached_property
    def _midpoints(self) -> sparse.csr_array:
        sides, copies = self.sides, self.to_sides[: self.sides.count, : self.count]
        on_seam = copies.sum(axis=0) > 1
        near = on_seam[self.edges[0]] | on_seam[self.edges[1]]
        rows = (sparse.diags_array(self._weight) @ self.to_sides).T.tocsr()[self.count :]
        own = sides.on_nodes(sparse.diags_array(near / rows.sum(axis=1), format="csr") @ rows)
        own = own @ copies
        own.resize(len(near), (self.dimension + 1) * self.count)
        return sparse.diags_array(1.0 - near, format="csr") @ super()._midpoints + own
