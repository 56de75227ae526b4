"""The data of div(k ∇u) = f, with a u + b k ∂u/∂n = g on the boundary, where n points outward."""

import numpy as np

from kinsim.case.expression import Formula
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.equations.coefficients import gradient_of, positive_values
from kinsim.solvers.meshless.formulas import at, derivative_at, place
from kinsim.solvers.meshless.schema import Boundary, Poisson


class Conduction:
    """Points and normals are by (point, axis)."""

    def __init__(self, table: Poisson) -> None:
        self.table, self.varies = table, isinstance(table.conductivity, Formula)

    def exact(self, points: Array) -> Array | None:
        return at(self.table.exact, points) if self.table.exact else None

    def conductivity(self, points: Array) -> Array:
        return positive_values(self.table.conductivity, points)

    def laplacian(self, points: Array) -> Array:
        """The f."""
        if isinstance(self.table.laplacian, Formula):
            return at(self.table.laplacian, points)
        if (u := self.table.exact) is None:
            return np.zeros(len(points))
        f = derivative_at(u, points, *((k, k) for k in range(points.shape[1])))
        f *= self.conductivity(points)
        if self.varies:
            f += (gradient_of(self.table.conductivity, points) * gradient_of(u, points)).sum(axis=1)
        return f

    def factors(self, entry: Boundary, points: Array, normal: Array) -> tuple[Array, Array]:
        """The a and b."""
        if entry.robin is None:
            a = np.full(len(points), float(entry.kind == "dirichlet"))
            return a, 1 - a
        a, b = at(entry.robin.a, points, normal), at(entry.robin.b, points, normal)
        if (empty := (a == 0) & (b == 0)).any():
            raise CaseError(
                f"{entry.robin.a.key.removesuffix('.a')}: a and b are both 0 at "
                f"{place(points[empty][0])}; make one of them nonzero"
            )
        return a, b

    def value(self, entry: Boundary, points: Array, normal: Array) -> Array:
        """The g."""
        if isinstance(entry.datum, Formula):
            return at(entry.datum, points, normal)
        assert self.table.exact
        a, b = self.factors(entry, points, normal)
        value = a * at(self.table.exact, points)
        if b.any():
            b = b * self.conductivity(points)
            for n, slope in zip(normal.T, gradient_of(self.table.exact, points).T, strict=True):
                value += b * n * slope
        return value
