"""Printing: results to standard output, everything else to standard error."""

import errno
import json
import os
import re
import shlex
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TextIO

import typer

from kinsim.errors import CaseError, Interrupted

EXPECTATION_FAILED, BAD_INPUT, RUN_FAILED = 1, 2, 3

_STYLES = {"error": "1;31", "FAIL": "1;31", "warning": "33", "pass": "32", "note": "2"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def exit_code(error: BaseException) -> int:
    if isinstance(error, KeyboardInterrupt):
        return 128 + getattr(error, "signal_number", signal.SIGINT)
    return BAD_INPUT if isinstance(error, CaseError) else RUN_FAILED


def stopped_by(error: Interrupted) -> str:
    return f"stopped by {signal.Signals(error.signal_number).name}"


@contextmanager
def exiting_if_stopped() -> Iterator[None]:
    """For a command of many runs."""
    try:
        yield
    except Interrupted as error:
        complain("note", f"{stopped_by(error)}; with -o, the same command continues from here")
        raise typer.Exit(exit_code(error)) from None


def lack_of_room(error: BaseException) -> str | None:
    """The message for a full disk where no writer expected one, as in the temporary folder."""
    if not isinstance(error, OSError):
        return None
    if "No usable temporary directory" in str(error):  # tempfile tries a write in each
        return "no temporary folder can be written; make room, or set TMPDIR to another"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"cannot write {error.filename or 'a file'} ({error.strerror}); make room"
    return None


def is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def harmless(text: str) -> str:
    """Text from a case must not steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def styled(word: str, stream: TextIO) -> str:
    if word.strip() in _STYLES and is_terminal(stream) and not os.environ.get("NO_COLOR"):
        return f"\x1b[{_STYLES[word.strip()]}m{word}\x1b[0m"
    return word


def complain(kind: str, text: str) -> None:
    print(f"{styled(kind, sys.stderr)}: {harmless(text)}", file=sys.stderr, flush=True)


def print_table(rows: Sequence[Sequence[str]], indent: str = "  ") -> None:
    """Aligned columns with no rules and no wrapping, so that grep and awk can read them."""
    cells = [[harmless(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = [cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width]
        print(indent + "  ".join(styled(cell, sys.stdout) for cell in padded).rstrip())


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def command_line(command: str, case: object, settings: Sequence[str]) -> str:
    """For the user to paste into a shell."""
    return shlex.join(["kinsim", command, str(case), *(w for s in settings for w in ("--set", s))])


def number(value: float | None) -> str:
    if value is None:
        return "missing"
    return str(value) if isinstance(value, int) else f"{value:.6g}"
