"""A field on a cloud, between its nodes: the quadratics on the cells, or a higher local fit."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from kinsim.case.expression import Formula
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.interpolant import Interpolant, Reading, UnreadableError, weighted_sum
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.clipping import clipped, grazed_across_seams, holds_at
from kinsim.solvers.meshless.elements.integration import Parts, Samples
from kinsim.solvers.meshless.elements.space import Space
from kinsim.solvers.meshless.equations.boundary import holds
from kinsim.solvers.meshless.formulas import AXES, as_tuple, extent
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.mesh import mesh_of
from kinsim.solvers.meshless.geometry.region import Region

_AT_ONCE = 4096  # parts
_REACH = 4  # spacings, from a point to the nodes that give its value
_MOST_GAIN = 20.0  # The sum of a fit's absolute weights, by which it may amplify the nodes' errors.


class CloudInterpolant(Interpolant):
    """It builds no cells until a probe needs them. `degree` is that of the solver's polynomials."""

    def __init__(
        self, cloud: Cloud, region: Region | None, degree: int = 2, space: Space | None = None
    ) -> None:
        self._cloud, self._region, self._degree, self._given = cloud, region, degree, space
        self.coordinates = AXES[: cloud.dimension]

    @cached_property
    def _space(self) -> Space:
        return self._given or Space(mesh_of(self._cloud, self._region))

    def at(self, point: Array) -> Reading:
        self._require_cells(near=point)
        if (weights := self._space.weights_at(point)) is None:
            nodes = self._cloud.position
            nearest = nodes[np.linalg.norm(nodes - point, axis=1).argmin()]
            raise UnreadableError(
                f"{as_tuple(point)} is outside the domain; move it in (the nearest node is at "
                f"{as_tuple(nearest)})"
            )
        for degree in range(self._degree, 2, -1):
            if (fitted := self._fit(point, np.flatnonzero(weights), degree)) is not None:
                return weighted_sum(fitted)
        return weighted_sum(self._space.gather(weights))

    def fourier_weights(self, mode: int) -> tuple[Array, Array]:
        space = self._space
        length, widest = (
            np.ptp(space.position),
            np.ptp(space.position[space.mesh.cells], axis=1).max(),
        )
        if 2 * mode * widest >= length:
            most = math.ceil(length / (2 * widest)) - 1
            raise UnreadableError(f"the nodes resolve the modes up to {most}; raise cloud.count")
        parts = [Parts.whole(space.cells).split(8)]
        cosine = self._weights(parts, lambda x: np.cos(2 * np.pi * mode / length * x[:, 0]))
        sine = self._weights(parts, lambda x: np.sin(2 * np.pi * mode / length * x[:, 0]))
        size = self.integral_weights(None).sum()
        return cosine / size, sine / size

    def integral_weights(self, where: Formula | None) -> Array:
        self._require_cells()
        cells = self._space.cells
        parts = list(clipped(cells, where)) if where else [Parts.whole(cells)]
        # Rounding leaves slivers of a test that holds only on the boundary.
        is_empty = sum(own.share.sum() for own in parts) < 1e-13 * len(cells.points)
        return self._weights([] if is_empty else parts, lambda x: np.ones(len(x)))

    def survey(self, where: Formula | None) -> Callable[[Array], Array] | None:
        """The nodes, the cut, and the cells around an inner extreme, where no jump can ring."""
        space, nodes = self._space, self._space.mesh.position
        held = np.arange(space.count)
        on_cut = sparse.csr_array((0, len(space.position)))
        if where:
            groups = list(clipped(space.cells, where))
            kept = ~grazed_across_seams(space.mesh, groups)
            held = np.unique(space.mesh.cells[kept])
            held = held[holds(where, nodes, 1e-11 * extent(nodes))[held]]
            pieces = [own[np.flatnonzero(kept[own.owner])] for own in groups[1:]]
            pieces = [own for own in pieces if len(own)]
            on_cut = sparse.vstack([on_cut, *(self._rows(p.owner, p.corners) for p in pieces)])
        if not len(held) and not on_cut.shape[0]:
            return None

        def read(values: Array) -> Array:
            found, everywhere = values[held], space.extend(values)
            extremes = held[[found.argmin(), found.argmax()]] if len(held) else held
            around = self._around(np.setdiff1d(extremes, space.mesh.facets), where)
            return np.concatenate([found, on_cut @ everywhere, around @ everywhere])

        return read

    def _require_cells(self, near: Array | None = None) -> None:
        """Cells that miss the boundary may bridge a gap, or leave out some of the domain."""
        flaws = self._space.position[self._space.mesh.flaws]
        if near is not None:
            flaws = flaws[np.linalg.norm(flaws - near, axis=1) < _REACH * self._cloud.spacing]
        if len(flaws):
            raise UnreadableError(
                f"the nodes do not resolve the boundary at {as_tuple(flaws[0])}; take more there"
            )

    def _around(self, nodes: Indices, where: Formula | None) -> sparse.csr_array:
        cells = self._space.cells
        owner = np.flatnonzero(np.isin(self._space.mesh.cells, nodes).any(axis=1))
        lattice = simplex.lattice(cells.k, 8)[None]
        rows = self._rows(owner, lattice)
        return rows[holds_at(cells, where, owner, lattice).ravel()] if where else rows

    def _rows(self, owner: Indices, at: Array) -> sparse.csr_array:
        """From the values at all points of the space to those at barycentric points."""
        points = self._space.cells.points[owner, None]
        shares, columns = np.broadcast_arrays(simplex.quadratics(at), points)
        starts = np.arange(0, shares.size + 1, shares.shape[2])
        shape = len(starts) - 1, len(self._space.position)
        return sparse.csr_array((shares.ravel(), columns.ravel(), starts), shape=shape)

    def _weights(self, groups: Iterable[Parts], factor: Callable[[Array], Array]) -> Array:
        """Of the integral of the field times `factor`."""
        cells, loads = self._space.cells, np.zeros(len(self._space.position))
        for parts in groups:
            for first in range(0, len(parts), _AT_ONCE):
                samples = Samples.of(cells, parts[first : first + _AT_ONCE])
                values = factor(samples.place).reshape(*samples.weight.shape, 1)
                own = samples.against_quadratics(values)[..., 0]
                np.add.at(loads, cells.points[samples.owner], own)
        return self._space.gather(loads)

    def _fit(self, point: Array, cell: Indices, degree: int) -> Array | None:
        """Weights that interpolate with r³ and polynomials, or None if the nodes are too few.

        The nodes are the nearest along the cells' edges, so none lies across a slit.
        """
        space, nodes = self._space, self._space.mesh.position
        every = itertools.product(range(degree + 1), repeat=space.dimension)
        powers = np.array([own for own in every if sum(own) <= degree])
        first, second = space.edges
        # The point joins the graph as one more node, tied to the corners of its cell.
        middles = cell[cell >= space.count] - space.count
        corners = np.unique(np.r_[cell[cell < space.count], first[middles], second[middles]])
        starts, stops = np.r_[first, corners], np.r_[second, np.full(len(corners), space.count)]
        ends = np.array([starts, stops], np.int32)  # SciPy 1.13's search takes no wider indices
        lengths = np.linalg.norm(np.subtract(*np.vstack([nodes, point])[ends]), axis=1)
        graph = sparse.csr_array((lengths + 1e-300, tuple(ends)), shape=(space.count + 1,) * 2)
        way = dijkstra(graph, directed=False, indices=space.count)[:-1]
        near = np.argsort(way, kind="stable")[: min(2 * len(powers) + 1, np.isfinite(way).sum())]
        offsets = (nodes[near] - point) / way[near].max()
        monomials = (offsets[:, None] ** powers).prod(axis=2)
        if np.linalg.matrix_rank(monomials, rtol=1e-9) < len(powers):
            return None
        zeros = np.zeros((len(powers),) * 2)
        matrix = np.block([[cdist(offsets, offsets) ** 3, monomials], [monomials.T, zeros]])
        wanted = np.r_[np.linalg.norm(offsets, axis=1) ** 3, ~powers.any(axis=1)]
        weights = np.zeros(space.count)
        weights[near] = np.linalg.lstsq(matrix, wanted, rcond=1e-15)[0][: len(near)]
        return weights if np.abs(weights).sum() < _MOST_GAIN else None
