"""The ways a run ends early: its input is refused, it fails, or it is told to stop."""

import difflib
import errno
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

Value = TypeVar("Value")


class CaseError(ValueError):
    """Bad input. Each problem reads "key: cause; fix", and `source` names the file."""

    def __init__(self, *problems: str, source: str = "") -> None:
        super().__init__(*problems)
        self.problems = list(dict.fromkeys(problems))
        self.source = source

    def __str__(self) -> str:
        prefix = f"{self.source}: " if self.source else ""
        if len(self.problems) == 1:
            return prefix + self.problems[0]
        return "\n  ".join([f"{prefix}{len(self.problems)} problems", *self.problems])


class RunError(RuntimeError):
    """A run that cannot go on, such as a non-finite value or a failed linear solve."""

    def __init__(self, message: str, output: Path | None = None) -> None:
        super().__init__(message)
        self.output = output


class NoRoomError(CaseError):
    """The output would not fit on the disk."""


class FullDiskError(RunError):
    """One of many runs found no room, so the rest were not tried."""


class Interrupted(KeyboardInterrupt):
    """A stop signal. `saved_at` is the simulated time of the checkpoint, if one was written."""

    def __init__(self, signal_number: int, saved_at: float | None = None) -> None:
        super().__init__(signal_number, saved_at)
        self.signal_number, self.saved_at = signal_number, saved_at
        self.output: Path | None = None


def is_full_disk(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, is for want of space or quota."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return True
    is_ours = isinstance(error, NoRoomError | FullDiskError)
    return is_ours or (error is not None and is_full_disk(error.__context__))


def all_or_refuse(tasks: Iterable[Callable[[], Value]]) -> list[Value]:
    """The value of each task, or one refusal that lists the problems of them all."""
    values, problems = [], []
    for task in tasks:
        try:
            values.append(task())
        except CaseError as error:
            problems += error.problems
    if problems:
        raise CaseError(*problems)
    return values


def suggestion(name: str, known: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest known one, or else all of them."""
    by_folded = {option.casefold(): option for option in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean '{by_folded[nearest[0]]}'?"
    if not by_folded:
        return "there are none here"
    return "choose from " + ", ".join(by_folded.values())


def similar_file(path: Path, suffix: str, *other_folders: Path) -> Path | None:
    """The file with this suffix that a mistyped path most likely means."""
    for folder in (path.parent, *other_folders):
        with suppress(OSError):
            by_stem = {found.stem: found for found in folder.glob(f"*{suffix}") if found.is_file()}
            if nearest := difflib.get_close_matches(path.stem, by_stem, n=1, cutoff=0.8):
                return by_stem[nearest[0]]
    return None


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Make refusals name the file that they are about, unless they name one already."""
    try:
        yield
    except CaseError as error:
        error.source = error.source or source
        raise
