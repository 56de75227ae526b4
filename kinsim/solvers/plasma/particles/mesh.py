"""From deposited particles to the field that they feel.

Deposit and gather use the same shape and the Poisson solve is antisymmetric, so a particle exerts
no force on itself and momentum is conserved to rounding. Each transfer smooths a wave of number k
by O(k² dx²), and `Shape.sharpening` undoes that: once for the reported field, twice for the force.
"""

import math

import numpy as np

from kinsim.errors import RunError
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.field import MOST_CONVOLVED, Modes, PeriodicPoisson, convolve
from kinsim.solvers.plasma.particles.shapes import SHAPES
from kinsim.solvers.plasma.schema import PlasmaCase


class Mesh:
    """The cells of a periodic case, for particles that each have the mass `weight`."""

    def __init__(self, case: PlasmaCase, weight: float, periods: int = 1) -> None:
        """With two `periods`, the Poisson solve covers the domain and its mirror image."""
        domain, cells = case.domain, periods * case.domain.cells
        self._dx = domain.dx
        self.shape = SHAPES[case.particles.shape]
        self.table_shape = (domain.cells + 1, self.shape.columns)
        self.poisson = PeriodicPoisson(periods * domain.length, cells)
        self._sharpening = self.shape.sharpening(cells)
        self._source = self._sharpening * (weight / domain.dx if case.field.enabled else 0.0)
        to_centre = (0.5 - self.shape.node_offset) * domain.dx
        self._to_centres = np.exp(1j * self.poisson.wavenumbers * to_centre)
        convolved = periods == 1 and cells <= MOST_CONVOLVED
        self._responses = self._impulse_responses() if convolved else None
        self._external = _ExternalField(case, self.shape.columns) if case.external.field else None

    def modes(self, power_sums: Array) -> Modes:
        """The plasma's own field."""
        return self.poisson.modes(self.shape.to_nodes(power_sums)) * self._source

    def at_centres(self, power_sums: Array) -> Array:
        return self.poisson.values(self.modes(power_sums) * self._to_centres)

    def solve(self, power_sums: Array, t: float) -> tuple[Array, float]:
        """The table of the force, own plus external, and the L2 norm of the plasma's own field."""
        if self._responses is None:
            modes = self.modes(power_sums)
            nodes, norm = self.poisson.values(modes * self._sharpening), self.poisson.norm(modes)
        else:
            deposit, (of_field, of_force) = self.shape.to_nodes(power_sums), self._responses
            nodes, _ = convolve(of_force, deposit)
            norm = math.sqrt(convolve(of_field, deposit)[1] * self._dx)
        table = self.shape.to_polynomials(nodes)
        return (table + self._external.polynomials(t) if self._external else table), norm

    def _impulse_responses(self) -> tuple[Array, Array]:
        """The field and the force of one unit at node 0."""
        modes = self.poisson.modes(np.eye(1, self.poisson.cells)[0]) * self._source
        return self.poisson.values(modes), self.poisson.values(modes * self._sharpening)


class WallMesh(Mesh):
    """The cells between two walls at potential zero.

    The particles and their mirror images make a periodic plasma, whose field is odd and vanishes
    at both walls. The net charge adds a straight line to it, and the walls a constant.
    """

    def __init__(self, case: PlasmaCase, weight: float, background: float) -> None:
        super().__init__(case, weight, periods=2)
        self._cells = cells = case.domain.cells
        charge = weight * case.particles.count - background * case.domain.length
        self._slope = charge / cells if case.field.enabled else 0.0

    def modes(self, power_sums: Array) -> Modes:
        nodes = self.shape.to_nodes(np.vstack([power_sums, np.zeros_like(power_sums[1:])]))
        mirrored = nodes[::-1] if self.shape.node_offset else np.roll(nodes[::-1], 1)
        return self.poisson.modes(nodes + mirrored) * self._source

    def at_centres(self, power_sums: Array) -> Array:
        return self._centres(self.modes(power_sums))

    def solve(self, power_sums: Array, t: float) -> tuple[Array, float]:
        modes, cells = self.modes(power_sums), self._cells
        nodes = self.poisson.values(modes * self._sharpening)
        table = self.shape.to_polynomials(nodes)[: cells + 1]
        table[:, 0] += self._slope * np.arange(cells + 1)
        table[:, 1] += self._slope
        table[:, 0] -= (table[:-1] / np.arange(1, self.shape.columns + 1)).sum() / cells
        if self._external:
            table += self._external.polynomials(t)
        table[-1, 0] = table[-2].sum()
        return table, math.sqrt(self._dx * np.square(self._centres(modes)).sum())

    def _centres(self, modes: Modes) -> Array:
        field = self.poisson.values(modes * self._to_centres)[: self._cells]
        field += self._slope * np.arange(self._cells)
        return field - field.mean()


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
        if self._steady:
            return self._initial
        if not np.isfinite(values := self._formula(x=self._x, t=t)).all():
            raise RunError(f"external.field: is not finite at t = {t:g}; keep it finite")
        return self._fit(values)

    def _fit(self, values: Array) -> Array:
        # Not a matrix product, whose bits may depend on the threads of the BLAS.
        return np.einsum("cj,jp->cp", values, self._lagrange, order="C")


def _lagrange_coefficients(points: Array, j: int) -> Array:
    others = np.delete(points, j)
    return np.polynomial.polynomial.polyfromroots(others) / np.prod(points[j] - others)
