"""Hooke's law σ = λ tr(ε) I + 2μ ε, with tension positive, and the data of div σ + f = 0."""

from collections.abc import Callable, Sequence

import numpy as np

from kinsim.case.expression import Formula
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.equations.coefficients import (
    gradient_of,
    positive_values,
    require,
    values_of,
)
from kinsim.solvers.meshless.formulas import EXACT, FREE, at, derivative_at
from kinsim.solvers.meshless.schema import Boundary, Elasticity, Point


class Material:
    """Points and vectors are by (point, axis), and gradients ∂u_i/∂x_j by (point, i, j)."""

    def __init__(self, table: Elasticity) -> None:
        self.table = table
        self.varies = isinstance(table.young, Formula) or isinstance(table.poisson_ratio, Formula)

    def _ratio(self, points: Array) -> Array:
        ratio, is_plate = self.table.poisson_ratio, self.table.plane == "stress"
        nu = values_of(ratio, points)
        valid = (nu > -1) & (nu <= 0.5 if is_plate else nu < 0.5)
        require(ratio, points, valid, f"above -1 and {'at most' if is_plate else 'below'} 0.5")
        return nu

    def moduli(self, points: Array) -> tuple[Array, Array]:
        """λ and μ."""
        young, nu = positive_values(self.table.young, points), self._ratio(points)
        divisor = 1 - nu**2 if self.table.plane == "stress" else (1 + nu) * (1 - 2 * nu)
        return young * nu / divisor, young / (2 * (1 + nu))

    def moduli_gradients(self, points: Array) -> tuple[Array, Array]:
        """∇λ and ∇μ, from μ = E / (2 + 2ν) and λ = 2μν / (1 − ν) in a plate, or else / (1 − 2ν)."""
        nu, mu = self._ratio(points)[:, None], self.moduli(points)[1][:, None]
        of_nu = gradient_of(self.table.poisson_ratio, points)
        of_mu = (gradient_of(self.table.young, points) / 2 - mu * of_nu) / (1 + nu)
        divisor = 1 - nu if self.table.plane == "stress" else 1 - 2 * nu
        return 2 * (nu * of_mu + mu * of_nu / divisor) / divisor, of_mu

    def stress(self, gradient: Array, points: Array) -> Array:
        return hooke(*self.moduli(points), gradient)

    def von_mises(self, stress: Array, points: Array) -> Array:
        dimension, full = stress.shape[1], np.zeros((len(stress), 3, 3))
        full[:, :dimension, :dimension] = stress
        if self.table.plane == "strain":
            full[:, 2, 2] = self._ratio(points) * (stress[:, 0, 0] + stress[:, 1, 1])
        full -= np.trace(full, axis1=1, axis2=2)[:, None, None] / 3 * np.eye(3)
        return np.sqrt(1.5) * np.linalg.norm(full, axis=(1, 2))

    def exact(self, points: Array) -> Array | None:
        return self._exact(points) if self.table.exact else None

    def _exact(self, points: Array) -> Array:
        return np.column_stack([at(formula, points) for formula in self.table.exact or []])

    def _exact_gradient(self, points: Array) -> Array:
        return np.stack([gradient_of(u, points) for u in self.table.exact or []], axis=1)

    @staticmethod
    def held(entry: Boundary | Point, normal: Array) -> Array:
        """The projector on the directions in which an entry gives the displacement."""
        if entry.kind == "symmetry":
            return normal[:, :, None] * normal[:, None, :]
        given = [datum != FREE for datum in entry.displacement or [FREE]]
        return np.tile(np.eye(normal.shape[1]) * given, (len(normal), 1, 1))

    def displacement(self, entry: Boundary | Point, points: Array, normal: Array) -> Array:
        """It is 0 in a direction that is not held."""
        return _vector(entry.displacement or (), points, normal, lambda: self._exact(points))

    def traction(self, entry: Boundary, points: Array, normal: Array) -> Array:
        def derived() -> Array:
            stress = self.stress(self._exact_gradient(points), points)
            return np.einsum("nij,nj->ni", stress, normal)

        if entry.pressure:
            return -at(entry.pressure, points, normal)[:, None] * normal
        return _vector(entry.traction or (), points, normal, derived)

    def body_force(self, points: Array) -> Array:
        def derived() -> Array:
            axes, u, (lam, mu) = range(points.shape[1]), self.table.exact or [], self.moduli(points)
            laplacian = [derivative_at(u[i], points, *((j, j) for j in axes)) for i in axes]
            grad_div = [sum(derivative_at(u[j], points, (i, j)) for j in axes) for i in axes]
            divergence = (mu * np.array(laplacian) + (lam + mu) * np.array(grad_div)).T
            if self.varies:
                gradient, (of_lam, of_mu) = (
                    self._exact_gradient(points),
                    self.moduli_gradients(points),
                )
                divergence += sum(hooke(of_lam[:, j], of_mu[:, j], gradient)[:, j] for j in axes)
            return -divergence

        if self.table.body_force is None and self.table.exact is None:
            return np.zeros_like(points)
        return _vector(self.table.body_force or [EXACT], points, None, derived)


def hooke(lam: Array, mu: Array, gradient: Array) -> Array:
    dilation = np.trace(gradient, axis1=1, axis2=2)[:, None, None] * np.eye(gradient.shape[1])
    twice_strain = gradient + gradient.transpose(0, 2, 1)
    return lam[:, None, None] * dilation + mu[:, None, None] * twice_strain


def _vector(
    data: Sequence[Formula | float | str],
    points: Array,
    normal: Array | None,
    derived: Callable[[], Array],
) -> Array:
    values = derived() if EXACT in data else np.zeros_like(points)
    for axis, datum in enumerate(data):
        if isinstance(datum, Formula):
            values[:, axis] = at(datum, points, normal)
        elif datum != EXACT:
            values[:, axis] = 0 if datum == FREE else datum
    return values
