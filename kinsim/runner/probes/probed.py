"""A solver with its probes, which it reports as series and summary values of its own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from kinsim.case.tables import Probe, probes_of
from kinsim.errors import CaseError, all_or_refuse
from kinsim.protocol import Layout, Noise, Quantity, Record, Solver, State, Values
from kinsim.runner.probes.attached import AttachedProbe

# What a result file has beside the series, always and with laws.
_TAKEN = ("t", "status", "fields", "summary")
_TAKEN_WITH_LAWS = ("nodes", "chaos", "sobol", "node", "weight", "parameters", "mode", "degree")


def with_probes(solver: Solver[Any], uncertain: bool = False) -> Solver[Any]:
    probes = probes_of(solver.case)
    return Probed(solver, probes, uncertain) if probes else solver


class Probed(Solver[Any]):
    def __init__(self, solver: Solver[Any], probes: Mapping[str, Probe], uncertain: bool) -> None:
        super().__init__(solver.case)
        self.solver, self.split_arrays, layout = solver, solver.split_arrays, solver.layout()

        def attach(name: str) -> AttachedProbe:
            probe = AttachedProbe(name, probes[name], solver, layout)
            if cause := next(_name_problems(probe, layout, uncertain), None):
                raise CaseError(f"probe.{name}: {cause}")
            return probe

        self._all = all_or_refuse(partial(attach, name) for name in probes)
        self._timed = [probe for probe in self._all if probe.is_series]
        self._final = [probe for probe in self._all if not probe.is_series]

    def layout(self) -> Layout:
        layout = self.solver.layout()
        series = {probe.name: Quantity(probe.long_name) for probe in self._timed}
        summary = {probe.name: probe.long_name for probe in self._final}
        return replace(
            layout, series={**layout.series, **series}, summary={**summary, **layout.summary}
        )

    def outgrown_bytes(self) -> int:
        return self.solver.outgrown_bytes()

    def series(self) -> Values:
        return {**self.solver.series(), **self._read(self._timed, self.solver.fields)}

    def summary(self) -> Mapping[str, float]:
        return {**self.solver.summary(), **self._read(self._final, self.solver.final_fields)}

    def _read(
        self, probes: Sequence[AttachedProbe], whole: Callable[[], Values]
    ) -> dict[str, float]:
        if not probes:
            return {}
        names = {probe.probe.of for probe in probes}
        fields = self.solver.values_to_probe(names)
        if not names <= fields.keys():
            fields = {**whole(), **fields}
        return {probe.name: probe.read(fields) for probe in probes}

    def warnings(self) -> list[str]:
        doubts = dict.fromkeys(text for probe in self._all for text in probe.warnings)
        return [*self.solver.warnings(), *doubts]

    def review(self, record: Record) -> list[str]:
        return self.solver.review(record)

    def scales(self, sizes: Mapping[str, Any]) -> Mapping[str, Any]:
        return self.solver.scales(sizes)

    def noise(self) -> Mapping[Noise, Values]:
        return {
            kind: {**sizes, **{p.name: p.noise(sizes) for p in self._timed if p.probe.of in sizes}}
            for kind, sizes in self.solver.noise().items()
        }

    def theory(self) -> Mapping[str, float]:
        return self.solver.theory()

    def start(self) -> None:
        self.solver.start()

    def rehearse(self) -> None:
        self.solver.rehearse()

    def advance(self, step: int) -> None:
        self.solver.advance(step)

    def fields(self) -> Values:
        return self.solver.fields()

    def final_fields(self) -> Values:
        return self.solver.final_fields()

    def state(self) -> State:
        return self.solver.state()

    def restore(self, state: State, step: int) -> None:
        self.solver.restore(state, step)


def _name_problems(probe: AttachedProbe, layout: Layout, uncertain: bool) -> Iterator[str]:
    name, fix = probe.name, "choose another"
    if not name.replace("-", "_").isidentifier():
        yield "is not a word; use letters, digits and _"
    if name.endswith(("_std", "_seconds")):
        yield f"names that end in _std or _seconds are kept for deviations and timings; {fix}"
    if name in layout.series or name in layout.summary:
        yield f"the {'series' if name in layout.series else 'summary'} has this name already; {fix}"
    if probe.is_series:
        axes = (axis for series in layout.series.values() for axis in series.axes)
        if name in (*_TAKEN, *_TAKEN_WITH_LAWS * uncertain, *axes):
            yield f"the result file has this name already; {fix}"
        if probe.solver.case.reference and name in {**layout.fields, **layout.final_fields}:
            yield f"[reference] would give it and the field of this name the same errors; {fix}"
