"""The guard against a second writer, on an imitated file system without flock."""

import errno
import fcntl
import os
import shutil
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

import kinsim
from kinsim.results import claim as claims
from kinsim.results import lease
from kinsim.results.atomic import replacing
from kinsim.results.claim import InUseError, claim, claim_next_free
from support import assert_same_bits, command, start, wait_for

OUT, LEASE = Path("out.h5"), Path(".out.h5.lease")


@pytest.fixture
def no_flock(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lease, "BEAT_SECONDS", 0.02)


def held_elsewhere(seconds_ago):
    LEASE.mkdir()
    (holder := LEASE / "theirs").write_text("another machine\n1\n1")
    os.utime(holder, (time.time() - seconds_ago,) * 2)
    return holder


@pytest.mark.parametrize("distant", [False, True])
def test_a_second_writer_is_refused_and_nothing_is_left(no_flock, monkeypatch, distant):
    if distant:
        monkeypatch.setattr(lease, "_machine", lambda: os.urandom(8).hex())
    with claim(OUT, may_exist=True), pytest.raises(InUseError):
        claim(OUT, may_exist=True).__enter__()
    with claim_next_free("a") as first, claim_next_free("a") as second:
        assert (first.name, second.name) == ("a.h5", "a-2.h5")
    assert not list(Path().iterdir())


def test_a_distant_holder_that_is_silent_is_waited_out(no_flock):
    holder = held_elsewhere(lease.EXPIRY_SECONDS - 0.2)
    expiry = holder.stat().st_mtime + lease.EXPIRY_SECONDS
    with claim(OUT, may_exist=True):
        (ours,) = LEASE.iterdir()
        assert ours != holder and ours.stat().st_mtime > expiry


def test_one_of_many_takes_over_from_the_dead(no_flock):
    together = threading.Barrier(8)

    def contend(_):
        with ExitStack() as stack:
            stack.callback(together.wait)
            together.wait()
            try:
                with claim(OUT, may_exist=True):
                    stack.close()
                    return True
            except InUseError:
                return False

    for _ in range(10):
        held_elsewhere(1000)
        with ThreadPoolExecutor(8) as pool:
            assert sum(pool.map(contend, range(8))) == 1


@pytest.mark.parametrize("name", ["out.h5", "out.h5.checkpoint"])
def test_a_run_that_lost_its_lease_replaces_nothing(no_flock, name):
    with claim(OUT, may_exist=True):
        shutil.rmtree(LEASE)
        successor = held_elsewhere(0)
        with pytest.raises(kinsim.RunError, match="took over"), replacing(Path(name)) as temporary:
            temporary.touch()
    assert successor.exists() and not Path(name).exists()


@pytest.mark.parametrize(
    ("options", "leased"),
    [("rw,localflock", True), ("rw,local_lock=all", True), ("rw,flock,local_lock=none", False)],
)
def test_a_flock_that_stays_on_one_machine_is_not_trusted(monkeypatch, options, leased):
    device = Path().stat().st_dev
    Path("mounts").write_text(f"9 1 {os.major(device)}:{os.minor(device)} / /w rw - fs s {options}")
    monkeypatch.setattr(claims, "MOUNTS", Path("mounts"))
    monkeypatch.setattr(claims, "_locks_are_local", claims._locks_are_local.__wrapped__)
    with claim(OUT, may_exist=True):
        assert LEASE.exists() == leased


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    "number",  # of NFS without its lock daemon, of Lustre, and of Cray's DVS
    [errno.ENOLCK, *(pytest.param(n, marks=pytest.mark.stress) for n in (errno.ENOSYS, 524))],
)
def test_a_killed_run_resumes_where_flock_fails_for_hdf5_too(toy, number):
    source = f"#include <errno.h>\nint flock(int f, int o) {{ errno = {number}; return -1; }}"
    Path("flock.c").write_text(source)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "flock.so", "flock.c"], check=True)
    preload = {"LD_PRELOAD": str(Path("flock.so").absolute())}
    arguments = ["run", toy, "-o", OUT, "--set", "output.checkpoint_minutes=0", "--resume"]
    with start(*arguments, TOY_SLEEP="0.2", **preload) as doomed:
        wait_for(lambda: Path("out.h5.checkpoint").exists() or doomed.poll() is not None)
        doomed.kill()
    assert LEASE.exists()
    done = command(*arguments, **preload)
    assert done.returncode == 0, done.stderr
    assert not LEASE.exists()
    assert_same_bits(kinsim.load(OUT), kinsim.run(toy))
