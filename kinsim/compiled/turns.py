"""Let a process wait for a kernel that its fork is compiling, and then load it from the cache."""

import fcntl
import os
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_PATIENCE = 30.0  # seconds, in case the other process is stopped or starved
_files: list[int] = []


@contextmanager
def taking_turns() -> Iterator[int]:
    """With forks made within, on Linux. They must keep this file open.

    A kernel locks one of its bytes. Such a lock ends with the process that holds it.
    """
    _files.append(file := os.memfd_create("kinsim-turns"))
    try:
        yield file
    finally:
        _files.remove(file)
        os.close(file)


def in_turn(name: str, load_or_compile: Callable[..., Any]) -> Callable[..., Any]:
    def waiting(*args: Any, **named: Any) -> Any:
        if not _files:
            return load_or_compile(*args, **named)
        file, byte, deadline = _files[-1], zlib.crc32(name.encode()), time.monotonic() + _PATIENCE
        while _is_taken(file, byte) and time.monotonic() < deadline:
            time.sleep(0.01)
        try:
            return load_or_compile(*args, **named)
        finally:
            with suppress(OSError):
                fcntl.lockf(file, fcntl.LOCK_UN, 1, byte)

    return waiting


def _is_taken(file: int, byte: int) -> bool:
    """If not, this process takes it. Where locks fail, both processes compile."""
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
    except OSError as error:
        return isinstance(error, BlockingIOError | PermissionError)
    return False
