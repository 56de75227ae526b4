"""Δu = f by nodal integration: for every v that is zero where u is given,

Σ V ∇u·∇v + hourglass uᵀSv = −Σ V f v + Σ |Γ| v ∂u/∂n.
"""

import time
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.equations import boundary
from kinsim.solvers.meshless.equations.scalar import ScalarProblem
from kinsim.solvers.meshless.equations.support import refuse_unsupported
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.linear import LinearSolver, factor_bytes
from kinsim.solvers.meshless.schema import MeshlessCase
from kinsim.solvers.meshless.sph.correction import corrected, hourglass_form
from kinsim.solvers.meshless.sph.defects import kernel_sum
from kinsim.solvers.meshless.sph.gradients import defect_of, gradient_of, pairs_of
from kinsim.solvers.meshless.sph.quadrature import Quadrature
from kinsim.solvers.meshless.sph.walls import Walls

SUMMARY = {
    "residual": "relative residual of the linear system",
    "imbalance": "relative imbalance of pure Neumann data",
    "operator_seconds": "wall time to build and correct the operators",
    "solve_seconds": "wall time to assemble and solve the linear system",
}


def check_covered(case: MeshlessCase) -> None:
    """Refuse a domain that neither the weak form nor a moving cloud can take."""
    lacks = {
        "cloud.file: has no walls or boundary lengths, which {} needs; give [[shape]] entries": (
            case.cloud.file
        ),
        f"shape: is in {case.dimension}D, and {{}} works in 2D only; give a plane domain": (
            case.dimension != 2
        ),
        "elasticity: {} solves [poisson] only; give that": case.elasticity,
    }
    if problems := [text.format(case.solver) for text, found in lacks.items() if found]:
        raise CaseError(*(f'{problem}, or use solver = "meshless-strong"' for problem in problems))
    refuse_unsupported(case)


def memory_bytes(case: MeshlessCase) -> int:
    """The stiffness joins nodes up to two supports apart."""
    count, pairs = case.cloud.count, np.pi * case.operators.support**2
    return int(600 * pairs * count + factor_bytes(count, int(4 * pairs), 2, 1))


class WeakPoisson(ScalarProblem):
    def __init__(self, case: MeshlessCase, cloud: Cloud, region: Region) -> None:
        assert case.poisson
        super().__init__(case.poisson, cloud, boundary.patches(case, cloud))
        self.case, self.region = case, region
        self.has_flux = bool((cloud.on_boundary & ~self.given).any())
        self.warnings += [*boundary.unused(self.patches), *self._doubts()]
        if self.has_flux and case.operators.gradient in ("sph", "r0"):
            raise CaseError(
                f"operators.gradient: {case.operators.gradient} is wrong by half at the boundary, "
                'so it takes Dirichlet conditions only; write "r1" or "mls"'
            )

    def _doubts(self) -> Iterator[str]:
        operators = self.case.operators
        if operators.gradient in ("sph", "r0"):
            yield (
                f"operators.gradient: {operators.gradient} is not exact for linear functions, so "
                'the solution does not converge; for one that does, write "r1" or "mls"'
            )
        if self.has_flux and operators.compatibility != "correct":
            yield (
                "operators.compatibility: a condition on the flux needs compatible boundary nodes, "
                'so the solution does not converge; for one that does, write "correct"'
            )
        if self.has_flux and self.case.cloud.layout == "random" and not self.case.cloud.relax:
            yield (
                "cloud.layout: with a condition on the flux, a random cloud converges at first "
                "order at best; remove the key, or set cloud.relax"
            )

    def weighed(self, rule: Quadrature) -> Quadrature:
        """With the volumes that the case asks for. Halton points are made for equal ones."""
        table = self.case.operators
        uneven = table.compatibility == "correct" and self.case.cloud.layout != "halton"
        if not (table.volumes == "density" if table.volumes else uneven):
            return rule
        # V = 1 / Σ W follows the density of the nodes, with mirror ghosts beyond the walls.
        radius = table.support * rule.spacing
        density = kernel_sum(Walls(self.region, rule, radius).mirrored(rule.position), radius)
        return rule.with_volumes(rule.share / density[: len(rule.share)])

    def solve(self, rule: Quadrature) -> tuple[Array, Array]:
        """The solution, and the defect ∇*1 of the gradient that gave it."""
        operators, began = self.case.operators, time.perf_counter()
        pairs = pairs_of(rule, operators.support)
        gradient = gradient_of(pairs, operators.gradient)
        form = hourglass_form(pairs, gradient, rule)
        if operators.compatibility == "correct":
            gradient = corrected(pairs, gradient, form, rule, everywhere=self.has_flux)
        built = time.perf_counter()
        volume = sparse.diags_array(rule.volume)
        stiffness = sum((d.T.tocsr() @ (volume @ d) for d in gradient), operators.hourglass * form)
        u = self._solve(stiffness, rule)
        self.summary["operator_seconds"] = built - began
        self.summary["solve_seconds"] = time.perf_counter() - built
        return u, defect_of(gradient, rule)

    def _solve(self, stiffness: sparse.csr_array, rule: Quadrature) -> Array:
        points, free = self.region.to_world(rule.position), ~self.given
        source = np.zeros(len(points))
        source[free] = self.region.scale**2 * rule.volume[free] * self.laplacian(points[free])
        exchange, flux = self._fluxes(rule)
        matrix, u = stiffness + sparse.diags_array(exchange), self.given_values()
        right, bodies = flux - source - matrix @ u, self.floating(rule.body)
        for body in bodies:
            excess, gross = right[body].sum(), np.abs(flux[body]).sum() + np.abs(source[body]).sum()
            self.check_balance(body, abs(excess) / gross if gross else 0.0)
            right[body] -= excess * rule.volume[body] / rule.volume[body].sum()
            free[body[self.deepest(body)]] = False
        table = self.case.linear_solver
        methods = ["direct"] if table.method == "auto" else [table.method]
        solver = LinearSolver(sparse.csr_array(matrix[free][:, free]), methods, table.tolerance)
        u[free] = solver.solve(right[free])
        self.summary["residual"] = solver.residual
        return self.levelled(u, points, bodies)

    def _fluxes(self, rule: Quadrature) -> Array:
        """∂u/∂n = (g − a u)/b, over each face's length: the factors of −u, and the rest."""
        sums = np.zeros((2, len(self.given)))
        for face, a, b, value in self.fluxes():
            length = self.region.scale * rule.face_length[face]
            for total, term in zip(sums, (a, value), strict=True):
                np.add.at(total, self.cloud.faces.node[face], length * term / b)
        return sums
