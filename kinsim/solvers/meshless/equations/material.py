"""Hooke's law σ = λ tr(ε) I + 2μ ε, with tension positive, and the data of div σ + f = 0."""

from collections.abc import Callable, Sequence

import numpy as np

from kinsim.case.expression import Formula
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.formulas import EXACT, Datum, at, derivative_at
from kinsim.solvers.meshless.schema import Elasticity


class Material:
    def __init__(self, table: Elasticity) -> None:
        self.table, young, nu = table, table.young, table.poisson_ratio
        self.mu = young / (2 * (1 + nu))
        self.lam = young * nu / (1 - nu**2 if table.plane == "stress" else (1 + nu) * (1 - 2 * nu))

    def stress(self, gradient: Array) -> Array:
        """From ∂u_i/∂x_j by (node, i, j)."""
        dilation = np.trace(gradient, axis1=1, axis2=2)[:, None, None] * np.eye(gradient.shape[1])
        return self.lam * dilation + self.mu * (gradient + gradient.transpose(0, 2, 1))

    def von_mises(self, stress: Array) -> Array:
        dimension, full = stress.shape[1], np.zeros((len(stress), 3, 3))
        full[:, :dimension, :dimension] = stress
        if self.table.plane == "strain":
            full[:, 2, 2] = self.table.poisson_ratio * (stress[:, 0, 0] + stress[:, 1, 1])
        full -= np.trace(full, axis1=1, axis2=2)[:, None, None] / 3 * np.eye(3)
        return np.sqrt(1.5) * np.linalg.norm(full, axis=(1, 2))

    def exact(self, points: Array) -> Array:
        assert self.table.exact
        return np.column_stack([at(formula, points) for formula in self.table.exact])

    def displacement(self, data: Sequence[Datum], points: Array) -> Array:
        return _vector(data, points, lambda: self.exact(points))

    def traction(self, data: Sequence[Datum], points: Array, normal: Array) -> Array:
        def derived() -> Array:
            axes, exact = range(points.shape[1]), self.table.exact or []
            gradient = np.array([[derivative_at(u, points, [j]) for j in axes] for u in exact])
            return np.einsum("nij,nj->ni", self.stress(gradient.transpose(2, 0, 1)), normal)

        return _vector(data, points, derived)

    def body_force(self, points: Array) -> Array:
        def derived() -> Array:
            axes, u = range(points.shape[1]), self.table.exact or []
            laplacian = [derivative_at(u[i], points, *((j, j) for j in axes)) for i in axes]
            grad_div = [sum(derivative_at(u[j], points, (i, j)) for j in axes) for i in axes]
            return -(self.mu * np.array(laplacian) + (self.lam + self.mu) * np.array(grad_div)).T

        if self.table.body_force is None and self.table.exact is None:
            return np.zeros_like(points)
        return _vector(self.table.body_force or [EXACT], points, derived)


def _vector(data: Sequence[Datum], points: Array, derived: Callable[[], Array]) -> Array:
    values = derived() if EXACT in data else np.empty_like(points)
    for axis, datum in enumerate(data):
        if isinstance(datum, Formula):
            values[:, axis] = at(datum, points)
    return values
