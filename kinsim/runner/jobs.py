"""One of many runs: what a worker is sent, and what comes back."""

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from kinsim.case.deck import Deck
from kinsim.errors import FullDiskError, is_full_disk
from kinsim.results.reader import read_summary


@dataclass(frozen=True)
class Job:
    values: Mapping[str, Any]  # of the varied keys
    deck: Deck
    output: Path
    memory_bytes: int = 0
    force: bool = False
    dt: float = 0.0  # the step that is taken, if there is one
    notices: Sequence[str] = ()


@dataclass(frozen=True)
class Outcome:
    status: str  # complete, failed, interrupted, or refused before it ran
    summary: Mapping[str, float] = field(default_factory=dict)
    message: str = ""
    warnings: Sequence[str] = ()
    signal_number: int = 0  # that interrupted it
    found_no_room: bool = False

    @classmethod
    def failed(cls, error: Exception) -> "Outcome":
        return cls("failed", message=str(error), found_no_room=is_full_disk(error))

    @classmethod
    def stored(cls, path: Path) -> "Outcome":
        summary, warnings = read_summary(path)
        return cls("complete", summary, warnings=warnings)

    def stop_if_full(self, fix: str) -> None:
        """Such a failure says nothing about the case, and the next run would meet it too."""
        if self.found_no_room:
            raise FullDiskError(f"{self.message.rpartition('; ')[0]}; make room, then {fix}")


# Runs the jobs somewhere, and yields each with its outcome as it ends.
Engine: TypeAlias = Callable[[Sequence[Job]], Generator[tuple[Job, Outcome], None, None]]
# Opens an engine whose jobs write into this folder.
EngineIn: TypeAlias = Callable[[Path], AbstractContextManager[Engine]]
