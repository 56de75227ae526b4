"""Claim an output for a case and run it there."""

import os
from collections.abc import Generator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from kinsim.case.deck import CaseSource, Deck
from kinsim.errors import CaseError, Interrupted, RunError, naming
from kinsim.numerics.ranks import current_ranks
from kinsim.results.claim import DEFAULT_FOLDER, claim, claim_next_free
from kinsim.results.reader import Result, load, read
from kinsim.runner.compile_ahead import compiling_ahead
from kinsim.runner.jobs import EngineIn, Job, Outcome
from kinsim.runner.launchers import APART
from kinsim.runner.loop import Run
from kinsim.runner.machine import using_threads
from kinsim.runner.observer import Observer, Silent, announcing_compilation
from kinsim.runner.plan import Plan, prepare
from kinsim.runner.resume import (
    Beginning,
    continuing,
    default_to_resume,
    find_beginning,
    is_finished,
)
from kinsim.runner.sampled.run import StudyRun
from kinsim.runner.signals import catching_stop_signals
from kinsim.runner.study import Study


def run(
    case: CaseSource,
    output: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    threads: int | None = None,
    resume: bool = False,
    force: bool = False,
) -> Result:
    """Run a case, given as a path, a bundled name or a mapping, and return its result.

    `overrides` maps dotted keys to values. Bad input raises CaseError and a failed run RunError. A
    stop signal writes a checkpoint and raises KeyboardInterrupt.
    """
    deck, path = Deck.open(case, overrides), None if output is None else Path(output)
    return load(launch(deck, path, Observer(), threads=threads, resume=resume, force=force))


def launch(
    deck: Deck,
    output: Path | None,
    observer: Observer,
    *,
    threads: int | None = None,
    resume: bool = False,
    force: bool = False,
    engine_in: EngineIn | None = None,
) -> Path:
    """`engine_in` runs the samples of a sampled case. By default they run here, one by one."""
    if resume and force:
        raise CaseError("--resume continues a result and --force replaces it; give only one")
    if threads is not None and threads < 1:
        raise CaseError(f"--threads: is {threads}; give at least 1")
    with (
        catching_stop_signals() as stop,
        using_threads(threads) as granted,
        announcing_compilation(observer),
        naming(deck.source),
    ):
        plan = prepare(deck)
        if threads and granted < threads:
            observer.notice(f"--threads: only {granted} are available")
        for notice in plan.notices():
            observer.notice(notice)
        ranks = current_ranks()
        if ranks.size > 1 and isinstance(plan.solver, Study):
            raise CaseError(
                f"uncertainty.method: {plan.case.uncertainty.method} cannot be split over ranks; "
                "run it without mpiexec, and spread its samples with --jobs or --scheduler"
            )
        if ranks.size > 1 and not plan.solver.split_arrays:
            raise CaseError(
                f"solver: {plan.case.solver} cannot be split over ranks, as plasma-particles can; "
                f"run it without mpiexec, or {APART}"
            )
        with ExitStack() as held:
            path = ranks.from_leader(
                lambda: held.enter_context(_claim(plan, output, resume, force))
            )
            try:
                beginning = _resumed_by_all(plan, path, observer) if resume else Beginning(plan)
                if beginning and isinstance(plan.solver, Study):
                    here = nullcontext(partial(_run_here, threads=threads))
                    study = StudyRun(beginning.plan, path, observer)
                    study.execute(engine_in or (lambda _: here), resume)
                elif beginning:
                    with compiling_ahead(beginning.plan, granted):
                        Run(beginning, path, observer, stop).execute()
            except (RunError, Interrupted) as error:
                error.output = path
                raise
            except (OSError, MemoryError) as error:
                raise RunError(_shortage(error, path), output=path) from error
        return path


def _run_here(
    jobs: Sequence[Job], threads: int | None
) -> Generator[tuple[Job, Outcome], None, None]:
    for job in jobs:
        resume, force = not job.force, job.force
        try:
            launch(job.deck, job.output, Silent(), threads=threads, resume=resume, force=force)
        except (CaseError, RunError) as error:
            yield job, Outcome.failed(error)
        else:
            yield job, Outcome.stored(job.output)


def _claim(
    plan: Plan, output: Path | None, resume: bool, force: bool
) -> AbstractContextManager[Path]:
    if output is None and resume:
        output = default_to_resume(plan)
    plan.check_disk(output or DEFAULT_FOLDER / plan.deck.name)
    if output is None:
        return claim_next_free(plan.deck.name)
    if plan.deck.path and os.path.realpath(output) == os.path.realpath(plan.deck.path):
        raise CaseError("the output would replace the case file; choose another -o")
    return claim(output, may_exist=resume or force)


def _resumed_by_all(plan: Plan, path: Path, observer: Observer) -> Beginning | None:
    """Only rank 0 reads files. A plan cannot be sent, so the others make it from its deck."""
    if (ranks := current_ranks()).size == 1:
        return _resumed(plan, path, observer)

    def find() -> Any:
        found = _resumed(plan, path, observer)
        return found and (found.plan.deck, found.checkpoint, found.kept_rows)

    found = ranks.from_leader(find)
    return Beginning(prepare(found[0]), *found[1:]) if found else None


def _resumed(plan: Plan, path: Path, observer: Observer) -> Beginning | None:
    """None when there is nothing left to do."""
    beginning = Beginning(plan)
    if path.exists():
        stored = read(path, only=())
        plan = continuing(plan, stored)
        if is_finished(plan, stored):
            observer.notice(f"{path} is complete already")
            return None
        beginning = find_beginning(plan, stored)
    if isinstance(plan.solver, Study):
        return Beginning(plan)  # each sample has its own
    if beginning.checkpoint and plan.schedule:
        observer.notice(f"resuming {path} at t = {plan.schedule.t(beginning.checkpoint.step):g}")
    else:
        observer.notice(f"{path} has no checkpoint, so the run starts from the beginning")
    return beginning


def _shortage(error: OSError | MemoryError, path: Path) -> str:
    if isinstance(error, MemoryError):
        return f"out of memory ({error}); lower the case's count or cells"
    return f"cannot write {path} ({error.strerror or error}); make room, then add --resume"
