"""Replace a file so that a kill or a full disk leaves the old one or the new one, whole."""

import io
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py

from kinsim.errors import CaseError
from kinsim.results.lease import confirm_lease


def temporary_path(path: Path) -> Path:
    """A fixed name, so that a later run clears what a killed one left. The claim guards it."""
    return path.with_name(f".{path.name}.tmp")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    temporary = temporary_path(path)
    confirm_lease(path)
    try:
        yield temporary
        _sync(temporary)
        confirm_lease(path)
        temporary.replace(path)
        with suppress(OSError):  # some network file systems cannot sync a folder
            _sync(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def writing_for_user(path: Path, endings: Collection[str]) -> Iterator[Path]:
    """`replacing`, for a figure or an export. A wrong name or a failed write is a refusal."""
    if path.suffix.lower() not in endings:
        raise CaseError(f"names no format; end it in {', '.join(endings)}", source=str(path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            yield temporary
    except OSError as error:
        raise CaseError(f"cannot be written ({error.strerror})", source=str(path)) from None


def hdf5_for_reading(path: Path) -> h5py.File:
    """HDF5 locks what it reads, and forgives only one of the ways in which flock can be missing."""
    try:
        # Not unlocked at once: HDF5 refuses that if the caller has the file open with a lock.
        return h5py.File(path, "r")
    except OSError as error:
        if isinstance(error, BlockingIOError) or "unable to lock" not in str(error).lower():
            raise
        return h5py.File(path, "r", locking=False)


@contextmanager
def hdf5_for_writing(path: Path, mode: str) -> Iterator[h5py.File]:
    with _Forbearing(path, "w+" if mode == "w" else "r+") as stream:
        try:
            with h5py.File(stream, mode, libver="earliest") as file:
                yield file
        finally:
            if stream.failure:
                raise stream.failure


class _Forbearing(io.FileIO):
    """Holds a write error back until HDF5 has closed: it may crash if it sees one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        remaining = memoryview(data).cast("B")
        size = len(remaining)
        try:
            while remaining:
                remaining = remaining[super().write(remaining) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return size or 0


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
