"""From deposited particles to the force that they feel: E + external, E_x = density − background.

Deposit and gather use the same shape and the Poisson solve is antisymmetric, so a particle exerts
no force on itself and momentum is conserved to rounding. Each transfer smooths a wave of number k
by O(k² dx²), and `Spline.sharpening` undoes that: once for the reported field, twice for the force.
"""

import math

import numpy as np

from kinsim.numerics.arrays import Array, Complex
from kinsim.solvers.plasma.applied import AppliedField
from kinsim.solvers.plasma.field import MOST_CONVOLVED, PeriodicPoisson, convolve
from kinsim.solvers.plasma.particles.splines import SPLINES
from kinsim.solvers.plasma.schema import PlasmaCase


class FieldSolver:
    """The field of a periodic case, in which one unit of the power sums has the charge `weight`.

    `solve` sets `force`, the table of the own plus the applied field, and `norm`, the L2 norm of
    the own one. Sets of particles share a field by adding their power sums.
    """

    periods = 1  # The copies of the domain that the Poisson solve covers.

    def __init__(self, case: PlasmaCase, weight: float, background: float) -> None:
        domain, cells = case.domain, self.periods * case.domain.cells
        self._dx = domain.dx
        self.spline = SPLINES[case.particles.shape]
        self.poisson = PeriodicPoisson(self.periods * domain.length, cells)
        self._sharpening = self.spline.sharpening(cells)
        self._source = self._sharpening * (weight / domain.dx if case.field.enabled else 0.0)
        to_centre = (0.5 - self.spline.node_offset) * domain.dx
        self._to_centres = np.exp(1j * self.poisson.wavenumbers * to_centre)
        convolved = self.periods == 1 and cells <= MOST_CONVOLVED
        self._responses = self._impulse_responses() if convolved else None
        self._applied = _applied_polynomials(case, self.spline.columns)
        self.force, self.norm = np.zeros((domain.cells + 1, self.spline.columns)), 0.0

    def solve(self, power_sums: Array, t: float) -> None:
        self._power_sums = power_sums
        self.force, self.norm = self._own_force(power_sums)
        if self._applied:
            self.force += self._applied.at(t)

    def at_centres(self) -> Array:
        """The plasma's own field."""
        return self._centres(self._modes(self._power_sums))

    def at_nodes(self) -> Array:
        """The same at the shape's nodes, without walls. Unless they are many, `solve` found it."""
        if self._responses is None:
            return self.poisson.values(self._modes(self._power_sums))
        return self._at_nodes

    def of_ripple(self, power_sums: Array) -> Array:
        """The field of a deposit that has no net charge, at the centres."""
        field = FieldSolver._centres(self, self._modes(power_sums))
        field = field[: len(power_sums) - 1]
        return field - field.mean()

    def _modes(self, power_sums: Array) -> Complex:
        return self.poisson.modes(self.spline.to_nodes(power_sums)) * self._source

    def _centres(self, modes: Complex) -> Array:
        return self.poisson.values(modes * self._to_centres)

    def _own_force(self, power_sums: Array) -> tuple[Array, float]:
        if self._responses is None:
            modes = self._modes(power_sums)
            nodes, norm = self.poisson.values(modes * self._sharpening), self.poisson.norm(modes)
        else:
            deposit, (of_field, of_force) = self.spline.to_nodes(power_sums), self._responses
            nodes, _ = convolve(of_force, deposit)
            self._at_nodes, squares = convolve(of_field, deposit)
            norm = math.sqrt(squares * self._dx)
        return self.spline.to_polynomials(nodes), norm

    def _impulse_responses(self) -> tuple[Array, Array]:
        """The field and the force of one unit at node 0."""
        modes = self.poisson.modes(np.eye(1, self.poisson.cells)[0]) * self._source
        return self.poisson.values(modes), self.poisson.values(modes * self._sharpening)


class WallFieldSolver(FieldSolver):
    """The field between two walls at potential zero.

    The particles and their mirror images make a periodic plasma, whose field is odd and vanishes
    at both walls. The net charge adds a straight line to it, and the walls a constant.
    """

    periods = 2

    def __init__(self, case: PlasmaCase, weight: float, background: float) -> None:
        super().__init__(case, weight, background)
        self._cells = cells = case.domain.cells
        charge = weight * case.particles.count - background * case.domain.length
        self._slope = charge / cells if case.field.enabled else 0.0

    def _modes(self, power_sums: Array) -> Complex:
        nodes = self.spline.to_nodes(np.vstack([power_sums, np.zeros_like(power_sums[1:])]))
        return self.poisson.modes(nodes + self.spline.mirrored(nodes)) * self._source

    def solve(self, power_sums: Array, t: float) -> None:
        super().solve(power_sums, t)
        self.force[-1, 0] = self.force[-2].sum()  # on the right wall

    def _own_force(self, power_sums: Array) -> tuple[Array, float]:
        modes, cells = self._modes(power_sums), self._cells
        nodes = self.poisson.values(modes * self._sharpening)
        table = self.spline.to_polynomials(nodes)[: cells + 1]
        table[:, 0] += self._slope * np.arange(cells + 1)
        table[:, 1] += self._slope
        table[:, 0] -= (table[:-1] / np.arange(1, self.spline.columns + 1)).sum() / cells
        return table, math.sqrt(self._dx * np.square(self._centres(modes)).sum())

    def _centres(self, modes: Complex) -> Array:
        field = super()._centres(modes)[: self._cells]
        field += self._slope * np.arange(self._cells)
        return field - field.mean()


FIELD_SOLVERS = {"periodic": FieldSolver, "reflecting": WallFieldSolver}


def _applied_polynomials(case: PlasmaCase, columns: int) -> AppliedField | None:
    """Interpolates within each cell, so it needs neither periodicity nor smoothness at an edge."""
    if case.external.field is None:
        return None
    domain, s = case.domain, (np.polynomial.legendre.leggauss(columns)[0] + 1) / 2
    x = domain.x[0] + domain.dx * (np.arange(domain.cells + 1)[:, None] % domain.cells + s)
    lagrange = np.array([_lagrange_coefficients(s, j) for j in range(columns)])
    # Not a matrix product, whose bits may depend on the threads of the BLAS.
    return AppliedField(
        case.external.field, x, lambda f: np.einsum("cj,jp->cp", f, lagrange, order="C")
    )


def _lagrange_coefficients(points: Array, j: int) -> Array:
    others = np.delete(points, j)
    return np.polynomial.polynomial.polyfromroots(others) / np.prod(points[j] - others)
