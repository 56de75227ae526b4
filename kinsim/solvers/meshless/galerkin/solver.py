"""`meshless-galerkin`: the weak form on cells between the nodes, which conserves force."""

import time
from collections.abc import Collection, Mapping

from kinsim.compiled.halves import side_by_side
from kinsim.numerics.arrays import Array
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Knob, Layout, Solver, Values
from kinsim.solvers.meshless import report
from kinsim.solvers.meshless.equations import reactions
from kinsim.solvers.meshless.galerkin.preconditioner import linear_size, methods_for
from kinsim.solvers.meshless.galerkin.problem import Problem, most_nodes
from kinsim.solvers.meshless.galerkin.reactions import forces_through
from kinsim.solvers.meshless.galerkin.surface_strain import along_surfaces
from kinsim.solvers.meshless.galerkin.surface_stress import meeting_tractions
from kinsim.solvers.meshless.galerkin.system import System
from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud, planned_count
from kinsim.solvers.meshless.geometry.conforming import conforming
from kinsim.solvers.meshless.geometry.mesh import mesh_of
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.thin_parts import check_resolved
from kinsim.solvers.meshless.knobs import cloud_knobs
from kinsim.solvers.meshless.probing import CloudInterpolant
from kinsim.solvers.meshless.quality import quality_of
from kinsim.solvers.meshless.schema import MeshlessCase
from kinsim.solvers.meshless.superlu import refuse_named

SUMMARY = {
    "hidden_nodes": "nodes added by subdivision and near fine features, which the fields leave out",
    **report.LINEAR_SOLVE,
    "cloud_seconds": "wall time to build the cloud and its cells",
    "assembly_seconds": "wall time to integrate the data and the stiffness",
    "solve_seconds": "wall time to solve the linear system",
}
# Measured, by (dimension, components).
_BYTES_A_NODE = {(1, 1): 1500, (2, 1): 3500, (2, 2): 6000, (3, 1): 14_000, (3, 3): 22_000}


def _sizes(case: MeshlessCase) -> tuple[int, int, int]:
    """The most nodes, the dimension and the unknowns at each node."""
    return most_nodes(case, planned_count(case.cloud)), case.dimension, case.components


class GalerkinSolver(Solver[MeshlessCase]):
    schema = MeshlessCase
    figure = "kinsim.solvers.meshless.figure:draw"

    def __init__(self, case: MeshlessCase) -> None:
        super().__init__(case)
        case.require_equation()
        if (method := case.linear_solver.method) != "auto":
            refuse_named(method, *linear_size(*_sizes(case)))
        began = time.perf_counter()
        cloud = build_cloud(case.shape, case.cloud, case.seed)
        region = Region(case.shape) if case.shape else None
        self.cloud = conforming(cloud, region)
        self.mesh = mesh_of(self.cloud, region)
        check_resolved(self.cloud, region)
        meshed = time.perf_counter()
        self.problem = Problem(case, self.cloud, self.mesh, region)
        self.space = self.problem.materials.sides
        self._exact = self.problem.physics.data.exact(self.cloud.position)
        self._summary = {
            "hidden_nodes": self.space.count - len(self.cloud.position),
            "cloud_seconds": meshed - began,
            "assembly_seconds": time.perf_counter() - meshed,
        }
        self._on_all = self._on_cloud = CloudInterpolant(self.cloud, None, space=self.space)
        if self._summary["hidden_nodes"]:
            self._on_cloud = CloudInterpolant(self.cloud, region)
        self.solved: dict[str, Array] = {}  # at the hidden nodes too

    @classmethod
    def memory_bytes(cls, case: MeshlessCase) -> int:
        sizes = _sizes(case)
        is_direct = methods_for(case.linear_solver.method, *sizes)[0] != "amg"
        return int(sizes[0] * _BYTES_A_NODE[sizes[1:]] + is_direct * linear_size(*sizes)[2])

    @classmethod
    def knobs(cls, case: MeshlessCase) -> list[Knob]:
        return cloud_knobs(case, order=3, can_subdivide=True)

    def layout(self) -> Layout:
        summary = reactions.summary_names(self.case) | SUMMARY
        return report.with_cells(report.layout_of(self.case, self.cloud, summary), self.mesh.cells)

    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self.problem.warnings))

    def start(self) -> None:
        began, problem, space, case = time.perf_counter(), self.problem, self.space, self.case
        physics, table = problem.physics, case.linear_solver
        methods = methods_for(table.method, space.count, case.dimension, case.components)
        # The stiffness is ready before its preconditioner, which leaves the second thread time.
        system, self._quality = side_by_side(
            lambda: System(problem, methods), lambda: quality_of(self.cloud, case.shape)
        )
        assembled = time.perf_counter() - system.inverting_seconds
        self.values, pressure = system.solve(problem.start, table.tolerance)
        self._summary["assembly_seconds"] += assembled - began
        self._summary["solve_seconds"] = time.perf_counter() - assembled
        self._summary |= {"residual": system.residual, "iterations": system.iterations}
        u = problem.materials.on_sides(self.values)[: space.count].copy()
        nodes, gradient = problem.materials.places, problem.materials.gradient(u)
        if case.elasticity:
            gradient = along_surfaces(space, u, gradient)
        stress = physics.stress(gradient, pressure if len(pressure) else None, nodes)
        if case.elasticity:
            stress = meeting_tractions(stress, problem.coverage, problem.materials)
        self.solved = physics.fields(problem.levelled(u), stress, nodes)
        if reactions.summary_names(case):
            forces = forces_through(system, problem.coverage, self.values, pressure, stress)
            self._summary |= reactions.summary_of(case, forces)

    def final_fields(self) -> Values:
        return self._fields()

    def interpolant_of(self, name: str) -> Interpolant:
        is_solved = name not in ("position", "normal", "exact", "error")
        return self._on_all if is_solved else self._on_cloud

    def values_to_probe(self, names: Collection[str]) -> Values:
        return self.solved

    def _fields(self) -> dict[str, Array]:
        shown = {name: values[: len(self.cloud.position)] for name, values in self.solved.items()}
        return report.fields_of(self.cloud, shown, self._exact)

    def scales(self, sizes: Mapping[str, float]) -> Mapping[str, float]:
        return report.scales_of(self.case, sizes)

    def summary(self) -> Mapping[str, float]:
        fields = self._fields() | self.solved
        shared = report.summary_of(self.case, self.cloud, fields, self._quality)
        return shared | (self.problem.scalar.summary if self.problem.scalar else {}) | self._summary
