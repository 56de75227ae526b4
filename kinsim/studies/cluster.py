"""Run jobs on a Dask distributed cluster. Workers write the results, so they share the folder."""

import pkgutil
import secrets
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kinsim.errors import CaseError
from kinsim.results.claim import claim
from kinsim.runner.jobs import Engine, Job, Outcome
from kinsim.studies.jobs import run_job
from kinsim.version import __version__

CONNECT_SECONDS = 20
WORKER_SECONDS = 3600  # a batch queue may take this long to start the first one
# A worker that the scheduler gave up on may still hold its result for a while.
PATIENCE_SECONDS = 120
_SHARED = "every worker must see the output folder, and any point file, at the same path as here"


@contextmanager
def cluster_engine(address: str, folder: Path, notice: Callable[[str], None]) -> Iterator[Engine]:
    """Connect, and refuse now if the workers cannot do the work."""
    with _connect(address) as client:
        if not client.nthreads():
            notice(f"waiting for a worker to join {address}")
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise CaseError("--scheduler: no worker joined in an hour; start one") from None
        with _probe_in(folder) as probe:
            _check_workers(client, probe)
            yield lambda jobs: _run(client, jobs, probe)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise CaseError("--scheduler: needs Dask; install kinsim's extra `cluster`") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CaseError(
            f"--scheduler: cannot reach {address} ({error}); "
            "give the address that `dask scheduler` printed, as tcp://HOST:PORT"
        ) from None


@contextmanager
def _probe_in(folder: Path) -> Iterator[Path]:
    """A file with a fresh name: a worker that sees it sees this very folder."""
    probe = folder / f".probe-{secrets.token_hex(8)}"
    with claim(probe, may_exist=False):
        probe.touch()
    try:
        yield probe
    finally:
        probe.unlink(missing_ok=True)


def _check_workers(client: Any, probe: Path) -> None:
    problems = [
        f"--scheduler: the worker {worker} runs {count} tasks in one process; "
        "start workers with --nthreads 1, and one for each case that is to run at once"
        for worker, count in client.nthreads().items()
        if count > 1
    ]
    # Asked through the standard library first, since a worker may lack kinsim.
    versions = client.run(pkgutil.resolve_name, "kinsim.version:__version__", on_error="return")
    for worker, found in versions.items():
        if found != __version__:
            has = f"kinsim {found}" if isinstance(found, str) else "no kinsim"
            problems.append(f"--scheduler: the worker {worker} has {has}; install {__version__}")
    if not problems:
        answers = client.run(_folder_problem, probe).items()
        problems = [f"--scheduler: the worker {worker} {text}" for worker, text in answers if text]
    if problems:
        raise CaseError(*problems)


def _folder_problem(probe: Path) -> str:
    if not probe.exists():
        return f"does not see {probe.parent}; {_SHARED}"
    try:
        with claim(probe.with_name(f"{probe.name}-{secrets.token_hex(4)}"), may_exist=False):
            return ""
    except CaseError as error:
        return f"finds that {probe.parent} {error.problems[0]}"


def _work(job: Job, probe: Path) -> Outcome:
    """A worker may have joined since the check."""
    if problem := _folder_problem(probe):
        return Outcome("failed", message=f"its worker {problem}")
    return run_job(job, threads=1, patience_seconds=PATIENCE_SECONDS)


def _run(
    client: Any, jobs: Sequence[Job], probe: Path
) -> Generator[tuple[Job, Outcome], None, None]:
    from distributed import as_completed

    # Dask gives a lost worker's job to another, which resumes it from its checkpoint.
    futures = {client.submit(_work, job, probe, pure=False): job for job in jobs}
    for future in as_completed(futures, loop=client.loop, raise_errors=False):
        try:
            outcome = future.result()
        except Exception as error:  # it killed several workers, or the scheduler is gone
            outcome = Outcome("failed", message=f"{type(error).__name__}: {error}")
        yield futures.pop(future), outcome
