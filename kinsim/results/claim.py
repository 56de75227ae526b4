"""Choose a result's path and hold it against other writers."""

import fcntl
import itertools
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from kinsim.errors import CaseError

DEFAULT_FOLDER = Path("results")
_ATTEMPTS = 3


class InUseError(CaseError):
    """Another run is writing this result."""


def default_paths(name: str, suffix: str = ".h5") -> Iterator[Path]:
    yield DEFAULT_FOLDER / f"{name}{suffix}"
    for number in itertools.count(2):
        yield DEFAULT_FOLDER / f"{name}-{number}{suffix}"


@contextmanager
def claim_next_free(name: str, suffix: str = ".h5") -> Iterator[Path]:
    for path in default_paths(name, suffix):
        if os.path.lexists(path):
            continue
        with ExitStack() as held:
            try:
                held.enter_context(_holding(path))
            except InUseError:
                continue
            # Another run may have finished between the look and the lock.
            if not os.path.lexists(path):
                yield path
                return


@contextmanager
def claim(path: Path, may_exist: bool) -> Iterator[Path]:
    """Yield the file to write, which for a symbolic link is its target."""
    try:
        target = Path(os.path.realpath(path)) if path.is_symlink() else path
        irregular = target.exists() and not target.is_file()
    except OSError as error:
        raise _unwritable(path, error) from None
    if irregular:
        raise CaseError("is not a regular file; name one, such as out.h5", source=str(path))
    with _holding(target):
        if target.exists() and not may_exist:
            raise CaseError(
                "exists already; add --resume to continue it, or --force to replace it",
                source=str(path),
            )
        yield target


def _lock_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock")


def _acquire(path: Path) -> int:
    """Lock a file beside the result. The system drops the lock when a process dies."""
    lock = _lock_path(path)
    while True:
        descriptor = _open_lock(path)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(descriptor)
            if isinstance(error, BlockingIOError):
                raise InUseError(
                    "another run is writing this result; wait for it, or choose another -o",
                    source=str(path),
                ) from None
            raise CaseError(
                f"cannot be locked ({error.strerror}); write to a file system with flock",
                source=str(path),
            ) from None
        # The last holder unlinks the file, and a lock on an unlinked file guards nothing.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                return descriptor
        os.close(descriptor)


def _open_lock(path: Path, attempts: int = _ATTEMPTS) -> int:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return os.open(_lock_path(path), os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        if attempts and isinstance(error, FileNotFoundError | FileExistsError):
            return _open_lock(path, attempts - 1)  # a refused run took its empty folder away
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> CaseError:
    return CaseError(
        f"cannot be written ({error.strerror}); choose another place with -o", source=str(path)
    )


@contextmanager
def _holding(path: Path) -> Iterator[None]:
    """Folders that are made for the result go again if nothing is written to them."""
    new_folders = list(itertools.takewhile(lambda up: not os.path.lexists(up), path.parents))
    descriptor = _acquire(path)
    try:
        yield
    finally:
        _lock_path(path).unlink(missing_ok=True)
        os.close(descriptor)
        with suppress(OSError):
            for folder in new_folders:
                folder.rmdir()
