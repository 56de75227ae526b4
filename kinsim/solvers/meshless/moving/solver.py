"""`meshless-advection`: a cloud carried by a flow, and kept compatible by shifting."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.aliasing import TOLERATED_SHARE, hidden_share
from kinsim.numerics.arrays import Array
from kinsim.numerics.interpolant import Interpolant
from kinsim.protocol import Knob, Layout, Quantity, Solver, State, Values
from kinsim.solvers.meshless import report
from kinsim.solvers.meshless.formulas import coordinates, place
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud
from kinsim.solvers.meshless.geometry.gaps import gap_warnings
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.knobs import cloud_knobs
from kinsim.solvers.meshless.moving.advection import Carrier
from kinsim.solvers.meshless.probing import CloudInterpolant
from kinsim.solvers.meshless.quality import quality_of
from kinsim.solvers.meshless.schema import MovingCase
from kinsim.solvers.meshless.sph import poisson
from kinsim.solvers.meshless.sph.quadrature import quadrature_of

_SERIES = {
    "defect": Quantity("norm of the compatibility defect over the inner nodes"),
    "shift_speed": Quantity("root mean square of the shifting velocity"),
}
_DEFECT = Quantity("size of the compatibility defect", ("node",))
_SUMMARY = {
    "defect": "norm of the compatibility defect at the end",
    "poisson_defect": "that of the gradient that solved the Poisson equation",
}


class AdvectionSolver(Solver[MovingCase]):
    schema = MovingCase
    figure = "kinsim.solvers.meshless.figure:draw"

    def __init__(self, case: MovingCase) -> None:
        super().__init__(case)
        poisson.check_covered(case)
        if case.poisson and case.operators.moves_nodes:
            raise CaseError(
                "operators.compatibility: would move the final cloud, which [shifting] alone does "
                'here; write "correct" or "none"'
            )
        self.cloud, self.region = build_cloud(case.shape, case.cloud, case.seed), Region(case.shape)
        self.problem = poisson.WeakPoisson(case, self.cloud, self.region) if case.poisson else None
        self._warnings = [*self.cloud.warnings, *self._flow_warnings(), *self._step_warnings()]
        self._warnings += gap_warnings(self.cloud, self.region, case.operators.support)
        self._interpolant: Interpolant | None = CloudInterpolant(self.cloud, self.region)
        self._solved: dict[str, Array] = {}
        self._summary: dict[str, float] = {}

    @classmethod
    def memory_bytes(cls, case: MovingCase) -> int:
        return poisson.memory_bytes(case) if case.poisson else 1200 * case.cloud.count

    @classmethod
    def knobs(cls, case: MovingCase) -> list[Knob]:
        return cloud_knobs(case, order=2)

    def layout(self) -> Layout:
        layout = report.layout_of(self.case, self.cloud, _SUMMARY | poisson.SUMMARY)
        final = dict(layout.final_fields)
        fields = {"position": final.pop("position"), "defect": _DEFECT}
        return replace(layout, series=_SERIES, fields=fields, final_fields=final)

    def warnings(self) -> list[str]:
        thinned = self._thinning_warnings(self._current()) if self._solved else ()
        return [*self._warnings, *thinned, *(self.problem.warnings if self.problem else ())]

    def _flow_warnings(self) -> Iterator[str]:
        cloud, velocity = self.cloud, self.case.flow.velocity
        for t in self.case.time.end * np.array([0, 0.137, 0.382, 0.618, 0.919]):
            flow = np.column_stack([v.finite(**coordinates(cloud.position), t=t) for v in velocity])
            across = np.abs((flow[cloud.faces.node] * cloud.faces.normal).sum(axis=1))
            if across.max() > 0.01 * np.hypot(*flow.T).max():
                point = cloud.position[cloud.faces.node[across.argmax()]]
                yield (
                    f"flow.velocity: crosses the boundary at {place(point)}, but no node enters or "
                    "leaves, so they pile up or thin out there; make it run along the walls"
                )
                return

    def _step_warnings(self) -> Iterator[str]:
        """Substeps follow the speed that they see, so they can miss a pulse between them."""
        time, points = self.case.time, self.cloud.position[:: 1 + len(self.cloud.position) // 31]
        places = {axis: values[:, None, None] for axis, values in coordinates(points).items()}

        def flow(t: Array) -> Array:
            return np.array([v(**places, t=t) for v in self.case.flow.velocity])

        if hidden_share(flow, 0, time.dt, time.steps) > TOLERATED_SHARE:
            yield (
                f"time.step: flow.velocity varies within a step of {time.dt:.3g}, and a pulse may "
                "be missed; give its shortest period at least 10 steps"
            )

    def _thinning_warnings(self, cloud: Cloud) -> Iterator[str]:
        """Nodes on either side of a hole wider than the kernel no longer see each other."""
        fills = (quality_of(c, self.case.shape)["fill_distance"] for c in (self.cloud, cloud))
        before, now = (fill / cloud.spacing for fill in fills)
        if now > max(1.3 * before, 1.1 * self.case.operators.support):
            yield (
                f"shifting.rate: the flow has opened holes {now:.2g} spacings wide, so the Poisson "
                "solution may be far off; raise the rate, or cloud.count"
            )

    def start(self) -> None:
        self._carrier = Carrier(self.case, self.region, quadrature_of(self.cloud, self.region))
        self._carrier.relax(self.case.shifting.relax)
        self._interpolant = None

    def rehearse(self) -> None:
        """Whether Neumann data balance, with the first cloud standing for the last."""
        if self.problem and self.problem.may_float():
            self.start()
            self.final_fields()

    def advance(self, step: int) -> None:
        self._carrier.advance(self.case.time.at(step), self.case.time.dt)
        self._solved, self._interpolant = {}, None

    def series(self) -> Values:
        rule = self._carrier.rule
        defect, side = rule.norm(self._carrier.defect), self.region.scale * rule.volume.sum() ** 0.5
        return {"defect": defect, "shift_speed": self.case.shifting.rate * defect / side}

    def fields(self) -> Values:
        size = np.hypot(*self._carrier.defect.T) / self.region.scale
        return {"position": self._current().position, "defect": size}

    def final_fields(self) -> Values:
        if self.problem and not self._solved:
            rule = replace(self._carrier.rule, position=self._carrier.position)
            rule, cloud = self.problem.weighed(rule), self._current()
            u, defect, _ = self.problem.solve(rule)
            self._solved = report.fields_of(cloud, {"u": u}, self.problem.exact(cloud.position))
            del self._solved["position"]
            self._summary = {"poisson_defect": rule.norm(defect), **self.problem.summary}
        return {"normal": self.cloud.normal, **self._solved}

    def interpolant_of(self, name: str) -> Interpolant:
        self._interpolant = self._interpolant or CloudInterpolant(self._current(), self.region)
        return self._interpolant

    def summary(self) -> Mapping[str, float]:
        self.final_fields()
        shared = report.summary_of(self.case, self._current(), self._solved)
        return shared | {"defect": self._carrier.rule.norm(self._carrier.defect)} | self._summary

    def state(self) -> State:
        return {"local_position": self._carrier.position}

    def restore(self, state: State, step: int) -> None:
        self._carrier = Carrier(self.case, self.region, quadrature_of(self.cloud, self.region))
        self._carrier.place_at(state["local_position"])
        self._interpolant = None

    def _current(self) -> Cloud:
        return self.cloud.moved_to(self.region.to_world(self._carrier.position))
