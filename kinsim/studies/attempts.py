"""One attempt at a job on a cluster's worker, which may be lost at any moment.

Dask neither counts the attempts that really began nor tells a task which one it is. So each job has
a ledger in the shared folder, with a line for each attempt that says how far the job had come.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from kinsim.errors import CaseError
from kinsim.results.checkpoint import checkpoint_path, checkpoint_step
from kinsim.results.claim import claim
from kinsim.runner.jobs import Job, Outcome
from kinsim.runner.machine import in_bytes, memory_capped, memory_limit
from kinsim.runner.sampled.running import clear_samples, samples_folder
from kinsim.studies.jobs import run_job

MAX_STALLS = 4
# A worker that the scheduler gave up on may still hold its result for a while.
PATIENCE_SECONDS = 120


def attempt(job: Job, ledger: Path, memory_bytes: int) -> Outcome:
    with memory_capped(memory_bytes):
        if job.memory_bytes > (limit := memory_limit()):
            return Outcome(
                "failed",
                message=f"the run needs about {in_bytes(job.memory_bytes)} of memory and its "
                f"worker's limit is {in_bytes(limit)}; start workers with a higher --memory-limit",
            )
        earlier = ledger.read_text().splitlines() if ledger.exists() else []
        if job.force and not earlier:
            try:
                _discard(job.output)
            except CaseError as error:
                return Outcome.failed(error)
        if earlier.count(progress := _progress(job.output)) >= MAX_STALLS:
            return Outcome(
                "failed",
                message=f"its worker was lost {MAX_STALLS} times with no new checkpoint; lower "
                "output.checkpoint_minutes, or give the workers more time or memory",
            )
        with ledger.open("a") as file:
            print(progress, file=file)
        return run_job(replace(job, force=False), threads=1, patience_seconds=PATIENCE_SECONDS)


def _discard(output: Path) -> None:
    """Only the first attempt starts anew. The others continue it."""
    with claim(output, may_exist=True) as path:
        clear_samples(path)
        checkpoint_path(path).unlink(missing_ok=True)
        path.unlink(missing_ok=True)


def _progress(output: Path) -> str:
    """The checkpoint's step. A sampled study has samples instead, which it runs in turn."""
    output = output.resolve()
    samples = list(samples_folder(output).glob("*.h5"))
    with suppress(OSError):
        output = max(samples, key=lambda sample: sample.stat().st_mtime, default=output)
    return f"{len(samples)} {checkpoint_step(output)}"
