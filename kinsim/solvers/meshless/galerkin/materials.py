"""Jumps in the coefficients. The cells are cut along them, and the solution may kink there."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.gradients import gradient_matrix
from kinsim.solvers.meshless.elements.refinement import cut
from kinsim.solvers.meshless.elements.seams import SeamedSpace, parted
from kinsim.solvers.meshless.elements.space import Space, edge_keys
from kinsim.solvers.meshless.formulas import as_tuple
from kinsim.solvers.meshless.galerkin.physics import Physics
from kinsim.solvers.meshless.geometry.mesh import Mesh

_JUMP = 0.02  # The least relative change that counts as one.
_NEAREST_CUT = 0.01  # of an edge
_STEPS = 12  # along an edge; a layer that falls between them is missed
_MOST_MISPLACED = 0.02


def cut_at_jumps(mesh: Mesh, physics: Physics, most_nodes: int) -> Mesh:
    """A round cuts each edge once, so a thin layer takes several."""
    for _ in range(3 if physics.coefficients else 0):
        nodes = mesh.position
        keys, first = np.unique(edge_keys(mesh.cells, len(nodes)), return_index=True)
        pairs = np.column_stack(np.divmod(keys, len(nodes)))
        centres = nodes[mesh.cells[first // simplex.edges(nodes.shape[1]).shape[1]]].mean(axis=1)
        # Just inside a cell, since rounding would decide on an edge that lies in the interface.
        start, stop = nodes[pairs.T] + 1e-6 * (centres - nodes[pairs.T])
        steps = np.linspace(1.1 * _NEAREST_CUT, 1 - 1.1 * _NEAREST_CUT, _STEPS + 1)
        fractions = np.full(len(keys), np.nan)
        for a, b in pairwise(steps):
            found = _jump_between(physics, start + a * (stop - start), start + b * (stop - start))
            fractions = np.fmin(fractions, a + (b - a) * found)
        crossed = np.flatnonzero(np.isfinite(fractions))
        if not 0 < len(crossed) <= most_nodes - len(nodes):
            break
        mesh = cut(mesh, pairs[crossed], fractions[crossed], _NEAREST_CUT)
    return mesh


def _levels(physics: Physics, points: Array) -> Array:
    lam, mu = physics.moduli(points)
    return np.log([mu, lam + 2 * mu])


def _jump_between(physics: Physics, start: Array, stop: Array) -> Array:
    """How far along each segment it is, or NaN. Halving makes a smooth change vanish."""
    found, rows, at = np.full(len(start), np.nan), np.arange(len(start)), np.zeros(len(start))
    low, high = _levels(physics, start), _levels(physics, stop)
    for step in 0.5 ** np.arange(1, 25):
        kept = np.abs(high - low).max(axis=0) > _JUMP
        rows, at, low, high = rows[kept], at[kept], low[:, kept], high[:, kept]
        if not len(rows):
            break
        middle = _levels(physics, start[rows] + (at + step)[:, None] * (stop[rows] - start[rows]))
        is_later = np.abs(high - middle).max(axis=0) > np.abs(middle - low).max(axis=0)
        low, high = np.where(is_later, middle, low), np.where(is_later, high, middle)
        at += step * is_later
    found[rows] = at
    return found


class Materials:
    """`space` is continuous. `sides` has its nodes, and then their copies on the seams.

    A cell `at_seam` takes the coefficients of its centre, since a curved interface leaves slivers
    of the other material in it. `places` says where each node of `sides` takes its own.
    """

    def __init__(self, space: Space, physics: Physics) -> None:
        self.space = self.sides = space
        mesh, self.physics = space.mesh, physics
        self.places, self.at_seam = mesh.position, np.zeros(len(mesh.cells), bool)
        if not physics.coefficients:
            return
        self.centres = centres = mesh.position[mesh.cells].mean(axis=1)

        def is_seam(first: Indices, second: Indices) -> np.ndarray:
            return np.asarray(np.isfinite(_jump_between(physics, centres[first], centres[second])))

        mu = physics.moduli(centres)[1]
        if (split := parted(mesh, is_seam, mu)) is not mesh:
            self.sides = Space(split)
            self.space = SeamedSpace(mesh, self.sides, mu)
            on_seam = np.isin(mesh.cells, mesh.cells[split.cells >= space.count])
            self.at_seam, self.places = np.asarray(on_seam.any(axis=1)), split.position.copy()
            self.places[split.cells[on_seam]] = centres[np.nonzero(on_seam)[0]]

    def on_sides(self, values: Array) -> Array:
        """From values at all points."""
        return self.space.to_sides @ values if isinstance(self.space, SeamedSpace) else values

    def gradient(self, values: Array) -> Array:
        """At the nodes of `sides`. Cuts leave slivers, so a fit on a seam starts from two rings."""
        sides, slopes = self.sides, self.sides.gradient(values)
        if sides is not self.space:
            on_seam = (self.places != sides.mesh.position).any(axis=1)
            ring = sides.neighbours
            rings = ring + sparse.diags_array(on_seam.astype(float)) @ ring @ ring
            wide = gradient_matrix(sides.mesh.position, sparse.csr_array(rings)) @ values
            slopes[on_seam] = np.moveaxis(wide.reshape(-1, *values.shape), 0, -1)[on_seam]
        return slopes

    def joined(self, forces: Array) -> Array:
        """The transpose of `on_sides`."""
        return self.space.to_sides.T @ forces if isinstance(self.space, SeamedSpace) else forces

    def warnings(self) -> list[str]:
        """Of a share of ∫c or ∫1/c that lies in cells of another material, by random samples."""
        if not self.physics.coefficients:
            return []
        corners = self.space.position[self.space.mesh.cells]
        shape = len(corners), max(2, 200_000 // len(corners))
        at = np.random.default_rng(0).dirichlet(np.ones(corners.shape[1]), shape)
        points = (at @ corners).reshape(-1, self.space.dimension)
        true = self.physics.moduli(points)[1].reshape(shape)
        taken = self.physics.moduli(self.centres)[1][:, None]
        volume = simplex.determinant(corners[:, 1:] - corners[:, :1])[:, None]
        for power in (1, -1):
            misplaced = volume * np.abs(true**power - taken**power)
            misplaced *= np.abs(np.log(true / taken)) > 0.5
            if misplaced.sum() > _MOST_MISPLACED * (volume * true**power).sum():
                return [
                    f"{self.physics.coefficients[0].key}: the cells do not follow its change near "
                    f"{as_tuple(points[misplaced.argmax()])}, so the result may be wrong; raise "
                    "cloud.count, or grade the cloud toward it"
                ]
        return []
