"""Seeded random input, which must end in a result or in one of our own errors."""

import signal
import traceback
from collections import Counter

from kinsim.errors import CaseError, RunError


class Hang(BaseException):
    """No `except Exception` of the product turns it into a refusal."""


def survive(inputs, attempt, seconds=60):
    """`inputs` are (label, value). One failure is kept for each line that raises."""

    def hang(*_):
        raise Hang

    failures, ends = {}, Counter()
    before = signal.signal(signal.SIGVTALRM, hang)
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
                failures.setdefault(own[-1] if own else label, f"{label}: {error!r} {own[-3:]}")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    print(dict(ends))
    assert not failures, "\n".join(failures.values())
    return ends
