"""Give each sample of a batch a complete result, running only those that lack one."""

import hashlib
import re
import tomllib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from kinsim.case.deck import Deck
from kinsim.errors import CaseError, RunError
from kinsim.runner.batch import MAX_LISTED, Batch
from kinsim.runner.jobs import Engine, Job, Outcome
from kinsim.runner.observer import Observer
from kinsim.runner.plan import Plan, prepare
from kinsim.runner.resume import holds_finished

_OURS = re.compile(r"[a-z]+-\d{5,}-[0-9a-f]{8}\.h5(\.checkpoint)?")


def samples_folder(result: Path) -> Path:
    return result.with_name(result.name + ".samples")


def clear_samples(result: Path) -> None:
    """Whatever else the user has put there stays."""
    for path in samples_folder(result).glob("*"):
        if _OURS.fullmatch(path.name):
            path.unlink()


def run_batch(
    batch: Batch, plan: Plan, result: Path, engine: Engine, observer: Observer
) -> tuple[list[Path], list[Outcome]]:
    """The file and outcome of each sample. If any fail, the others still run before it raises."""
    jobs = list(_jobs(batch, plan, samples_folder(result).absolute()))
    done: dict[Path, Outcome] = {}
    waiting = []
    for job in jobs:
        try:
            if job.output.exists() and holds_finished(prepare(job.deck), job.output):
                done[job.output] = Outcome.stored(job.output)
            else:
                waiting.append(job)
        except CaseError:  # that file is damaged, or from other physics
            waiting.append(replace(job, force=True))
    if done:
        observer.notice(f"{len(done)} of {len(jobs)} {batch.name}s are complete already")
    if waiting:
        observer.progress(len(done), len(jobs))
        with closing(engine(waiting)) as ending:
            for job, outcome in ending:
                outcome.stop_if_full("add --resume")
                done[job.output] = outcome
                observer.progress(len(done), len(jobs))
    outcomes = [done[job.output] for job in jobs]
    _raise_failures(batch, outcomes)
    return [job.output for job in jobs], outcomes


def _jobs(batch: Batch, plan: Plan, folder: Path) -> Iterator[Job]:
    # The default interval depends on time.end, and samples may date from before an extension.
    output = tomllib.loads(plan.case_text)["output"]
    intervals = {f"output.{key}": output[key] for key in output if key.endswith("_interval")}
    for index, sample in enumerate(batch.samples):
        digest = hashlib.sha256(repr(sample).encode()).hexdigest()[:8]
        path = folder / f"{batch.name.split()[0]}-{index:05d}-{digest}.h5"
        deck: Deck = batch.deck_of(index).with_overrides(intervals)
        yield Job(sample, deck, path, plan.memory_bytes)


def _raise_failures(batch: Batch, outcomes: list[Outcome]) -> None:
    lines = [
        f"at {batch.place(index)}: {outcome.message or 'it was stopped by a signal'}"
        for index, outcome in enumerate(outcomes)
        if outcome.status != "complete"
    ]
    if lines:
        head = (
            f"{len(lines)} of {len(outcomes)} {batch.name}s failed, and statistics without them "
            "would be biased; narrow the laws or mend the case. --resume runs only these again"
        )
        rest = [f"and {len(lines) - 4 * MAX_LISTED} more"] * (len(lines) > 4 * MAX_LISTED)
        raise RunError("\n  ".join([head, *lines[: 4 * MAX_LISTED], *rest]))
