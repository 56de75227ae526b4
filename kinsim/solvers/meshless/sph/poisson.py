"""div(k ∇u) = f by nodal integration: for every v that is zero where u is given,

Σ V k ∇u·∇v + hourglass uᵀSv = −Σ V f v + Σ |Γ| v k ∂u/∂n, where S has a factor k too.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.check import Answer, doubts
from kinsim.solvers.meshless.equations import boundary, reactions
from kinsim.solvers.meshless.equations.scalar import ScalarProblem
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.linear import LinearSolver, system_size
from kinsim.solvers.meshless.schema import MeshlessCase
from kinsim.solvers.meshless.sph.correction import corrected, hourglass_form
from kinsim.solvers.meshless.sph.defects import kernel_sum
from kinsim.solvers.meshless.sph.gradients import Gradient, Pairs, defect_of, gradient_of, pairs_of
from kinsim.solvers.meshless.sph.quadrature import Quadrature
from kinsim.solvers.meshless.sph.sources import nodal_sources, refuse_outside
from kinsim.solvers.meshless.sph.walls import Walls
from kinsim.solvers.meshless.superlu import excess, refuse_named

SUMMARY = {
    "residual": "relative residual of the linear system",
    "imbalance": "relative imbalance of pure Neumann data",
    "operator_seconds": "wall time to build and correct the operators",
    "solve_seconds": "wall time to assemble and solve the linear system",
}
# From these on multigrid beats the factors. It cannot remove oscillations that are not damped.
_MULTIGRID_NODES, _MULTIGRID_HOURGLASS = 10_000, 0.1


def check_covered(case: MeshlessCase) -> None:
    """Refuse a domain that neither the weak form nor a moving cloud can take."""
    lacks = {
        "cloud.file: has no walls or boundary lengths, which {} needs; give [[shape]] entries": (
            case.cloud.file
        ),
        f"shape: is in {case.dimension}D, and {{}} works in 2D only; give a plane domain": (
            case.dimension != 2
        ),
        "cloud.grading: {} has one kernel radius for all nodes; remove the key": case.cloud.grading,
        "cloud.subdivisions: {} has no cells to divide; raise cloud.count in its place": (
            case.cloud.subdivisions
        ),
        "elasticity: {} solves [poisson] only; give that": case.elasticity,
    }
    if problems := [text.format(case.solver) for text, found in lacks.items() if found]:
        raise CaseError(
            *(f'{problem}, or use solver = "meshless-galerkin"' for problem in problems)
        )
    named = [index for index, entry in enumerate(case.boundary) if entry.name]
    operators = case.operators
    if named and (operators.compatibility != "correct" or operators.gradient in ("sph", "r0")):
        raise CaseError(
            f"boundary.{named[0]}.name: a flux converges only with operators.compatibility = "
            '"correct" and the gradient "r1" or "mls"; take those, or solver = "meshless-galerkin"'
        )
    if not case.poisson:
        return
    if operators.compatibility == "correct" and (cause := excess(*_size(case))):
        raise CaseError(f'cloud.count: {cause}; lower it, or use solver = "meshless-galerkin"')
    method = case.linear_solver.method
    refuse_named("direct" if method == "auto" else method, *_size(case))


def memory_bytes(case: MeshlessCase) -> int:
    return int(600 * np.pi * case.operators.support**2 * case.cloud.count + _size(case)[2])


def _size(case: MeshlessCase) -> tuple[int, int, float]:
    """The stiffness joins nodes up to two supports apart."""
    return system_size(case.cloud.count, int(4 * np.pi * case.operators.support**2), 2, 1)


class _Operators(NamedTuple):
    """What the solves on one cloud share, with the nodes in the order of their bins."""

    rule: Quadrature
    order: Indices  # the cloud's number of each node
    pairs: Pairs
    gradient: Gradient  # before any correction
    form: sparse.csr_array  # the hourglass form
    conductance: Array  # k V
    damping: Array  # the stiffness's entries from the hourglass term


class WeakPoisson(ScalarProblem):
    def __init__(self, case: MeshlessCase, cloud: Cloud, region: Region) -> None:
        assert case.poisson
        super().__init__(case.poisson, cloud, boundary.patches(case, cloud))
        self.case, self.region = case, region
        refuse_outside(case.point, cloud, region)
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

    def solve(self, rule: Quadrature) -> tuple[Array, Array, Array]:
        """The solution, the defect ∇*1 of the gradient that gave it, and that before correction."""
        began = time.perf_counter()
        operators = self._operators(rule)
        self.summary |= {"operator_seconds": time.perf_counter() - began, "solve_seconds": 0.0}
        u, gradient, outflow = self._attempt(operators, rule, everywhere=self.has_flux)
        back = np.argsort(operators.order)
        defect, raw = (defect_of(g, operators.rule)[back] for g in (gradient, operators.gradient))
        if reactions.summary_names(self.case):
            v = u
            # A flux needs compatible boundary nodes, but a name changes no u.
            if not self.has_flux:
                v, gradient, outflow = self._attempt(operators, rule, everywhere=True)
            slopes = np.column_stack([d @ v[operators.order] for d in gradient])[back]
            slopes /= self.region.scale
            self.summary |= self._named_fluxes(v, slopes, outflow, rule)
        # With `exact` the summary has the error, and at a point source u is infinite.
        if not (self.table.exact or self.case.point):
            position = self.region.to_world(rule.position)
            answer = Answer(position, u[:, None], {}, 0.0, self.floating(rule.body))
            self.warnings += doubts(self.case, answer, None)
        return u, defect, raw

    def _operators(self, rule: Quadrature) -> _Operators:
        table = self.case.operators
        rule, order = rule.binned(table.support)
        pairs = pairs_of(rule, table.support)
        gradient = gradient_of(pairs, table.gradient)
        form = hourglass_form(pairs, gradient, rule)
        k = self.conductivity(self.region.to_world(rule.position))
        conducting = replace(rule, volume=k * rule.volume)
        own = hourglass_form(pairs, gradient, conducting).data if self.varies else k[0] * form.data
        return _Operators(
            rule, order, pairs, gradient, form, conducting.volume, table.hourglass * own
        )

    def _attempt(
        self, operators: _Operators, rule: Quadrature, everywhere: bool
    ) -> tuple[Array, Gradient, Array]:
        began = time.perf_counter()
        binned, order, pairs, gradient, form, conductance, damping = operators
        if self.case.operators.compatibility == "correct":
            gradient = corrected(pairs, gradient, form, binned, everywhere)
        built = time.perf_counter()
        slopes, half = [matrix.data for matrix in gradient], conductance[pairs.i] / 2
        stiffness = pairs.forms.of(slopes, [half * d for d in slopes], np.zeros_like(half))
        stiffness.data += damping
        u, outflow = self._solve(stiffness, order, rule)
        self.summary["operator_seconds"] += built - began
        self.summary["solve_seconds"] += time.perf_counter() - built
        return u, gradient, outflow

    def _solve(
        self, stiffness: sparse.csr_array, order: Indices, rule: Quadrature
    ) -> tuple[Array, Array]:
        """The solution, and the flux through each node's part of the boundary.

        Only the stiffness has its nodes in this `order`.
        """
        points, free = self.region.to_world(rule.position), ~self.given
        source = np.zeros(len(points))
        source[free] = self.region.scale**2 * rule.volume[free] * self.laplacian(points[free])
        source -= nodal_sources(self.case.point, points)
        exchange, flux = self._fluxes(rule)
        u, back = self.given_values(), np.argsort(order)
        right = flux - source - exchange * u - (stiffness @ u[order])[back]
        bodies = self.floating(rule.body)
        for body in bodies:
            excess, gross = right[body].sum(), np.abs(flux[body]).sum() + np.abs(source[body]).sum()
            self.check_balance(body, abs(excess) / gross if gross else 0.0)
            right[body] -= excess * rule.volume[body] / rule.volume[body].sum()
            free[body[self.deepest(body)]] = False
        table = self.case.linear_solver
        methods: list[str] = ["direct"] if table.method == "auto" else [table.method]
        damped = self.case.operators.hourglass >= _MULTIGRID_HOURGLASS
        if table.method == "auto" and damped and free.sum() >= _MULTIGRID_NODES:
            methods.insert(0, "thinned")
        kept, unknown = free[order], order[free[order]]
        matrix = sparse.csr_array(stiffness[kept][:, kept])
        if exchange.any():
            matrix += sparse.diags_array(exchange[unknown])
        solver = LinearSolver(matrix, methods, table.tolerance, position=rule.position[unknown])
        u[unknown] = solver.solve(right[unknown])
        self.summary["residual"] = solver.residual
        return self.levelled(u, points, bodies), (stiffness @ u[order])[back] + source

    def _named_fluxes(
        self, u: Array, gradient: Array, outflow: Array, rule: Quadrature
    ) -> dict[str, float]:
        """The held faces of a node share what their gradients leave of its outflow."""
        node, length = self.cloud.faces.node, self.region.scale * rule.face_length
        outflow = outflow + self._held_sources(rule)
        flux, held = self.face_fluxes(u[node], gradient[node])
        rest = outflow - np.bincount(node, length * flux, len(u))
        flux[held] += rest[node[held]] / np.bincount(node, length * held)[node[held]]
        parts = [
            (patch.entry.name, length[patch.face] @ flux[patch.face]) for patch in self.patches
        ]
        sources = ((point.name, point.source or 0.0) for point in self.case.point)
        return reactions.summary_of(self.case, [*parts, *sources])

    def _held_sources(self, rule: Quadrature) -> Array:
        """They change no u, but flow out. Each is taken inside, as the wall may be singular."""
        inside = (rule.position - rule.spacing / 4 * self.cloud.normal)[self.given]
        source = np.zeros(len(self.given))
        source[self.given] = self.laplacian(self.region.to_world(inside))
        return np.asarray(self.region.scale**2 * rule.volume * source)

    def _fluxes(self, rule: Quadrature) -> Array:
        """k ∂u/∂n = (g − a u)/b, over each face's length: the factors of −u, and the rest."""
        sums = np.zeros((2, len(self.given)))
        for face, a, b, value in self.fluxes():
            length = self.region.scale * rule.face_length[face]
            for total, term in zip(sums, (a, value), strict=True):
                np.add.at(total, self.cloud.faces.node[face], length * term / b)
        return sums
