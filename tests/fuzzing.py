"""Seeded random input, which must end in a result or in one of our own errors."""

import resource
import signal
import traceback
from collections import Counter
from pathlib import Path

from kinsim.errors import CaseError, RunError


class Hang(BaseException):
    """No `except Exception` of the product turns it into a refusal."""


def survive(inputs, attempt, seconds=60):
    """`inputs` are (label, value). One failure is kept for each line that raises."""

    def hang(*_):
        raise Hang

    failures, ends = {}, Counter()
    before = signal.signal(signal.SIGVTALRM, hang)
    # What asks for too much then fails with a MemoryError, and leaves the machine alone.
    limits = resource.getrlimit(resource.RLIMIT_AS)
    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**31, limits[1]))
    try:
        for label, value in inputs:
            signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
            try:
                attempt(value)
                ends["accepted"] += 1
            except (CaseError, RunError):
                ends["refused"] += 1
            except (Exception, Hang) as error:
                frames = traceback.extract_tb(error.__traceback__)
                own = [f"{f.filename}:{f.lineno}" for f in frames if "/kinsim/" in f.filename]
                print(failure := f"{label}: {error!r} {own[-3:]}", flush=True)
                failures.setdefault(own[-1] if own else label, failure)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
        resource.setrlimit(resource.RLIMIT_AS, limits)
    print(dict(ends))
    assert not failures, "\n".join(failures.values())
    return ends
