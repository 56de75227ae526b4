"""Hold a result against other writers where the file system has no flock.

A lease is a folder beside the result, with one file that names its holder. Renaming a folder
succeeds only onto an absent or empty one, and the server decides that, so one contender wins.
No two holders' files have the same name, so removing a dead one's can never remove its successor's.
"""

import errno
import os
import secrets
import shutil
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kinsim.errors import RunError

BEAT_SECONDS = 5.0  # between the holder's touches of its file
EXPIRY_SECONDS = 60.0  # without one, after which a holder on another machine counts as dead
_held: dict[Path, Path] = {}  # each result's holder file


@contextmanager
def leasing(path: Path, patient: bool) -> Iterator[None]:
    """Raise BlockingIOError if it is held. Patience waits to see if a distant holder lives."""
    own = _take(path.absolute().with_name(f".{path.name}.lease"), patient)
    released = threading.Event()
    _held[path] = own
    try:
        threading.Thread(target=_beat, args=(own, released), daemon=True).start()
        yield
    finally:
        released.set()
        _held.pop(path, None)
        with suppress(OSError):
            own.unlink()
            own.parent.rmdir()


def confirm_lease(path: Path) -> None:
    """A run that was suspended past its lease must not replace the files of its successor."""
    for result in (path, path.with_suffix("")):  # the latter for a checkpoint
        if (own := _held.get(result)) and not _touch(own):
            raise RunError(
                f"another run took over {result} while this one gave no sign of life for "
                f"{EXPIRY_SECONDS:g} s; let that run finish"
            )


def _take(lease: Path, patient: bool) -> Path:
    name = secrets.token_hex(8)
    offer = lease.with_name(f".lease-{name}")
    first_seen: dict[Path, float] = {}
    try:
        offer.mkdir(parents=True)
        (offer / name).write_text(f"{_machine()}\n{os.getpid()}\n{_birth(os.getpid())}")
        while True:
            # The time comes from the file system, since the machines' clocks may differ.
            (offer / name).touch()
            now = (offer / name).stat().st_mtime
            try:
                offer.rename(lease)
                return lease / name
            except OSError as error:
                if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                    raise
            try:
                for holder in lease.iterdir():
                    _evict_if_dead(holder, now, first_seen, patient)
            except OSError as error:
                if error.errno not in (errno.ENOENT, errno.ESTALE):  # else it has just let go
                    raise
            time.sleep(BEAT_SECONDS / 50)
    finally:
        shutil.rmtree(offer, ignore_errors=True)


def _evict_if_dead(holder: Path, now: float, first_seen: dict[Path, float], patient: bool) -> None:
    with holder.open(errors="replace") as file:  # opening makes NFS drop its cached times
        beat, lines = os.fstat(file.fileno()).st_mtime, file.read().split("\n")
    match lines:
        case [machine, process, birth] if birth and machine == _machine() and process.isdecimal():
            is_dead, is_sure = _birth(int(process)) != birth, True
        case _:
            is_dead = abs(now - beat) > EXPIRY_SECONDS
            is_sure = first_seen.setdefault(holder, beat) != beat
    if is_dead:
        holder.unlink()
    elif is_sure or not patient:
        raise BlockingIOError


def _beat(own: Path, released: threading.Event) -> None:
    while not released.wait(BEAT_SECONDS):
        _touch(own)


def _touch(own: Path) -> bool:
    """False if the lease is lost. A passing fault of the network does not lose it."""
    try:
        os.utime(own)
    except OSError as error:
        return error.errno not in (errno.ENOENT, errno.ESTALE)
    return True


def _machine() -> str:
    """Equal for processes that can see each other in /proc."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {Path('/proc/self/ns/pid').readlink()} {os.getuid()}"
    except OSError:
        return secrets.token_hex(8)


def _birth(process: int) -> str:
    """When a living process started, which tells it from a later one with its number."""
    try:
        state, *fields = Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()
    except (OSError, ValueError):
        return ""
    return "" if state == b"Z" else fields[18].decode()
