"""`meshless-strong`: the equation holds at each node, with derivatives from local stencils."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sparse

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Knob, Layout, Solver, Values
from kinsim.solvers.meshless import report
from kinsim.solvers.meshless.check import Answer, doubts
from kinsim.solvers.meshless.equations import boundary, reactions
from kinsim.solvers.meshless.formulas import place
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud, planned_count
from kinsim.solvers.meshless.geometry.gaps import gap_warnings
from kinsim.solvers.meshless.geometry.mesh import mesh_of
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.knobs import cloud_knobs
from kinsim.solvers.meshless.linear import LinearSolver, factor_bytes, methods_for, system_size
from kinsim.solvers.meshless.probing import CloudInterpolant
from kinsim.solvers.meshless.schema import MeshlessCase
from kinsim.solvers.meshless.stencils.schema import (
    SHAPED,
    check_stencil,
    monomials,
    stencil_size,
    stencil_warnings,
)
from kinsim.solvers.meshless.strong.elasticity import ElasticProblem
from kinsim.solvers.meshless.strong.nodes import Nodes, stencil_radius
from kinsim.solvers.meshless.strong.poisson import PoissonProblem
from kinsim.solvers.meshless.superlu import refuse_named

SUMMARY = {
    **report.LINEAR_SOLVE,
    "cloud_seconds": "wall time to build the cloud",
    "neighbour_seconds": "wall time to find the neighbours",
    "weight_seconds": "wall time to compute the stencil weights",
    "assembly_seconds": "wall time to evaluate the data and assemble the system",
    "solve_seconds": "wall time to solve the linear system",
    "check_seconds": "wall time to check the solution",
}


def _sizes(case: MeshlessCase) -> tuple[int, int, int, int]:
    """The nodes, the stencil's size, the dimension and the unknowns at each node."""
    size = stencil_size(case.stencil, case.dimension)
    return planned_count(case.cloud), size, case.dimension, case.components


def _face_areas(cloud: Cloud, region: Region | None) -> Array:
    """The weights of the trapezoid rule on the boundary, for each of the cloud's faces."""
    mesh, d = mesh_of(cloud, region), cloud.dimension
    edges = mesh.position[mesh.facets[:, 1:]] - mesh.position[mesh.facets[:, :1]]
    shares = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1)))) / math.factorial(d)
    areas = np.bincount(mesh.faces.ravel(), np.repeat(shares, d), len(cloud.faces.node))
    return areas.astype(float)


