"""Both equations in one form, div σ + load = 0, with the unknown as a vector.

For Poisson's equation σ = k ∇u and load = −laplacian. Values are by (point, component).
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from kinsim.case.expression import Formula
from kinsim.case.validation import leaves
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.equations.conduction import Conduction
from kinsim.solvers.meshless.equations.material import Material
from kinsim.solvers.meshless.report import TENSOR
from kinsim.solvers.meshless.schema import Boundary, Elasticity, Point, Poisson

_STIFFEST = 1e8  # Biot number


def formulas_in(*values: Any) -> list[Formula]:
    """Those that are not constant."""
    found = (value for _, value in leaves(values) if isinstance(value, Formula))
    return [one for one in found if one.expression.names - one.parameters.keys()]


class Physics(ABC):
    components: int
    coefficients: list[Formula]  # that vary
    sources: list[Formula]
    is_loaded: bool  # in its volume
    data: Conduction | Material

    @abstractmethod
    def moduli(self, points: Array) -> tuple[Array, Array]:
        """λ and μ, or 0 and k."""

    @abstractmethod
    def body_load(self, points: Array) -> Array: ...

    @abstractmethod
    def held(self, entry: Boundary, points: Array, normal: Array) -> tuple[Array, Array] | None:
        """The projector on the directions in which the entry gives u, and that u."""

    @abstractmethod
    def surface_load(self, entry: Boundary, points: Array, normal: Array) -> Array:
        """σ n, apart from the springs."""

    def springs(self, entry: Boundary, points: Array, normal: Array) -> Array | None:
        """The s of a further −s u in σ n."""
        return None

    @abstractmethod
    def point_load(self, point: Point) -> Array: ...

    @abstractmethod
    def stress(self, gradient: Array, pressure: Array | None, points: Array) -> Array:
        """By (point, component, axis). `pressure` stands for the `stiff_part` of λ div u."""

    @abstractmethod
    def fields(self, u: Array, stress: Array, points: Array) -> dict[str, Array]: ...


class Conductor(Physics):
    components = 1

    def __init__(self, table: Poisson, size: float) -> None:
        self._size = size  # of the domain
        self.data: Conduction = Conduction(table)
        self.coefficients = formulas_in(table.conductivity)
        self.sources = formulas_in(table.laplacian)
        self.is_loaded = bool(table.laplacian or table.exact)

    def moduli(self, points: Array) -> tuple[Array, Array]:
        return np.zeros(len(points)), self.data.conductivity(points)

    def body_load(self, points: Array) -> Array:
        return -self.data.laplacian(points)[:, None]

    def _factors(self, entry: Boundary, points: Array, normal: Array) -> tuple[Array, Array]:
        """A spring so stiff that it would swamp the residual holds u instead."""
        a, b = self.data.factors(entry, points, normal)
        if entry.robin:
            b = b * (
                np.abs(a) * self._size < _STIFFEST * np.abs(b) * self.data.conductivity(points)
            )
        return a, b

    def held(self, entry: Boundary, points: Array, normal: Array) -> tuple[Array, Array] | None:
        a, b = self._factors(entry, points, normal)
        if b.all():
            return None
        own, values = b == 0, np.zeros((len(b), 1))
        values[own, 0] = self.data.value(entry, points[own], normal[own]) / a[own]
        return own[:, None, None].astype(float), values

    def surface_load(self, entry: Boundary, points: Array, normal: Array) -> Array:
        b, loads = self._factors(entry, points, normal)[1], np.zeros((len(points), 1))
        if (own := b != 0).any():
            loads[own, 0] = self.data.value(entry, points[own], normal[own]) / b[own]
        return loads

    def springs(self, entry: Boundary, points: Array, normal: Array) -> Array | None:
        a, b = self._factors(entry, points, normal)
        return np.divide(a, b, out=np.zeros(len(a)), where=b != 0) if (a * b).any() else None

    def point_load(self, point: Point) -> Array:
        return np.array([point.source or 0.0])

    def stress(self, gradient: Array, pressure: Array | None, points: Array) -> Array:
        return gradient * self.data.conductivity(points)[:, None, None]

    def fields(self, u: Array, stress: Array, points: Array) -> dict[str, Array]:
        return {"u": u[:, 0]}


class Solid(Physics):
    def __init__(self, table: Elasticity, dimension: int) -> None:
        self.data: Material = Material(table)
        self.components = dimension
        self.coefficients = formulas_in(table.young, table.poisson_ratio)
        self.sources = formulas_in(table.body_force)
        self.is_loaded = bool(table.body_force or table.exact)

    def moduli(self, points: Array) -> tuple[Array, Array]:
        return self.data.moduli(points)

    def body_load(self, points: Array) -> Array:
        return self.data.body_force(points)

    def held(self, entry: Boundary, points: Array, normal: Array) -> tuple[Array, Array] | None:
        held = self.data.held(entry, normal)
        return (held, self.data.displacement(entry, points, normal)) if held.any() else None

    def surface_load(self, entry: Boundary, points: Array, normal: Array) -> Array:
        return self.data.traction(entry, points, normal)

    def point_load(self, point: Point) -> Array:
        return np.array(point.force or [0.0] * self.components)

    def stress(self, gradient: Array, pressure: Array | None, points: Array) -> Array:
        stress = self.data.stress(gradient, points)
        if pressure is None:
            return stress
        change = pressure - stiff_part(*self.moduli(points)) * np.trace(gradient, axis1=1, axis2=2)
        return np.asarray(stress + change[:, None, None] * np.eye(self.components))

    def fields(self, u: Array, stress: Array, points: Array) -> dict[str, Array]:
        return {
            "displacement": u,
            "stress": np.column_stack([stress[:, i, j] for i, j in TENSOR[self.components]]),
            "von_mises": self.data.von_mises(stress, points),
        }


def stiff_part(lam: Array, mu: Array) -> Array:
    """The part of λ that a pressure carries in a nearly incompressible solid. It is positive."""
    return np.maximum(lam - 2 * mu, 0.1 * (lam + 2 * mu / 3))
