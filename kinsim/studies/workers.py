"""Connect to a Dask cluster, get a worker, and check that its workers can run cases."""

import os
import pkgutil
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kinsim.errors import CaseError
from kinsim.results.claim import claim
from kinsim.runner.machine import memory_capped, memory_limit
from kinsim.version import __version__

CONNECT_SECONDS = 20
WORKER_SECONDS = 3600  # a batch queue may take this long to start the first one
_SHARED = "every worker must see the output folder, and any point file, at the same path as here"


def connect(address: str) -> Any:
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


def summon(client: Any, notice: Callable[[str], None]) -> Any:
    """Wait for a worker. An adaptive cluster starts one for a task, and keeps it for its future."""
    errand = client.submit(os.getpid, pure=False)
    if not client.nthreads():
        notice(f"waiting for a worker to join {client.scheduler.address}")
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise CaseError("--scheduler: no worker joined in an hour; start one") from None
    return errand


def check_workers(client: Any, probe: Path | None = None) -> dict[str, int]:
    """The memory limit of each worker, or a refusal."""
    # Asked through the standard library first, since a worker may lack kinsim.
    versions = client.run(pkgutil.resolve_name, "kinsim.version:__version__", on_error="return")
    problems = {
        worker: _version_problem(found, __version__)
        for worker, found in versions.items()
        if found != __version__ and not isinstance(found, OSError)  # which is one that has left
    }
    answers = {} if problems else client.run(_report, probe, on_error="ignore")
    problems |= {worker: problem for worker, (problem, _) in answers.items() if problem}
    if problems:
        raise CaseError(*(f"--scheduler: the worker {w} {text}" for w, text in problems.items()))
    return {worker: memory for worker, (_, memory) in answers.items()}


def worker_problem(worker: Any, probe: Path | None, version: str = __version__) -> str:
    """On a worker: why it cannot run cases, or else nothing."""
    if version != __version__:
        return _version_problem(__version__, version)
    if worker.state.nthreads > 1:
        return (
            f"runs {worker.state.nthreads} tasks in one process; "
            "start workers with --nthreads 1, and one for each case that is to run at once"
        )
    if probe is None:
        return ""
    if not probe.exists():
        return f"does not see {probe.parent}; {_SHARED}"
    try:
        with claim(probe.with_name(f"{probe.name}-{secrets.token_hex(4)}"), may_exist=False):
            return ""
    except CaseError as error:
        return f"finds that {probe.parent} {error.problems[0]}"


def worker_memory(worker: Any) -> int:
    """On a worker: the memory at which its nanny, or its machine, would end it."""
    import dask

    share = dask.config.get("distributed.worker.memory.terminate") or 1
    with memory_capped(int(share * (worker.memory_manager.memory_limit or 0))):
        return memory_limit()


def _report(probe: Path | None, dask_worker: Any) -> tuple[str, int]:
    return worker_problem(dask_worker, probe), worker_memory(dask_worker)


def _version_problem(found: object, wanted: str) -> str:
    return f"has {f'kinsim {found}' if isinstance(found, str) else 'no kinsim'}; install {wanted}"
