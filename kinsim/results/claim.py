"""Choose a result's path and hold it against other writers."""

import fcntl
import itertools
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from kinsim.errors import CaseError
from kinsim.results.lease import leasing

DEFAULT_FOLDER = Path("results")
MOUNTS = Path("/proc/self/mountinfo")
_LOCAL_LOCKS = frozenset({"localflock", "nolock", "local_lock=flock", "local_lock=all"})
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
                held.enter_context(_holding(path, patient=False))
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
    with _holding(target, patient=True):
        if target.exists() and not may_exist:
            raise CaseError(
                "exists already; add --resume to continue it, or --force to replace it",
                source=str(path),
            )
        yield target


def _lock_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock")


def _acquire(path: Path) -> int | None:
    """Lock a file beside the result. The system drops the lock when a process dies.

    None where flock is missing, or does not reach other machines.
    """
    lock = _lock_path(path)
    while True:
        descriptor = _open_lock(path)
        try:
            if _locks_are_local(os.fstat(descriptor).st_dev):
                raise OSError
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(descriptor)
            if isinstance(error, BlockingIOError):
                raise
            lock.unlink(missing_ok=True)
            return None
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


@cache
def _locks_are_local(device: int) -> bool:
    """Lustre and NFS can be mounted so that flock succeeds on every machine at once."""
    with suppress(OSError):
        for mount in map(str.split, MOUNTS.read_text(errors="replace").splitlines()):
            if mount[2] == f"{os.major(device)}:{os.minor(device)}":
                return not _LOCAL_LOCKS.isdisjoint(mount[-1].split(","))
    return False


@contextmanager
def _holding(path: Path, patient: bool) -> Iterator[None]:
    new_folders = list(itertools.takewhile(lambda up: not os.path.lexists(up), path.parents))
    with ExitStack() as held:
        held.callback(_remove_if_empty, new_folders)
        try:
            if (descriptor := _acquire(path)) is None:
                held.enter_context(leasing(path, patient))
            else:
                held.callback(os.close, descriptor)
                held.callback(_lock_path(path).unlink, missing_ok=True)
        except BlockingIOError:
            raise InUseError(
                "another run is writing this result; wait for it, or choose another -o",
                source=str(path),
            ) from None
        except OSError as error:
            raise _unwritable(path, error) from None
        yield


def _remove_if_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
