"""From deposited particles to the force that they feel: E + external, E_x = charge − background.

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
    the own one. Species share a field by adding their power sums, each times its charge in units.
    """

    periods = 1  # The copies of the domain that the Poisson solve covers.

    def __init__(self, case: PlasmaCase, weight: float, background: float) -> None:
        domain, cells = case.domain, self.periods * case.domain.cells
        self._dx, self._cells = domain.dx, domain.cells
        self.spline = SPLINES[case.particles.shape]
        self.poisson = PeriodicPoisson(self.periods * domain.length, cells)
        self._sharpening = self.spline.sharpening(cells)
        self._to_charge = self._sharpening * (weight / domain.dx)
        self._source = self._to_charge * case.field.enabled
        to_centre = (0.5 - self.spline.node_offset) * domain.dx
        self._to_centres = np.exp(1j * self.poisson.wavenumbers * to_centre)
        screened = any(own.boltzmann for own in case.species.values())
        convolved = self.periods == 1 and cells <= MOST_CONVOLVED and not screened
        self._responses = self._impulse_responses() if convolved else None
        self._applied = _applied_polynomials(case, self.spline.columns)
        self.force, self.norm = np.zeros((domain.cells + 1, self.spline.columns)), 0.0

    def solve(
        self, power_sums: Array, t: float, screen: Array | None = None, level: float = 0.0
    ) -> None:
        """`screen` is the Boltzmann species' charge at the centres.

        Between walls `level` is the mean of E, or with a screen E at the left wall.
        """
        self._power_sums, self._screen, self._level = power_sums, screen, level
        self.force, self.norm = self._own_force()
        if self._applied:
            self.force += self._applied.at(t)

    def charge(self, power_sums: Array) -> Array:
        """The density of the particles' charge at the centres, as the field takes it."""
        modes = np.fft.rfft(self._nodes(power_sums)) * self._to_charge
        return FieldSolver._centres(self, modes)[: self._cells]

    def at_centres(self) -> Array:
        """The plasma's own field."""
        return self._centres(self._modes())

    def at_nodes(self) -> Array:
        """The same at the shape's nodes, without walls. Unless they are many, `solve` found it."""
        return self.poisson.values(self._modes()) if self._responses is None else self._at_nodes

    def of_ripple(self, power_sums: Array, screening: float) -> Array:
        """The field of a deposit without net charge. `screening` is 1 / Debye length²."""
        modes = self.poisson.modes(self._nodes(power_sums)) * self._source
        modes[1:] /= 1 + screening / self.poisson.wavenumbers[1:] ** 2
        field = FieldSolver._centres(self, modes)[: self._cells]
        return field - field.mean()

    def _nodes(self, power_sums: Array) -> Array:
        return self.spline.to_nodes(power_sums)

    def _modes(self) -> Complex:
        modes = self.poisson.modes(self._nodes(self._power_sums)) * self._source
        if (screen := self._screen) is not None:
            whole = np.concatenate([screen, screen[::-1]][: self.periods])
            modes += self.poisson.modes(whole) / self._to_centres
        return modes

    def _centres(self, modes: Complex) -> Array:
        return self.poisson.values(modes * self._to_centres)

    def _own_force(self) -> tuple[Array, float]:
        if self._responses is None:
            modes = self._modes()
            nodes, norm = self.poisson.values(modes * self._sharpening), self.poisson.norm(modes)
        else:
            deposit, (of_field, of_force) = self._nodes(self._power_sums), self._responses
            nodes, _ = convolve(of_force, deposit)
            self._at_nodes, squares = convolve(of_field, deposit)
            norm = math.sqrt(squares * self._dx)
        return self.spline.to_polynomials(nodes), norm

    def _impulse_responses(self) -> tuple[Array, Array]:
        """The field and the force of one unit at node 0."""
        modes = self.poisson.modes(np.eye(1, self.poisson.cells)[0]) * self._source
        return self.poisson.values(modes), self.poisson.values(modes * self._sharpening)


class WallFieldSolver(FieldSolver):
    """The field between two walls.

    The particles and their mirror images make a periodic plasma, whose field is odd and vanishes
    at both walls. The net charge adds a straight line to it, and the walls' potentials a constant.

    With Boltzmann species the constant is that of their own solve. Any other, however near, would
    be a force that they do not screen, and would pile cold ions up at a wall.
    """

    periods = 2

    def __init__(self, case: PlasmaCase, weight: float, background: float) -> None:
        super().__init__(case, weight, background)
        self._weight = weight * case.field.enabled
        self._fixed = background * case.domain.length * case.field.enabled
        self._rows, self._degrees = (
            np.arange(self._cells + 1.0),
            np.arange(self.spline.columns) + 1.0,
        )
        self._to_both = np.array([self._sharpening, self._to_centres])

    def _nodes(self, power_sums: Array) -> Array:
        return self.spline.with_images(power_sums)

    def solve(
        self, power_sums: Array, t: float, screen: Array | None = None, level: float = 0.0
    ) -> None:
        charge = self._weight * power_sums[:, 0].sum() - self._fixed
        self._slope = (charge if screen is None else charge + screen.sum() * self._dx) / self._cells
        super().solve(power_sums, t, screen, level)
        self.force[-1, 0] = self.force[-2].sum()  # on the right wall

    def _own_force(self) -> tuple[Array, float]:
        modes, cells = self._modes(), self._cells
        nodes, centres = self.poisson.values(modes * self._to_both)
        table = self.spline.to_polynomials(nodes)[: cells + 1]
        table[:, 0] += self._slope * self._rows
        table[:, 1] += self._slope
        mean = (table[:-1] / self._degrees).sum() / cells if self._screen is None else 0.0
        table[:, 0] -= mean - self._level
        return table, math.sqrt(self._dx * np.square(self._with_line(centres)).sum())

    def _centres(self, modes: Complex) -> Array:
        return self._with_line(super()._centres(modes))

    def _with_line(self, odd: Array) -> Array:
        field = odd[: self._cells] + self._slope * self._rows[:-1]
        mean = field.sum() / self._cells if self._screen is None else -self._slope / 2
        return field - (mean - self._level)


FIELD_SOLVERS = {"periodic": FieldSolver, "reflecting": WallFieldSolver, "open": WallFieldSolver}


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
