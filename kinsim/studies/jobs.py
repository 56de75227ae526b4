"""One case of a study: what a worker does with it, and the name of its result."""

import hashlib
import re
import time
from collections.abc import Mapping
from typing import Any

from kinsim.errors import CaseError, Interrupted, RunError
from kinsim.results.claim import InUseError
from kinsim.runner.jobs import Job, Outcome
from kinsim.runner.launch import launch
from kinsim.runner.observer import Silent
from kinsim.studies.variations import as_text

MAX_NAME = 120


def run_job(job: Job, threads: int | None, patience_seconds: float = 0) -> Outcome:
    """Start or resume. With patience, wait for a writer that is thought lost to let go."""
    deadline = time.monotonic() + patience_seconds
    resume, force = not job.force, job.force
    while True:
        try:
            path = launch(
                job.deck, job.output, Silent(), threads=threads, resume=resume, force=force
            )
            return Outcome.stored(path)
        except Interrupted as stop:
            return Outcome("interrupted", signal_number=stop.signal_number)
        except (CaseError, RunError) as error:
            if not isinstance(error, InUseError) or time.monotonic() >= deadline:
                return Outcome.failed(error)
            time.sleep(1)
        except Exception as error:  # a solver's bug must not end the other cases
            return Outcome("failed", message=f"{type(error).__name__}: {error}")


def file_name(values: Mapping[str, Any]) -> str:
    """Named by its values alone, so that a sweep may grow and still find what it has."""
    exact = ",".join(f"{key}={as_text(value)}" for key, value in sorted(values.items()))
    safe = re.sub(r"[^A-Za-z0-9_.,=+-]+", "_", exact).lstrip(".-")[:MAX_NAME]
    # Some file systems ignore case.
    if safe != exact or any(isinstance(v, str) and v != v.lower() for v in values.values()):
        safe += "-" + hashlib.sha256(exact.encode(errors="replace")).hexdigest()[:8]
    return safe + ".h5"
