"""Where the solution is given: at the points of held facets, and at the case's `[[point]]`s."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.coverage import Coverage
from kinsim.solvers.meshless.equations.boundary import Patch
from kinsim.solvers.meshless.galerkin.physics import Physics


@dataclass(frozen=True)
class Grip:
    """The points that one entry holds, with its projectors and values added over their faces."""

    index: int
    points: Indices
    directions: Array
    values: Array


class Supports:
    def __init__(self, physics: Physics, coverage: Coverage, patches: list[Patch]) -> None:
        self.space, c = coverage.space, physics.components
        self.grips = list(_grips(physics, coverage, patches))
        self.points = np.unique(np.concatenate([np.empty(0, int), *(g.points for g in self.grips)]))
        self.free = np.tile(np.eye(c), (len(self.points), 1, 1))  # the projectors of those points
        self.given = np.zeros((len(self.space.position), c))
        # In each direction the first entry wins, but symmetry yields to any displacement.
        for grip in sorted(self.grips, key=lambda g: bool(patches[g.index].entry.symmetry)):
            rows = np.searchsorted(self.points, grip.points)
            free = self.free[rows]
            inverse, held = pseudo_inverse(free @ grip.directions @ free)
            miss = grip.values - times(grip.directions, self.given[grip.points])
            self.given[grip.points] += times(inverse, miss)
            self.free[rows] -= held

    def pin(self, node: int) -> None:
        row = np.searchsorted(self.points, node)
        self.points, self.free = np.insert(self.points, row, node), np.insert(self.free, row, 0, 0)

    def release(self, values: Array) -> Array:
        """Clear, in place, the held part of values at the nodes or at all points."""
        end = np.searchsorted(self.points, len(values))
        values[self.points[:end]] = times(self.free[:end], values[self.points[:end]])
        return values

    def extend(self, values: Array) -> Array:
        return self.release(self.space.extend(values))

    def gather(self, loads: Array) -> Array:
        """The transpose of `extend`, for values that are free. It changes `loads`."""
        return self.release(self.space.gather(self.release(loads)))


class PointSupports:
    """The conditions C u = g on the free values at the nodes, one for each held component."""

    def __init__(
        self, supports: Supports, held: list[tuple[int, sparse.csr_array, int, float]], start: Array
    ) -> None:
        """Each of `held` is a point's index, its weights, an axis and a value."""
        self.held, rows, misses = held, [], []
        for _, weights, axis, value in held:
            load = np.zeros_like(start)
            load[weights.indices, axis] = weights.data
            rows.append(sparse.csr_array(supports.gather(load).reshape(1, -1)))
            misses.append(value - (weights @ start)[0, axis])
        shape = 0, supports.space.count * start.shape[1]
        self.rows = sparse.vstack([sparse.csr_array(shape), *rows], "csr")
        self.columns = self.rows.T
        self.inverse = pseudo_inverse((self.rows @ self.columns).toarray()[None], 1e-12)[0][0]
        self.shift = self.columns @ (self.inverse @ misses)
        scale = max(np.abs(start).max(), *np.abs(misses), 0)
        for (index, *_), left in zip(held, self.rows @ self.shift - misses, strict=True):
            if abs(left) > 1e-6 * scale:
                raise CaseError(
                    f"point.{index}.displacement: another condition gives another value there; "
                    "make them agree, or remove one"
                )

    def forces(self, loads: Array) -> Array:
        """Those of the conditions that make up as much of the nodal `loads` as they can."""
        return np.asarray(self.inverse @ (self.rows @ loads.ravel()))

    def release(self, values: Array) -> Array:
        if self.held:
            values -= (self.columns @ self.forces(values)).reshape(values.shape)
        return values


def times(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("nij,nj->ni", matrices, vectors))


def pseudo_inverse(matrices: Array, least: float = 1e-6) -> tuple[Array, Array]:
    """Of symmetric matrices of about unit size, and the projectors on their ranges."""
    strength, directions = np.linalg.eigh(matrices)
    kept = directions * (strength > least)[:, None]
    transposed = directions.swapaxes(1, 2)
    return kept / np.maximum(strength, least)[:, None] @ transposed, kept @ transposed


def _grips(physics: Physics, coverage: Coverage, patches: list[Patch]) -> Iterator[Grip]:
    space, c = coverage.space, physics.components
    normal = simplex.quadratic_points(space.facets.k) @ space.mesh.normal
    # Across a hole that is narrower than a facet, the normals at an edge's ends may cancel.
    if (lost := np.linalg.norm(normal, axis=2) < 1e-6).any():
        normal[lost] = space.facets.straight_sizes[np.nonzero(lost)[0]]
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    for index, (patch, parts) in enumerate(zip(patches, coverage.parts, strict=True)):
        # The patch adds the nodes that an entry picks alone, such as a corner.
        facets = np.unique(parts.owner)
        points = np.append(space.facets.points[facets], patch.node)
        normals = np.concatenate([normal[facets].reshape(-1, space.dimension), patch.normal])
        if len(points) and (held := physics.held(patch.entry, space.position[points], normals)):
            own = held[0].any(axis=(1, 2))
            points, rows = np.unique(points[own], return_inverse=True)
            directions, values = np.zeros((len(points), c, c)), np.zeros((len(points), c))
            np.add.at(directions, rows, held[0][own])
            np.add.at(values, rows, times(*held)[own])
            yield Grip(index, points, directions, values)
