"""Run jobs on a Dask distributed cluster. Workers write the results, so they share the folder."""

import secrets
import shutil
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from kinsim.errors import CaseError
from kinsim.results.claim import claim
from kinsim.runner.assembly import to_run_elsewhere
from kinsim.runner.jobs import Engine, Job, Outcome
from kinsim.runner.machine import memory_limit
from kinsim.studies.attempts import attempt
from kinsim.studies.workers import check_workers, connect, summon, worker_memory, worker_problem
from kinsim.version import __version__


@contextmanager
def planning_for(
    workers: int | None, address: str | None, notice: Callable[[str], None]
) -> Iterator[None]:
    """With a scheduler's address, cases are planned for its workers' memory."""
    if address is None:
        yield
        return
    if workers:
        raise CaseError("--jobs: a cluster runs one case on each worker; leave it out")
    with connect(address) as client:
        present, errands = check_workers(client), []

        @cache
        def awaited() -> Mapping[str, int] | CaseError:
            try:
                errands.append(summon(client, notice))
                return check_workers(client)
            except CaseError as error:
                return error

        def limit_for(need: int) -> int:
            # A queue may be slow, so mistakes in a case that fits here are told without a worker.
            limits = present or (awaited() if need > memory_limit() else {})
            if isinstance(limits, CaseError):
                raise limits
            return max(limits.values(), default=need)

        with to_run_elsewhere(limit_for):
            yield


@contextmanager
def cluster_engine(address: str, folder: Path, notice: Callable[[str], None]) -> Iterator[Engine]:
    """Connect, and refuse now if the workers cannot do the work."""
    with connect(address) as client:
        errand = summon(client, notice)
        with _probe_in(folder) as probe:
            limits = check_workers(client, probe)
            with to_run_elsewhere(lambda need: max(limits.values(), default=need)):
                yield lambda jobs: _run(client, jobs, probe, limits)
        errand.release()


@contextmanager
def _probe_in(folder: Path) -> Iterator[Path]:
    """It holds the ledgers. Its name is fresh, so a worker that sees it sees this very folder."""
    probe = folder / f".probe-{secrets.token_hex(8)}"
    with claim(probe, may_exist=False):
        probe.mkdir()
    try:
        yield probe
    finally:
        shutil.rmtree(probe, ignore_errors=True)


def _work(job: Job, ledger: Path, version: str) -> Outcome:
    from distributed import get_worker

    worker = get_worker()
    if problem := worker_problem(worker, ledger.parent, version):  # it may have joined late
        return Outcome("failed", message=f"its worker {problem}")
    return attempt(job, ledger, worker_memory(worker))


def _run(
    client: Any, jobs: Sequence[Job], probe: Path, limits: Mapping[str, int]
) -> Generator[tuple[Job, Outcome], None, None]:
    """Dask gives a lost worker's job to another, which resumes it from its checkpoint.

    After a few losses it gives up, even on jobs that advanced or only stood in that worker's line.
    Those are submitted again, unless no job at all has begun or ended since.
    """
    from distributed import KilledWorker, as_completed

    ending = as_completed(loop=client.loop, raise_errors=False)
    submitted: dict[Any, tuple[Job, Path, tuple[int, int]]] = {}

    def submit(job: Job, ledger: Path, activity: tuple[int, int]) -> None:
        large = [worker for worker, limit in limits.items() if limit >= job.memory_bytes]
        is_choosy = 0 < len(large) < len(limits)
        where = {"workers": large, "allow_other_workers": True} if is_choosy else {}
        future = client.submit(_work, job, ledger, __version__, pure=False, **where)
        submitted[future] = job, ledger, activity
        ending.add(future)

    ended = 0
    for job in jobs:
        submit(job, probe / secrets.token_hex(8), (ended, 0))
    for future in ending:
        job, ledger, before = submitted.pop(future)
        try:
            outcome = future.result()
        except Exception as error:  # workers were lost, or the scheduler is gone
            if isinstance(error, KilledWorker) and (now := (ended, _attempts(probe))) != before:
                submit(job, ledger, now)
                continue
            outcome = Outcome("failed", message=f"{type(error).__name__}: {error}")
        ended += 1
        with suppress(OSError):
            ledger.unlink()
        yield job, outcome


def _attempts(probe: Path) -> int:
    return sum(ledger.read_text().count("\n") for ledger in probe.glob("[!.]*"))
