"""Run cases and test their `[expect]` tables."""

import tempfile
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kinsim.case.bundled import locate
from kinsim.case.deck import Deck
from kinsim.case.expectations import Verdict, judge
from kinsim.errors import CaseError, RunError
from kinsim.results.reader import read
from kinsim.runner.launch import launch
from kinsim.runner.observer import Observer


@dataclass(frozen=True)
class Verification:
    path: Path
    seconds: float
    verdicts: list[Verdict] = field(default_factory=list)
    error: CaseError | RunError | None = None

    @property
    def passed(self) -> bool:
        return self.error is None and all(verdict.passed for verdict in self.verdicts)


def find_cases(paths: Iterable[Path]) -> list[Path]:
    """A folder means every .toml file below it."""
    cases = []
    for path in paths:
        found = sorted(path.rglob("*.toml")) if path.is_dir() else [path]
        if not found and locate(path)[0] == path:
            raise CaseError("holds no .toml file; name a folder of cases", source=str(path))
        cases += found or [path]
    return list(dict.fromkeys(cases))


def verify_case(
    path: Path, overrides: Mapping[str, Any], observer: Observer, threads: int | None = None
) -> Verification:
    began = time.monotonic()
    try:
        deck = Deck.open(path, {**overrides, "output.keep_checkpoint": False})
        with tempfile.TemporaryDirectory(prefix="kinsim-verify-") as folder:
            result = read(launch(deck, Path(folder, "result.h5"), observer, threads=threads), ())
    except (CaseError, RunError) as error:
        return Verification(path, time.monotonic() - began, error=error)
    return Verification(path, time.monotonic() - began, judge(result.case, result.summary))
