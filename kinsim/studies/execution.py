"""Carry out a planned sweep here or on a cluster, and keep its table up to date."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

from kinsim.errors import CaseError
from kinsim.results.claim import claim
from kinsim.runner.signals import catching_stop_signals
from kinsim.studies.cluster import cluster_engine
from kinsim.studies.jobs import Engine, Job, Outcome
from kinsim.studies.local import run_locally
from kinsim.studies.sweep import Sweep, write_table

TABLE_SECONDS = 5.0


def execute(
    sweep: Sweep,
    workers: int | None,
    scheduler: str | None,
    report: Callable[[Job, Outcome], None],
    notice: Callable[[str], None],
) -> None:
    """`report` hears of each case as it ends. A stop signal raises Interrupted."""
    if scheduler is not None and workers:
        raise CaseError("--jobs: a cluster runs one case on each worker; leave it out")
    engine: Engine = partial(run_locally, workers=workers)
    with ExitStack() as stack:
        stack.enter_context(catching_stop_signals())
        if scheduler is not None:
            engine = stack.enter_context(cluster_engine(scheduler, sweep.folder, notice))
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
