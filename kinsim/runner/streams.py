"""Standard output and error that cannot end a run, whatever becomes of their reader or disk."""

import errno
import io
import os
import select
import sys
from typing import Any


class _Outlet(io.FileIO):
    """Drops what cannot be written. `failure` is the cause, unless the reader has just left."""

    def __init__(self, descriptor: int) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self.failure: OSError | None = None
        self._was_terminal = self.isatty()  # one that has hung up no longer says so

    def write(self, data: Any) -> int:
        try:
            while (count := super().write(data)) is None:  # a full pipe that does not block
                select.select([], [self], [])
        except OSError as error:
            if not (self._was_terminal or error.errno in (errno.EPIPE, errno.ECONNRESET)):
                self.failure = error
            return len(data)
        return count


def guard_streams() -> None:
    """For a process of our own, before it prints or opens anything."""
    # If a standard descriptor is closed, a result would get its number, and messages with it.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        old = getattr(sys, name)
        if old is getattr(sys, f"__{name}__"):
            by_line = bool(old and (old.line_buffering or old.write_through))
            buffer, encoding = io.BufferedWriter(_Outlet(descriptor)), old and old.encoding
            new = io.TextIOWrapper(buffer, encoding, "backslashreplace", line_buffering=by_line)
            setattr(sys, name, new)


def output_failure() -> OSError | None:
    """Flush standard output, and say why some of it was lost, if any was."""
    sys.stdout.flush()
    outlet = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return outlet.failure if isinstance(outlet, _Outlet) else None