class StrongSolver(Solver[MeshlessCase]):
    schema = MeshlessCase
    figure = "kinsim.solvers.meshless.figure:draw"

    def __init__(self, case: MeshlessCase) -> None:
        super().__init__(case)
        case.require_equation()
        if (method := case.linear_solver.method) != "auto":
            refuse_named(method, *system_size(*_sizes(case)))
        if case.point:
            raise CaseError(
                "point: collocation has no equation that can take a load or a support at a single "
                'point; use solver = "meshless-galerkin"'
            )
        if case.cloud.subdivisions:
            raise CaseError(
                "cloud.subdivisions: meshless-strong has no cells to divide; give it more nodes in "
                'its place, or use solver = "meshless-galerkin"'
            )
        if case.cloud.grading and (case.stencil.basis in SHAPED or case.stencil.weight_width):
            raise CaseError(
                "cloud.grading: stencil.shape or stencil.weight_width is one width for all nodes; "
                "take the default stencil, or remove the grading"
            )
        began = time.perf_counter()
        self.cloud = cloud = build_cloud(case.shape, case.cloud, case.seed)
        self._summary = {"cloud_seconds": time.perf_counter() - began}
        if cloud.own_cells and (crack := cloud.own_cells.crack) is not None:
            raise CaseError(
                f"cloud.file: stencils would reach across the crack at {place(crack)}; merge the "
                'duplicate nodes there, or use solver = "meshless-galerkin"'
            )
        check_stencil(case.stencil, cloud.dimension, len(cloud.position))
        patches = boundary.patches(case, cloud)
        self.problem: PoissonProblem | ElasticProblem
        if case.elasticity:
            self.problem = ElasticProblem(case.elasticity, cloud, patches)
        elif case.poisson:
            self.problem = PoissonProblem(case.poisson, cloud, patches)
        if self.problem.given.all():
            raise CaseError("cloud: every node has a given value; raise cloud.count")
        region = Region(case.shape) if case.shape else None
        self._areas = _face_areas(cloud, region) if reactions.summary_names(case) else None
        self._exact = self.problem.exact(cloud.position)
        self._warnings = [
            *cloud.warnings,
            *boundary.unused(patches),
            *stencil_warnings(case.stencil, cloud.dimension, len(cloud.position)),
        ]
        # The ghosts of a gap's far side stand one spacing nearer.
        reach = stencil_radius(case.stencil, case.dimension) + 1
        self._warnings += gap_warnings(cloud, region, reach)
        degree = max(map(sum, monomials(case.stencil, cloud.dimension)), default=2)
        self._interpolant = CloudInterpolant(cloud, region, degree)

    @classmethod
    def memory_bytes(cls, case: MeshlessCase) -> int:
        sizes = nodes, stencil, _, components = _sizes(case)
        methods = methods_for(case.linear_solver.method, *sizes)
        entries = nodes * stencil * components**2
        solving = {
            "direct": factor_bytes(*sizes),
            "blocks": factor_bytes(*sizes) / components,
            "ilu": min(factor_bytes(*sizes), 240 * entries),
            "amg": 30 * entries / components,
        }
        # A fallback counts only if it is SuperLU, which nothing else would keep in bounds.
        need = max(solving[name] for name in methods if name in (methods[0], "direct", "blocks"))
        return int(400 * nodes * components + (70 if case.elasticity else 36) * entries + need)

    @classmethod
    def knobs(cls, case: MeshlessCase) -> list[Knob]:
        return cloud_knobs(case, order=3)

    @classmethod
    def sibling(cls, case: MeshlessCase) -> dict[str, Any]:
        return {"solver": "meshless-galerkin"}

    def layout(self) -> Layout:
        return report.layout_of(self.case, self.cloud, SUMMARY)

    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self._warnings + self.problem.warnings))

    def rehearse(self) -> None:
        """Collocation has no integrals, so only its solve shows whether Neumann data balance."""
        if isinstance(self.problem, PoissonProblem) and self.problem.may_float():
            self.start()

    def start(self) -> None:
        began = time.perf_counter()
        nodes = Nodes.of(self.cloud, self.case.stencil, self.problem.given)
        solvers: list[LinearSolver] = []

        def solver_for(matrix: sparse.csr_array) -> LinearSolver:
            table = self.case.linear_solver
            methods = methods_for(table.method, *_sizes(self.case), ghosts=len(nodes.hosts) > 0)
            solvers.append(LinearSolver(matrix, methods, table.tolerance, self.case.components))
            return solvers[0]

        solved = self.problem.solve(nodes, solver_for)
        [linear] = solvers
        self._fields = report.fields_of(self.cloud, solved, self._exact)
        self._warnings += nodes.warnings
        stages = nodes.seconds | {"solve_seconds": linear.seconds}
        stages["assembly_seconds"] = time.perf_counter() - began - sum(stages.values())
        self._summary |= stages | {"residual": linear.residual, "iterations": linear.iterations}
        began = time.perf_counter()
        self._warnings += doubts(self.case, self._answer(nodes), self._exact)
        self._summary["check_seconds"] = time.perf_counter() - began

    def _answer(self, nodes: Nodes) -> Answer:
        problem, position, forces, gross = self.problem, self.cloud.position, {}, 0.0
        if self._areas is not None:
            loads = (self._areas * problem.face_loads(nodes).T).T
            parts = [(patch.entry.name, loads[patch.face].sum(axis=0)) for patch in problem.patches]
            forces, gross = reactions.summary_of(self.case, parts), np.abs(loads).sum()
        self._summary |= forces
        values = self._fields["u" if self.case.poisson else "displacement"]
        floating = problem.floating_bodies if isinstance(problem, PoissonProblem) else []
        return Answer(position, values.reshape(len(position), -1), forces, 0.05 * gross, floating)

    def final_fields(self) -> Values:
        return self._fields

    def interpolant_of(self, name: str) -> Interpolant:
        return self._interpolant

    def scales(self, sizes: Mapping[str, float]) -> Mapping[str, float]:
        return report.scales_of(self.case, sizes)

    def summary(self) -> Mapping[str, float]:
        shared = report.summary_of(self.case, self.cloud, self._fields)
        return shared | self.problem.summary | self._summary
