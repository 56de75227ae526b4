"""The points that carry unknowns: the cloud's nodes, and a ghost outside each derivative condition.

They are numbered free nodes first, then ghosts, then the nodes whose value is given. So the
unknowns are the leading columns of every operator.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.points import UNIT_BALL
from kinsim.solvers.meshless.stencils.basis import Operator
from kinsim.solvers.meshless.stencils.matrices import operator_matrices
from kinsim.solvers.meshless.stencils.schema import MAX_SIZE, Stencil, stencil_size

# In spacings. A larger weight shows a stencil that barely fixes its basis.
WILD_WEIGHT = 30
# A hair over one spacing, so that on a grid a ghost loses a tie for a stencil's last place.
_GHOST_REACH = 1.001
_DEEP = 2  # Nodes this many spacings inside, or more, have neighbours all round.


def orders_along(dimension: int, *axes: int) -> tuple[int, ...]:
    """The multi-index of the derivative along each of `axes` in turn."""
    return tuple(axes.count(axis) for axis in range(dimension))


def along(vectors: Array, slopes: list[sparse.csr_array]) -> sparse.csr_array:
    """The derivative along vectors given by (axis, node)."""
    return sum(sparse.diags_array(v) @ slope for v, slope in zip(vectors, slopes, strict=True))


def stencil_radius(stencil: Stencil, dimension: int) -> float:
    """In spacings."""
    return float((stencil_size(stencil, dimension) / UNIT_BALL[dimension]) ** (1 / dimension))


@dataclass
class Nodes:
    points: Array
    surface: Array  # the boundary nodes
    spacing: float
    grading: Array  # the local spacing at each of the cloud's nodes, over that
    index: NDArray[np.intp]  # of each of the cloud's nodes in `points`
    free: Indices  # the cloud's nodes that are unknown, in the order of `points`
    hosts: Indices  # the cloud's nodes that have a ghost, in the order of the ghosts
    stencil: Stencil
    seconds: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, cloud: Cloud, stencil: Stencil, given: NDArray[np.bool_]) -> "Nodes":
        middle = [(column.min() + column.max()) / 2 for column in cloud.position.T]
        scaled = (cloud.position - middle) / cloud.spacing
        free = np.flatnonzero(~given)
        free = free[_by_rows(scaled[free])]
        hosts = free[cloud.on_boundary[free]]
        ghosts = middle + cloud.spacing * _ghosts(scaled, cloud, hosts)
        index = np.empty(len(scaled), np.intp)
        index[free] = np.arange(len(free))
        index[given] = len(free) + len(hosts) + np.arange(len(scaled) - len(free))
        points = np.vstack([cloud.position[free], ghosts, cloud.position[given]])
        surface = cloud.position[cloud.on_boundary]
        grading = cloud.local_spacing / cloud.spacing
        return cls(points, surface, cloud.spacing, grading, index, free, hosts, stencil)

    @property
    def unknowns(self) -> int:
        return len(self.free) + len(self.hosts)

    def unknown_columns(self, components: int) -> Indices:
        """Their places among values by (component, point)."""
        return np.flatnonzero(np.indices((components, len(self.points)))[1] < self.unknowns)

    def matrices(self, centres: Indices, operators: Sequence[Operator]) -> list[sparse.csr_array]:
        """A row for each of these nodes and a column for each point, with lengths in spacings."""
        if not len(centres):
            return [sparse.csr_array((0, len(self.points))) for _ in operators]
        if self.stencil.size:
            return self._matrices(centres, operators, self.stencil)
        if self.points.shape[1] < 3:
            with contextlib.suppress(CaseError):
                return self._matrices(centres, operators, self.stencil)
        # Beside a flat face of a 3D grid, the default size spans too few layers for the degree.
        depth = cKDTree(self.surface).query(self.points[self.index[centres]])[0] / self.spacing
        layer = np.minimum((depth / self.grading[centres]).round(), _DEEP)
        parts = [self._widened(centres[layer == k], operators, k) for k in np.unique(layer)]
        back = np.argsort(np.argsort(layer, kind="stable"))
        return [sparse.vstack(rows, "csr")[back] for rows in zip(*parts, strict=True)]

    def slopes(self, centres: Indices) -> list[sparse.csr_array]:
        """The derivative along each axis."""
        dimension = self.points.shape[1]
        return self.matrices(centres, [{orders_along(dimension, k): 1.0} for k in range(dimension)])

    def _widened(
        self, centres: Indices, operators: Sequence[Operator], layer: float
    ) -> list[sparse.csr_array]:
        size = stencil_size(self.stencil, self.points.shape[1])
        found = None
        # Among ghosts in 3D the default size barely fixes the basis, and multigrid then diverges.
        among_ghosts = self.points.shape[1] == 3 and layer < _DEEP and len(self.hosts) > 0
        for factor in (1.6, 2.2, 3) if among_ghosts else (1, 1.6, 2.2, 3):
            wider = {"size": min(round(factor * size), len(self.points), MAX_SIZE)}
            with contextlib.suppress(CaseError):
                found = self._matrices(centres, operators, self.stencil.model_copy(update=wider))
                orders = (max(map(sum, operator)) for operator in operators)
                weights = (np.abs(m.data).reshape(len(centres), -1).max(axis=1) for m in found)
                local = (
                    w * self.grading[centres] ** k for w, k in zip(weights, orders, strict=True)
                )
                if max(w.max() for w in local) < WILD_WEIGHT:
                    break
        return found or self._matrices(centres, operators, self.stencil)

    def _matrices(
        self, centres: Indices, operators: Sequence[Operator], stencil: Stencil
    ) -> list[sparse.csr_array]:
        h = self.spacing
        scaled = [{p: c * h ** sum(p) for p, c in operator.items()} for operator in operators]
        found = operator_matrices(self.points, self.index[centres], stencil, scaled, h)
        for name in ("neighbour_seconds", "weight_seconds"):
            self.seconds[name] = self.seconds.get(name, 0.0) + getattr(found, name)
        known = {text[:30] for text in self.warnings}
        self.warnings += [text for text in found.warnings if text[:30] not in known]
        return found.matrices

    def bodies(self, operator: sparse.csr_array) -> Indices:
        """A label for each of the cloud's nodes, the same wherever the stencils connect them.

        The operator's rows are those of the free nodes.
        """
        size = len(self.points)
        starts = np.pad(operator.indptr, (0, size - operator.shape[0]), mode="edge")
        links = np.ones(len(operator.indices))
        graph = sparse.csr_array((links, operator.indices, starts), shape=(size, size))
        return connected_components(graph, directed=False)[1][self.index]


def _by_rows(points: Array) -> Indices:
    """An order that keeps neighbours close in memory, and lets Gauss-Seidel sweep the domain."""
    rank = np.zeros(len(points))
    for axis in range(points.shape[1] - 1, -1, -1):
        column = points[:, axis] - points[:, axis].min(initial=0)
        rank = rank * (column.max(initial=0) + 1) + (np.floor(column + 0.137) if axis else column)
    return np.argsort(rank)


def _ghosts(scaled: Array, cloud: Cloud, hosts: Indices) -> Array:
    """One spacing out along the normal, or less where a ghost would crowd another point.

    That happens in a re-entrant corner or a small hole. A point file may be graded, so its
    spacing is taken node by node.
    """
    if not len(hosts):
        return scaled[:0]
    start, normal = scaled[hosts], cloud.normal[hosts]
    reach = _GHOST_REACH * (cloud.local_spacing[hosts] / cloud.spacing)
    if cloud.from_file:
        tree = cKDTree(scaled, balanced_tree=False)
        reach = tree.query(start, min(cloud.dimension + 1, len(scaled)))[0][:, 1:].mean(axis=1)
    surface = scaled[cloud.on_boundary]
    for _ in range(8):
        ghosts = start + reach[:, None] * normal
        gap = cKDTree(np.vstack([surface, ghosts])).query(ghosts, 2)[0][:, 1]
        if not (crowded := gap < 0.4 * reach).any():
            break
        reach[crowded] *= 0.7
    return start + reach[:, None] * normal
