"""`meshless-weak`: Poisson by nodal integration, on a cloud or a gradient made compatible."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Axis, Knob, Layout, Quantity, Solver, Values
from kinsim.solvers.meshless import report
from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud
from kinsim.solvers.meshless.geometry.gaps import gap_warnings
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.knobs import cloud_knobs
from kinsim.solvers.meshless.probing import CloudInterpolant
from kinsim.solvers.meshless.schema import MeshlessCase
from kinsim.solvers.meshless.sph import poisson
from kinsim.solvers.meshless.sph.gradients import defect_of, gradient_of, pairs_of
from kinsim.solvers.meshless.sph.quadrature import Quadrature, quadrature_of
from kinsim.solvers.meshless.weak.shifter import INERTIA, Shifter

_FIELDS = {
    "defect": Quantity("size of the compatibility defect", ("node",)),
    "volume": Quantity("nodal volume", ("node",)),
    "boundary_weight": Quantity("boundary weight: normal times length", ("node", "axis")),
    "initial_position": Quantity("position before any move", ("node", "axis")),
    "initial_defect": Quantity("size of the defect before any move or correction", ("node",)),
    "defect_history": Quantity(
        "norm of the defect that moves the nodes, after each move", ("move",)
    ),
}
_SUMMARY = {
    "defect": "norm of the compatibility defect over the inner nodes",
    "initial_defect": "that norm before any move or correction",
    "moves": "number of moves",
    "target_reached": "1 if the defect is within the target, and else 0",
    "cloud_seconds": "wall time to build the cloud",
    "move_seconds": "wall time to move the nodes",
}


class WeakSolver(Solver[MeshlessCase]):
    schema = MeshlessCase
    figure = "kinsim.solvers.meshless.figure:draw"

    def __init__(self, case: MeshlessCase) -> None:
        super().__init__(case)
        poisson.check_covered(case)
        if not case.poisson:
            raise CaseError("poisson: there is no equation to solve; add [poisson]")
        if case.operators.volumes == "density" and case.operators.moves_nodes:
            raise CaseError("operators.volumes: moving the nodes needs equal ones; remove the key")
        began = time.perf_counter()
        self.cloud, self.region = build_cloud(case.shape, case.cloud, case.seed), Region(case.shape)
        self._summary = {"cloud_seconds": time.perf_counter() - began}
        self.problem = poisson.WeakPoisson(case, self.cloud, self.region)
        self.problem.exact(self.cloud.position)  # refuses one that is not finite
        self._warnings = [*self.cloud.warnings]
        self._warnings += gap_warnings(self.cloud, self.region, case.operators.support)
        self._history = np.zeros(1)
        self._on_first = self._on_last = CloudInterpolant(self.cloud, self.region)

    @classmethod
    def memory_bytes(cls, case: MeshlessCase) -> int:
        return poisson.memory_bytes(case)

    @classmethod
    def knobs(cls, case: MeshlessCase) -> list[Knob]:
        return cloud_knobs(case, order=2)

    @classmethod
    def sibling(cls, case: MeshlessCase) -> dict[str, Any]:
        return {"solver": "meshless-galerkin"}

    def layout(self) -> Layout:
        layout = report.layout_of(self.case, self.cloud, _SUMMARY | poisson.SUMMARY)
        axes, fields = dict(layout.axes), {**layout.final_fields, **_FIELDS}
        if self.case.operators.moves_nodes:
            axes["move"] = Axis("number of moves", np.arange(len(self._history)))
        else:
            del fields["defect_history"]
        return replace(layout, axes=axes, final_fields=fields)

    def warnings(self) -> list[str]:
        return self._warnings + self.problem.warnings

    def rehearse(self) -> None:
        """Whether Neumann data balance depends on where the nodes end up."""
        if self.problem.may_float():
            self.start()

    def start(self) -> None:
        operators, scale = self.case.operators, self.region.scale
        rule, first = quadrature_of(self.cloud, self.region), self.cloud.position
        if operators.moves_nodes:
            unmoved = rule.for_shifting(operators.moving_gradient)
            rule = self._shifted(unmoved)
        else:
            rule = self.problem.weighed(rule)
        u, defect, raw = self.problem.solve(rule)
        if operators.moves_nodes:
            gradient = gradient_of(pairs_of(unmoved, operators.support), operators.gradient)
            raw = defect_of(gradient, unmoved)
        self._summary |= {"defect": rule.norm(defect), "initial_defect": rule.norm(raw)}
        if operators.moves_nodes:
            self._judge_target(rule.norm(defect))
        self._fields: dict[str, Array] = {
            **report.fields_of(self.cloud, {"u": u}, self.problem.exact(self.cloud.position)),
            "defect": np.hypot(*defect.T) / scale,
            "volume": scale**2 * rule.volume,
            "boundary_weight": scale * rule.boundary_weight,
            "initial_position": first,
            "initial_defect": np.hypot(*raw.T) / scale,
            **({"defect_history": self._history} if operators.moves_nodes else {}),
        }

    def _shifted(self, rule: Quadrature) -> Quadrature:
        table, began = self.case.operators, time.perf_counter()
        inertia = INERTIA[table.compatibility]
        shifter = Shifter(rule, self.region, table.support, inertia, table.moving_gradient)
        self._history = np.array(shifter.run(table.target_defect, table.max_moves))
        self._summary["moves"] = len(self._history) - 1
        self._summary["move_seconds"] = time.perf_counter() - began
        self.cloud = self.cloud.moved_to(self.region.to_world(shifter.position))
        self._on_last = CloudInterpolant(self.cloud, self.region)
        return replace(rule, position=shifter.position)

    def _judge_target(self, defect: float) -> None:
        """By the defect of the gradient that solves, though the moves may follow that of R1."""
        table = self.case.operators
        self._summary["target_reached"] = int(defect <= table.target_defect)
        if defect <= table.target_defect:
            return
        fix = "raise the target or operators.max_moves"
        if table.gradient != table.moving_gradient and self._history[-1] <= table.target_defect:
            fix = (
                f"the moves stop on that of r1, not of {table.gradient}, so write "
                'operators.shift_by = "gradient"'
            )
        self._warnings.append(
            f"operators.target_defect: {table.target_defect:g} was not reached; after "
            f"{len(self._history) - 1} moves the defect is {defect:.3g}; {fix}"
        )

    def final_fields(self) -> Values:
        return self._fields

    def interpolant_of(self, name: str) -> Interpolant | None:
        if name == "defect_history":
            return None
        return self._on_first if name.startswith("initial") else self._on_last

    def scales(self, sizes: Mapping[str, float]) -> Mapping[str, float]:
        return report.scales_of(self.case, sizes)

    def summary(self) -> Mapping[str, float]:
        shared = report.summary_of(self.case, self.cloud, self._fields)
        return shared | self._summary | self.problem.summary
