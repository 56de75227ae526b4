"""A case run at every combination of some values, into one folder, with its summary.csv."""

import csv
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from kinsim.case.deck import Deck
from kinsim.errors import CaseError, NoRoomError, RunError, suggestion
from kinsim.results.atomic import replacing
from kinsim.results.claim import claim
from kinsim.runner.jobs import Engine, Job, Outcome
from kinsim.runner.machine import free_disk, in_bytes
from kinsim.runner.signals import catching_stop_signals
from kinsim.studies.cluster import cluster_engine
from kinsim.studies.local import run_locally
from kinsim.studies.planning import check_all, check_case
from kinsim.studies.variations import Variations, as_number, as_text, label

MAX_PROBLEMS = 20
MAX_OVERLAID = 10  # as many as there are colours
TABLE_SECONDS = 5.0


@dataclass
class Sweep:
    folder: Path
    jobs: list[Job] = field(default_factory=list)
    outcomes: dict[Path, Outcome] = field(default_factory=dict)
    # The summary names that the cases declare, with their long names.
    summary_names: dict[str, str] = field(default_factory=dict)
    dataset_names: set[str] = field(default_factory=set)

    @property
    def variations(self) -> Variations:
        keys = self.jobs[0].values
        return {k: [*{as_text(j.values[k]): j.values[k] for j in self.jobs}.values()] for k in keys}

    @property
    def waiting(self) -> list[Job]:
        return [job for job in self.jobs if job.output not in self.outcomes]

    def rows(self) -> list[tuple[Job, Outcome]]:
        return [(job, self.outcomes.get(job.output, Outcome("waiting"))) for job in self.jobs]

    def count(self, status: str) -> int:
        return sum(outcome.status == status for _, outcome in self.rows())


def plan_sweep(
    deck: Deck,
    cases: Sequence[Mapping[str, Any]],
    folder: Path,
    force: bool = False,
    cores: int = 1,
    progress: Callable[[int, int], None] = lambda done, count: None,
) -> Sweep:
    """Validate every case, and each against any result that it has, before one starts."""
    if folder.exists() and not folder.is_dir():
        raise CaseError("is a file; name a folder for the sweep's results", source=str(folder))
    sweep, disk_bytes, refusal = Sweep(folder.absolute()), 0, CaseError
    cases_by_problem: dict[str, list[str]] = {}
    check = partial(check_case, deck.anchored(), sweep.folder, force)
    with closing(check_all(check, cases, cores)) as results:
        for done, (values, checked) in enumerate(zip(cases, results, strict=True), 1):
            progress(done, len(cases))
            refusal = checked.refusal if refusal is CaseError else refusal
            for problem in checked.problems:
                cases_by_problem.setdefault(problem, []).append(label(values))
            if len(cases_by_problem) > MAX_PROBLEMS:
                break
            if job := checked.job:
                sweep.jobs.append(job)
                sweep.outcomes |= {job.output: checked.stored} if checked.stored else {}
                sweep.summary_names |= checked.summary_names
                sweep.dataset_names.update(checked.dataset_names)
                disk_bytes += checked.disk_bytes
    if cases_by_problem:
        problems = (
            f"{problem} (at {first}" + f", and in {len(others)} more" * bool(others) + ")"
            for problem, (first, *others) in cases_by_problem.items()
        )
        raise refusal(*problems, source=deck.source)
    if disk_bytes > (free := free_disk(sweep.folder / "summary.csv")):
        raise NoRoomError(
            f"the results need {in_bytes(disk_bytes)} of disk and {in_bytes(free)} is free; "
            "raise output.series_interval or output.field_interval, or write elsewhere",
            source=str(folder),
        )
    return sweep


def check_drawn(sweep: Sweep, names: Sequence[str], plot: bool = False) -> None:
    """Refuse, before any case runs, an `--of` or a `--plot` that could not be drawn."""
    if plot and len(sweep.jobs) > MAX_OVERLAID:
        raise CaseError(
            f"--plot: overlays at most {MAX_OVERLAID} cases, and there are {len(sweep.jobs)}; "
            "leave it out, and give some of the results to `kinsim plot`"
        )
    for name in (name for name in names if name not in sweep.summary_names):
        if name.removeprefix("fields/") not in sweep.dataset_names:
            fix = suggestion(name, [*sweep.summary_names, *sorted(sweep.dataset_names)])
            raise CaseError(f"--of: there is no summary value, series or field '{name}'; {fix}")
        if len(sweep.jobs) > MAX_OVERLAID:
            raise CaseError(
                f"--of: {name} overlays at most {MAX_OVERLAID} cases, and there are "
                f"{len(sweep.jobs)}; leave it out, and give some of the results to `kinsim plot`"
            )


def reported_names(sweep: Sweep) -> list[str]:
    reported = {name for outcome in sweep.outcomes.values() for name in outcome.summary}
    return [name for name in sweep.summary_names if name in reported]


def write_table(sweep: Sweep) -> None:
    """A row a case, with a column for each varied key and summary name."""
    path, names = sweep.folder / "summary.csv", reported_names(sweep)
    rows: list[list[Any]] = [[*sweep.variations, *names, "status", "output", "message"]]
    for job, outcome in sweep.rows():
        measured = [outcome.summary.get(name, "") for name in names]
        message = outcome.message or " | ".join(outcome.warnings)
        values = map(_cell, job.values.values())
        rows.append([*values, *measured, outcome.status, job.output.name, _cell(message)])
    try:
        with (
            replacing(path) as temporary,
            temporary.open("w", newline="", encoding="utf-8", errors="replace") as stream,
        ):
            csv.writer(stream, lineterminator="\n").writerows(rows)
    except OSError as error:
        raise RunError(
            f"cannot write {path} ({error.strerror}); make room, and run again"
        ) from None


def _cell(value: Any) -> str:
    """A constant expression becomes its number, and no text becomes a spreadsheet's formula."""
    if isinstance(value, str) and (number := as_number(value)) is not None:
        return as_text(number)
    text = " ".join(as_text(value).splitlines())
    return "'" + text if isinstance(value, str) and text.lstrip()[:1] in (*"=+-@",) else text


@contextmanager
def engine_for(
    workers: int | None,
    scheduler: str | None,
    folder: Path,
    notice: Callable[[str], None],
    cores: int | None = None,
) -> Iterator[Engine]:
    """Local workers, or a cluster. While it is open, a stop signal raises Interrupted."""
    with catching_stop_signals():
        if scheduler is None:
            yield partial(run_locally, workers=workers, cores=cores)
        else:
            with cluster_engine(scheduler, folder, notice) as engine:
                yield engine


def execute(
    sweep: Sweep,
    workers: int | None,
    scheduler: str | None,
    report: Callable[[Job, Outcome], None],
    notice: Callable[[str], None],
) -> None:
    """Run here or on a cluster. `report` hears of each case as it ends. May raise Interrupted."""
    with ExitStack() as stack:
        engine = stack.enter_context(engine_for(workers, scheduler, sweep.folder, notice))
        stack.enter_context(claim(sweep.folder / "summary.csv", may_exist=True))
        stack.callback(write_table, sweep)
        if not sweep.waiting:
            return
        written_at = time.monotonic()
        for job, outcome in stack.enter_context(closing(engine(sweep.waiting))):
            sweep.outcomes[job.output] = outcome
            report(job, outcome)
            if time.monotonic() > written_at + TABLE_SECONDS:
                write_table(sweep)
                written_at = time.monotonic()
