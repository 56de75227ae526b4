"""Everything that can be known and refused before a run starts."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from kinsim.case.deck import Deck
from kinsim.case.expectations import expectation_problems
from kinsim.case.tables import Case, Output, Time, TimedCase, probes_of
from kinsim.case.text import with_companions
from kinsim.case.validation import leaves
from kinsim.errors import CaseError, NoRoomError, naming
from kinsim.protocol import Layout, Solver
from kinsim.results.format import CHECKSUM_SUFFIX, Block, blocks
from kinsim.runner.assembly import BASE_MEMORY, build_solver
from kinsim.runner.each import EachRun
from kinsim.runner.machine import free_disk, in_bytes
from kinsim.runner.measures import LONG_NAMES, measure_problems
from kinsim.runner.reference import Reference
from kinsim.runner.study import Study


@dataclass(frozen=True)
class Schedule:
    """Every `strides[block]` steps are recorded, and the last one always."""

    time: Time
    strides: dict[str, int]

    @classmethod
    def of(cls, time: Time, output: Output) -> "Schedule":
        fields = time.stride(output.field_interval or time.end / 10)
        return cls(time, {"series": output.series_stride(time), "fields": fields})

    def t(self, step: int) -> float:
        return self.time.end if step == self.time.steps else self.time.at(step)

    def is_due(self, block: str, step: int) -> bool:
        return step % self.strides[block] == 0 or step == self.time.steps

    def next_due(self, block: str, step: int) -> int:
        return min(step - step % self.strides[block] + self.strides[block], self.time.steps)

    def rows_before(self, block: str, step: int) -> int:
        return -(-step // self.strides[block])

    def rows(self, block: str) -> int:
        return self.rows_before(block, self.time.steps) + 1


@dataclass(frozen=True)
class Plan:
    """A validated case with its solver, built but not started. A plan runs once."""

    deck: Deck
    case: Case
    solver: Solver[Any]
    reference: Reference | None
    layout: Layout
    schedule: Schedule | None  # None for a steady solver
    solver_bytes: int
    checksums: dict[str, str]  # of the files that the case names, as attributes of the result

    @cached_property
    def blocks(self) -> dict[str, Block]:
        rows = [self.schedule.rows(name) if self.schedule else 0 for name in ("series", "fields")]
        found = blocks(self.layout, *rows)
        if self.reference:
            found["reference"] = blocks(self.reference.profile_layout, 0, 0)["final"]
        return found

    @cached_property
    def case_text(self) -> str:
        """The resolved case as TOML."""
        document = self.deck.resolved(self.case)
        if self.schedule:
            for key, block in (("series_interval", "series"), ("field_interval", "fields")):
                interval = self.schedule.time.at(self.schedule.strides[block])
                document["output"].setdefault(key, interval)
            document["output"] = dict(sorted(document["output"].items()))
        return tomli_w.dumps(document)

    @property
    def attributes(self) -> dict[str, str]:
        """Those of the result."""
        title = self.case.title.replace("\0", " ")
        return {"solver": self.case.solver, "title": title, "case": self.case_text} | self.checksums

    @property
    def memory_bytes(self) -> int:
        return (
            BASE_MEMORY + self.solver_bytes + (self.reference.memory_bytes if self.reference else 0)
        )

    @property
    def result_bytes(self) -> int:
        return sum(block.size_bytes(self.layout) for block in self.blocks.values())

    @property
    def sample_bytes(self) -> int:
        """The results of a sampled study's runs."""
        if not isinstance(self.solver, Study):
            return 0
        rows = [self.schedule.rows(name) if self.schedule else 0 for name in ("series", "fields")]
        return sum(
            len(batch.samples) * block.size_bytes(batch.layout)
            for batch in self.solver.batches
            for block in blocks(batch.layout, *rows).values()
        )

    @property
    def disk_bytes(self) -> int:
        """At the peak, with the result and the checkpoint each beside its replacement."""
        kept = isinstance(self.solver, Study) and self.case.output.keep_checkpoint
        checkpoints = (1 + (self.case.uncertainty.samples if kept else 1)) * bool(self.schedule)
        return 2 * self.result_bytes + self.sample_bytes + checkpoints * self.solver_bytes

    def notices(self) -> list[str]:
        found = list(self.deck.notices)
        if self.schedule and (time := self.schedule.time).shortened:
            found.append(
                f"time.step: shortened from {time.step:g} to {time.dt:.9g}, to divide time.end"
            )
        return found

    def warnings(self) -> list[str]:
        return self.solver.warnings() + (self.reference.warnings() if self.reference else [])

    def check_disk(self, output: Path) -> None:
        """Refuse only what certainly cannot fit: the checkpoint's size is an estimate."""
        samples = 0 if output.exists() else self.sample_bytes  # else they may be there already
        if (need := 2 * self.result_bytes + samples) > (free := free_disk(output)):
            raise NoRoomError(
                f"output: the result needs {in_bytes(need)} of disk and {in_bytes(free)} is free; "
                "raise output.series_interval or output.field_interval, or write elsewhere",
                source=self.deck.source,
            )


def prepare(deck: Deck) -> Plan:
    with naming(deck.source):
        solver, memory = build_solver(deck)
        case, layout = solver.case, solver.layout()
        reference = Reference(deck, solver, memory) if case.reference else None
        if reference:
            layout = replace(layout, axes={**layout.axes, **reference.profile_layout.axes})
        layout = _with_summary(layout, reference.summary_names() if reference else {}, case, deck)
        schedule = Schedule.of(case.time, case.output) if isinstance(case, TimedCase) else None
        return Plan(deck, case, solver, reference, layout, schedule, memory, _checksums(case))


def _checksums(case: Case) -> dict[str, str]:
    found = {}
    for key, value in leaves(case):
        if isinstance(value, Path) and value.is_file():
            digest = hashlib.sha256()
            for path in with_companions(value):
                with path.open("rb") as file:
                    while chunk := file.read(1 << 20):
                        digest.update(chunk)
            found[key + CHECKSUM_SUFFIX] = digest.hexdigest()
    return found


def _with_summary(layout: Layout, errors: dict[str, str], case: Case, deck: Deck) -> Layout:
    """Add the runner's summary names, and check what `[measure]` and `[expect]` refer to."""
    added = {**errors, "run_seconds": "wall time of the run"}
    layout = replace(layout, summary={**layout.summary, **added})
    problems = [
        f"probe.{name}: the summary has this name already; choose another"
        for name in probes_of(case)
        if name in added
    ]
    measured = {name: LONG_NAMES[m.by].format(m.of) for name, m in case.measure.items()}
    summary = {**measured, **layout.summary}
    problems += measure_problems(case.measure, layout)
    if deck.scope().laws:
        each = EachRun(case, layout)
        summary = each.with_statistics(summary)
        problems += each.problems()
    series = [name for name in case.expect if name in probes_of(case) and name not in summary]
    problems += [
        f"expect.{name}: this probe is a series; add [measure] {name} = "
        f'{{ of = "{name}", by = "final" }} to test its last value'
        for name in series
    ]
    problems += expectation_problems(case.expect, [*summary, *series], deck.scope().values)
    if problems:
        raise CaseError(*problems)
    return replace(layout, summary=summary)
