"""State the error of a case's answers by refining it, and refine it until they are small."""

import math
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from kinsim.case.deck import CaseSource, Deck
from kinsim.errors import CaseError, naming
from kinsim.runner.kernel_guard import running_kernels
from kinsim.runner.observer import Observer
from kinsim.studies.audit.refining import refined
from kinsim.studies.audit.runs import Runs
from kinsim.studies.audit.subject import subject_of
from kinsim.studies.audit.survey import Audit, survey
from kinsim.studies.cluster import planning_for


def audit(
    case: CaseSource,
    overrides: Mapping[str, Any] | None = None,
    *,
    of: str | Sequence[str] = (),
    rtol: float = 0.01,
    refine: bool = False,
    minutes: float = 10,
    output: str | os.PathLike[str] | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    force: bool = False,
) -> Audit:
    """State the error of each measure, probe and expected value, or of the summary values `of`.

    The arguments are those of `kinsim audit`. With more than one of `jobs`, a script needs the
    guard `if __name__ == "__main__"`, since the workers import it.
    """
    folder = None if output is None else Path(output)
    runs = Runs(folder, Observer(), None if scheduler and jobs == 1 else jobs, scheduler, force)
    names = [of] if isinstance(of, str) else of
    # A cluster's workers may be threads of this process, which would wait for our turn to end.
    with nullcontext() if scheduler else running_kernels():
        return audited(case, overrides or {}, names, rtol, minutes if refine else None, runs)


def audited(
    case: CaseSource,
    overrides: Mapping[str, Any],
    of: Sequence[str],
    rtol: float,
    minutes: float | None,
    runs: Runs,
) -> Audit:
    """With `minutes`, refine for so long at most."""
    for option, value in (("--rtol", rtol), ("--minutes", 1 if minutes is None else minutes)):
        if not 0 < value < math.inf:
            raise CaseError(f"{option}: is {value:g}; give a finite number above zero")
    began, deck = time.monotonic(), Deck.open(case, overrides)
    with naming(deck.source):
        with planning_for(runs.workers, runs.scheduler, runs.observer.notice):
            subject = subject_of(deck, of)
        with runs.of(subject.deck):
            found = survey(subject, {}, runs, rtol)
            if minutes is not None:
                found = refined(found, subject, runs, began + 60 * minutes)
                found.overrides = dict(overrides) | found.overrides
    for warning in found.warnings:
        runs.observer.warning(warning)
    found.runs, found.seconds = len(runs.outcomes), runs.seconds
    return found
