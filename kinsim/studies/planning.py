"""Validate the cases of a sweep: here, or on several cores once that is worth their start."""

import multiprocessing
import signal
import threading
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.runner.jobs import Job, Outcome
from kinsim.runner.machine import memory_limit
from kinsim.runner.plan import Plan, prepare
from kinsim.runner.resume import holds_finished
from kinsim.studies.jobs import file_name
from kinsim.studies.local import stop_with_parent

ALONE_SECONDS = 10.0  # With less work left, new processes would gain little.
_TRIAL_SECONDS = 0.5
_CHUNK_SECONDS = 0.25
_MOST_WORKERS = 16


class StoredDiffersError(CaseError):
    """A result in the folder is that of another case."""


@dataclass
class Checked:
    """One case, with either its job or its problems."""

    job: Job | None = None
    stored: Outcome | None = None  # if it is complete already
    summary_names: Mapping[str, str] = field(default_factory=dict)
    disk_bytes: int = 0
    problems: Sequence[str] = ()
    refusal: type[CaseError] = CaseError
    dataset_names: Sequence[str] = ()  # of its series and fields


def check_case(deck: Deck, folder: Path, force: bool, values: Mapping[str, Any]) -> Checked:
    output = folder / file_name(values)
    try:
        plan = prepare(deck.with_overrides(values).printable())
        stored = Outcome.stored(output) if not force and _is_done(plan, output) else None
    except StoredDiffersError as error:
        return Checked(problems=error.problems, refusal=StoredDiffersError)
    except CaseError as error:
        return Checked(problems=error.problems)
    dt = plan.schedule.time.dt if plan.schedule else 0.0
    job = Job(values, plan.deck, output, plan.memory_bytes, force, dt, plan.notices())
    disk_bytes = 0 if output.exists() else plan.result_bytes + plan.sample_bytes
    datasets = [*plan.layout.series, *plan.layout.fields, *plan.layout.final_fields]
    return Checked(job, stored, plan.layout.summary, disk_bytes, dataset_names=datasets)


def check_all(
    check: Callable[[Mapping[str, Any]], Checked], cases: Sequence[Mapping[str, Any]], cores: int
) -> Generator[Checked, None, None]:
    """In the order of `cases`."""
    done, memory, began = 0, 1, 0.0
    while done < len(cases):
        yield (checked := check(cases[done]))
        done += 1
        memory = max(memory, checked.job.memory_bytes if checked.job else 0)
        began = began or time.monotonic()  # The first case pays for the imports.
        if cores == 1 or done == 1 or (spent := time.monotonic() - began) < _TRIAL_SECONDS:
            continue
        if (each := spent / (done - 1)) * (len(cases) - done) > ALONE_SECONDS:
            workers, cores = min(cores, _MOST_WORKERS, memory_limit() // memory), 1
            chunk = 1 + int(_CHUNK_SECONDS / each)
            for checked in _shared(check, cases[done:], workers, chunk) if workers > 1 else ():
                done += 1
                yield checked


def _shared(
    check: Callable[[Any], Checked], cases: Sequence[Any], workers: int, chunk: int
) -> Generator[Checked, None, None]:
    """Ends early if a worker is lost, as for want of memory. The caller then does the rest."""
    with suppress(BrokenExecutor, OSError):
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
        try:
            yield from pool.map(check, cases, chunksize=chunk)
        finally:
            pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=stop_with_parent, daemon=True).start()


def _is_done(plan: Plan, output: Path) -> bool:
    try:
        return holds_finished(plan, output)
    except CaseError as error:
        causes = (problem.partition(";")[0] for problem in error.problems)
        fix = "choose another -o, or add --force to run all anew"
        raise StoredDiffersError(
            *(f"the stored result differs: {c}; {fix}" for c in causes)
        ) from None
