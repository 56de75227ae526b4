"""Run jobs in worker processes on this machine.

The standard pools either hang or fail every job when one worker is killed, as the system does to a
case that takes too much memory. Here that fails the one case, and a new worker takes the rest.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from kinsim.runner.jobs import Job, Outcome
from kinsim.runner.machine import available_cores, memory_limit
from kinsim.runner.streams import guard_streams
from kinsim.studies.jobs import run_job


def run_locally(
    jobs: Sequence[Job], workers: int | None = None, cores: int | None = None
) -> Generator[tuple[Job, Outcome], None, None]:
    cores = cores or available_cores()
    fitting = memory_limit() // max(1, *(job.memory_bytes for job in jobs))
    count = max(1, min(workers or cores, len(jobs), fitting))
    threads, waiting = max(1, cores // count), deque(jobs)
    busy: dict[Connection, _Worker] = {}
    idle: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                worker = idle.pop() if idle else _Worker(threads)
                busy[worker.pipe] = worker
                worker.give(waiting.popleft())
            ready = wait(list(busy))
            for pipe in [pipe for pipe in busy if pipe in ready]:
                worker = busy.pop(pipe)
                outcome = worker.outcome()
                idle += [worker] * worker.process.is_alive()
                yield worker.job, outcome
    finally:
        for worker in busy.values():
            worker.process.terminate()  # it finishes its step and writes a checkpoint
        for worker in [*busy.values(), *idle]:
            worker.pipe.close()
        for worker in [*busy.values(), *idle]:
            worker.process.join()


class _Worker:
    def __init__(self, threads: int) -> None:
        context = multiprocessing.get_context("spawn")  # parallel kernels die in a forked child
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, threads))
        self.process.start()
        theirs.close()

    def give(self, job: Job) -> None:
        self.job = job
        with suppress(OSError):  # it has died, which `outcome` reports
            self.pipe.send(job)

    def outcome(self) -> Outcome:
        try:
            outcome: Outcome = self.pipe.recv()
            return outcome
        except (EOFError, OSError):
            self.process.join()
        code = self.process.exitcode or 0
        cause = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with {code}"
        fix = "if memory ran out, lower --jobs; run it again to resume it"
        return Outcome("failed", message=f"its worker {cause}; {fix}")


def _serve(pipe: Connection, threads: int) -> None:
    # Between jobs there is nothing to save, so a stop signal may end the worker on the spot.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    guard_streams()
    threading.Thread(target=stop_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(run_job(pipe.recv(), threads))


def stop_with_parent() -> None:
    """An orphan would hold its result against the next sweep."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
