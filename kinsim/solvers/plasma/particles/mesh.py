"""From deposited particles to the field that they feel.

Deposit and gather use the same shape and the Poisson solve is antisymmetric, so a particle exerts
no force on itself and momentum is conserved to rounding. Each transfer smooths a wave of number k
by O(k² dx²), and `Shape.sharpening` undoes that: once for the reported field, twice for the force.
"""

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.field import Modes, PeriodicPoisson
from kinsim.solvers.plasma.particles.shapes import SHAPES
from kinsim.solvers.plasma.schema import PlasmaCase


class Mesh:
    """The cells of a case, for particles that each have the mass `weight`."""

    def __init__(self, case: PlasmaCase, weight: float) -> None:
        domain = case.domain
        self.shape = SHAPES[case.particles.shape]
        self.table_shape = (domain.cells + 1, self.shape.columns)
        self.poisson = PeriodicPoisson(domain.length, domain.cells)
        self._sharpening = self.shape.sharpening(domain.cells)
        self._source = self._sharpening * (weight / domain.dx if case.field.enabled else 0.0)
        to_centre = (0.5 - self.shape.node_offset) * domain.dx
        self._to_centres = np.exp(1j * self.poisson.wavenumbers * to_centre)
        self._external = _ExternalField(case, self.shape.columns) if case.external.field else None

    def modes(self, power_sums: Array) -> Modes:
        """The plasma's own field."""
        return self.poisson.modes(self.shape.to_nodes(power_sums)) * self._source

    def at_centres(self, modes: Modes) -> Array:
        return self.poisson.values(modes * self._to_centres)

    def force(self, modes: Modes, t: float) -> Array:
        """The table of polynomials that the particles read: their own field plus the external."""
        table = self.shape.to_polynomials(self.poisson.values(modes * self._sharpening))
        return table + self._external.polynomials(t) if self._external else table


class _ExternalField:
    """Interpolates within each cell, so it needs neither periodicity nor smoothness at an edge."""

    def __init__(self, case: PlasmaCase, columns: int) -> None:
        assert case.external.field is not None
        self._formula, domain = case.external.field, case.domain
        s = (np.polynomial.legendre.leggauss(columns)[0] + 1) / 2
        self._x = domain.x[0] + domain.dx * (
            np.arange(domain.cells + 1)[:, None] % domain.cells + s
        )
        self._lagrange = np.array([_lagrange_coefficients(s, j) for j in range(columns)])
        self._initial = self._fit(self._formula.finite(x=self._x, t=0.0))
        self._steady = not self._formula.uses("t")

    def polynomials(self, t: float) -> Array:
        return self._initial if self._steady else self._fit(self._formula(x=self._x, t=t))

    def _fit(self, values: Array) -> Array:
        # Not a matrix product, whose bits may depend on the threads of the BLAS.
        return np.einsum("cj,jp->cp", values, self._lagrange, order="C")


def _lagrange_coefficients(points: Array, j: int) -> Array:
    others = np.delete(points, j)
    return np.polynomial.polynomial.polyfromroots(others) / np.prod(points[j] - others)
