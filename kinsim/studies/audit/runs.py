"""The audit's runs, each done once, through the sweep's jobs and engines."""

import math
import signal
import tempfile
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from kinsim.case.deck import Deck
from kinsim.errors import CaseError, Interrupted, NoRoomError
from kinsim.results.claim import claim
from kinsim.runner.jobs import Job, Outcome
from kinsim.runner.observer import Observer
from kinsim.studies.jobs import file_name, run_job
from kinsim.studies.planning import StoredDiffersError
from kinsim.studies.sweep import engine_for, plan_sweep
from kinsim.studies.variations import label

_WORTH_WORKERS = 0.5  # the seconds of a run above which workers repay their start


class OutOfTimeError(Exception):
    """The deadline passed between two runs."""


class Runs:
    def __init__(
        self,
        folder: Path | None,
        observer: Observer,
        workers: int | None = None,
        scheduler: str | None = None,
        force: bool = False,
    ) -> None:
        if scheduler and not folder:
            raise CaseError("--scheduler: needs a folder that the workers see; name one with -o")
        if workers is not None and workers < 1:
            raise CaseError(f"--jobs: is {workers}; give at least 1")
        self.folder, self.observer = folder, observer
        self.workers, self.scheduler, self.force = workers, scheduler, force
        self.outcomes: dict[str, Outcome] = {}
        self.deadline = math.inf

    @contextmanager
    def of(self, deck: Deck) -> Iterator[None]:
        with ExitStack() as stack:
            self._deck, self._folder = (
                deck,
                self.folder
                or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="kinsim-audit-"))),
            )
            if self._folder.exists() and not self._folder.is_dir():
                raise CaseError("is a file; name a folder for the runs", source=str(self._folder))
            opened = engine_for(
                self.workers, self.scheduler, self._folder.absolute(), self.observer.notice
            )
            self._engine = stack.enter_context(opened)
            stack.enter_context(claim(self._folder / "audit.png", may_exist=True))
            yield

    @property
    def seconds(self) -> float:
        return sum(map(seconds_of, self.outcomes.values()))

    def get(self, cases: Sequence[Mapping[str, Any]]) -> list[Outcome]:
        """A case that is refused, as for its memory, has an outcome that says why."""
        named = [{"solver": self._deck.document["solver"], **case} for case in cases]
        jobs = {file_name(case): case for case in named if file_name(case) not in self.outcomes}
        waiting = [job for case in jobs.values() for job in self._planned(case)]
        if waiting:
            with closing(self._engine_for(waiting)) as finished:
                for left, (job, outcome) in zip(
                    reversed(range(len(waiting))), finished, strict=True
                ):
                    if outcome.status == "interrupted":
                        raise Interrupted(outcome.signal_number or signal.SIGINT)
                    outcome.stop_if_full("run the audit again")
                    self._record(job.values, outcome)
                    if left and time.monotonic() > self.deadline:
                        raise OutOfTimeError
        return [self.outcomes[file_name(case)] for case in named]

    def _planned(self, case: Mapping[str, Any]) -> list[Job]:
        try:
            sweep = plan_sweep(self._deck, [case], self._folder, self.force)
        except (StoredDiffersError, NoRoomError):
            raise
        except CaseError as error:
            cause = error.problems[0].removesuffix(f" (at {label(case)})")
            self.outcomes[file_name(case)] = Outcome("refused", message=cause)
            return []
        for outcome in sweep.outcomes.values():
            self._record(case, outcome, "stored")
        return sweep.waiting

    def _record(self, case: Mapping[str, Any], outcome: Outcome, word: str = "") -> None:
        self.outcomes[file_name(case)] = outcome
        changed = {k: v for k, v in case.items() if v != self._deck.document.get(k)}
        what = " ".join(label(changed).split()) or "the case as given"
        what = what if len(what) < 90 else what[:87] + "..."
        self.observer.notice(f"run {len(self.outcomes)}: {what}: {word or outcome.status}")

    def _engine_for(self, jobs: list[Job]) -> Generator[tuple[Job, Outcome], None, None]:
        """Unless workers were asked for, a lone job and short ones run in this process."""
        is_short = self.seconds < _WORTH_WORKERS * len(self.outcomes)
        is_here = self.workers == 1 or (not self.workers and (len(jobs) == 1 or is_short))
        if self.scheduler or not is_here:
            yield from self._engine(jobs)
        else:
            yield from ((job, run_job(job, threads=None)) for job in jobs)


def seconds_of(outcome: Outcome) -> float:
    return outcome.summary.get("run_seconds", 0.0)
