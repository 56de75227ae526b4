"""The forces of a displacement, with a pressure at the nodes where λ alone would lock.

The pressure p stands for λ₁ div u, with λ₁ the stiff part of λ. With Q p the linear function that
fits p best around each node, and S the square of what that leaves, it obeys

    Qᵀ (div u − Q p / λ₁) − S p / μ = 0.
"""

import math

import numpy as np
from scipy import sparse

from kinsim.compiled.halves import over_entries
from kinsim.numerics.arrays import Array
from kinsim.numerics.sparse_products import Rows
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.integration import Parts, Samples, integrate
from kinsim.solvers.meshless.elements.space import Space
from kinsim.solvers.meshless.galerkin.materials import Materials
from kinsim.solvers.meshless.galerkin.physics import stiff_part
from kinsim.solvers.meshless.galerkin.strain import Strain

_LOCKING = 3.0  # The λ/μ above which there is a pressure: ν = 0.375, except in plane stress.


class Stiffness:
    """It has `cell_moduli` at once, which is all that a preconditioner needs, and forces once it is
    assembled.
    """

    def __init__(self, materials: Materials) -> None:
        self.materials, self.space, self.physics = materials, materials.space, materials.physics
        self._lam, self._mu = self.physics.moduli(materials.places)
        self.has_pressure = bool((self._lam > _LOCKING * self._mu).any())
        wanted = range(1 if self.physics.components == 1 else 2 + self.has_pressure)
        self._masses, means = zip(*map(self._weighted, wanted), strict=True)
        self.cell_moduli = means[:2]  # μ, and the λ that the pressure leaves

    def assemble(self) -> None:
        space, matrices = self.materials.sides, self._masses
        self.strain = Strain(space)
        starts = self.strain.stars.starts  # A node itself costs about half as much as its points.
        self._costs = starts + np.linspace(0, starts[-1] // 2, len(starts)).astype(starts.dtype)
        if self.physics.coefficients:
            inverse = self.strain.inverse_factors
            matrices = tuple(inverse @ mass @ inverse.swapaxes(1, 2) for mass in matrices)
        self.moduli = np.stack(matrices[:2], axis=1)
        self._dilation, self._fitted = np.zeros((2, space.count, space.dimension + 1))
        if self.has_pressure:
            self._prepare_pressure(matrices[2], self._lam, self._mu)

    def forces(self, values: Array, pressure: Array) -> tuple[Array, Array]:
        """At all points, and what is left of the pressure's equation. `pressure` may be empty."""
        values, d = self.materials.on_sides(values), self.space.dimension
        given, opposite = pressure[:, None], -pressure[:, None]

        def of(nodes: slice) -> tuple[Array, Array]:
            rows, rest = slice(nodes.start * (d + 1), nodes.stop * (d + 1)), np.zeros_like(given)
            if self.has_pressure:
                self._fit.multiply_rows(given, self._fitted.reshape(-1, 1), rows)
            forces = self.strain.forces(nodes, values, self.moduli, self._fitted, self._dilation)
            if self.has_pressure:
                self._compliance.multiply_rows(opposite, rest, nodes)
                self._fit.add_transposed_rows(self._dilation.reshape(-1, 1), rest, rows)
            return forces, rest

        (forces, rest), *others = over_entries(of, self._costs, d * values.shape[1])
        for other_forces, other_rest in others:
            forces += other_forces
            rest += other_rest
        return self.materials.joined(forces), rest[:, 0]

    def _coefficient(self, which: int, points: Array) -> Array:
        """μ, the rest of λ, or 1/λ₁."""
        lam, mu = self.physics.moduli(points)
        if which == 0 or not self.has_pressure:
            return (mu, lam)[which]
        return lam - stiff_part(lam, mu) if which == 1 else 1 / stiff_part(lam, mu)

    def _weighted(self, which: int) -> tuple[Array, Array]:
        """A coefficient c as ∫φ c q qᵀ at each node (c I if constant), and its mean by cell."""
        space, d = self.materials.sides, self.space.dimension
        if not self.physics.coefficients:
            value = self._coefficient(which, space.position[:1])
            return value * np.eye(d + 1)[None], value

        def moments(samples: Samples, values: Array) -> Array:
            corners = space.position[space.mesh.cells[samples.owner]]
            q = np.ones((*corners.shape[:2], values.shape[1], d + 1))
            q[..., 1:] = samples.place.reshape(len(q), 1, -1, d) - corners[:, :, None]
            weight = (samples.at * values[..., :1] * samples.weight[..., None]).swapaxes(1, 2)
            return np.asarray((q * weight[..., None]).swapaxes(2, 3) @ q)

        def coefficient(samples: Samples) -> Array:
            """Beside λ, which may be zero, μ sets the scale of what counts as resolved."""
            wanted = (which, 0) if which == 1 else (which,)
            return np.column_stack([self._coefficient(k, samples.place) for k in wanted])

        def uniform(samples: Samples) -> Array:
            return central[samples.owner].repeat(samples.weight.shape[1])

        central, at_seam = self._coefficient(which, self.materials.centres), self.materials.at_seam
        formulas, cells = self.physics.coefficients if which < 2 else [], Parts.whole(space.cells)
        found = [
            integrate(space.cells, values, bounded, cells[own], moments)
            for own, values, bounded in ((~at_seam, coefficient, formulas), (at_seam, uniform, []))
            if own.any()
        ]
        nodes = np.concatenate([space.mesh.cells[part.owner].ravel() for part in found])
        columns = np.concatenate([part.value.reshape(-1, (d + 1) ** 2) for part in found])
        mass = np.column_stack([np.bincount(nodes, column, space.count) for column in columns.T])
        return np.asarray(mass, float).reshape(-1, d + 1, d + 1), central

    def _prepare_pressure(self, compliance: Array, lam: Array, mu: Array) -> None:
        """The fit is taken on straight cells, where it is exact for a linear pressure."""
        space, d = self.materials.sides, self.space.dimension
        count = space.count
        nodes = space.mesh.position - space.mesh.position.min(axis=0)
        corners = nodes[space.mesh.cells]
        volume = simplex.determinant(corners[:, 1:] - corners[:, :1]) / math.factorial(d)
        mass = _hat_mass(space, volume, np.ones(count))
        rows = np.repeat(np.arange(count), np.diff(mass.indptr))
        moments = np.column_stack([mass.data, *(_hat_mass(space, volume, x).data for x in nodes.T)])
        moments[:, 1:] -= mass.data[:, None] * nodes[rows]  # ∫φ_i q φ_j
        q = np.column_stack([np.ones(len(rows)), nodes[mass.indices] - nodes[rows]])
        # In the functions that are orthonormal on the true cells, the normal matrix is nearly I.
        moments, q = (
            np.einsum("nij,nj->ni", self.strain.inverse_factors[rows], a) for a in (moments, q)
        )
        by_node = moments[..., None], np.arange(len(rows)), mass.indptr
        normal = (sparse.bsr_array(by_node) @ q).reshape(count, d + 1, d + 1)
        fit = np.einsum("nij,nj->ni", np.linalg.inv(normal)[rows], moments)
        weighted = np.einsum("nij,nj->ni", np.broadcast_to(compliance, normal.shape)[rows], fit)

        def stacked(entries: Array) -> sparse.csr_array:
            return sparse.bsr_array((entries[..., None], mass.indices, mass.indptr)).tocsr()

        fitting = stacked(fit)
        whole = fitting.T.tocsr() @ stacked(weighted - moments / mu[rows, None])
        whole += _hat_mass(space, volume, 1 / mu)
        self._fit, self._compliance = Rows.of(fitting), Rows.of(whole)
        soft = 2 * mu + lam - stiff_part(lam, mu)
        self.pressure_diagonal = whole.diagonal() + 1.5 * mass.sum(axis=1) / soft


def _hat_mass(space: Space, volume: Array, weight: Array) -> sparse.csr_array:
    """∫ w φ_i φ_j, with w linear in each cell. Its pattern does not depend on w."""
    cells, count, d = space.mesh.cells, space.count, space.dimension
    own, scale = weight[cells], volume[:, None] / ((d + 1) * (d + 2) * (d + 3))
    total, (first, second) = own.sum(axis=1, keepdims=True), simplex.edges(d)
    pairs = scale * (total + own[:, first] + own[:, second])
    off = np.bincount(space.cells.points[:, d + 1 :].ravel() - count, pairs.ravel())
    diagonal = np.bincount(cells.ravel(), (2 * scale * (total + 2 * own)).ravel())
    indices, starts, order = space.pattern
    return sparse.csr_array((np.concatenate([off, off, diagonal])[order], indices, starts))
