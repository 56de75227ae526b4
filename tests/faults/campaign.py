"""Inflict faults on forked runs of one solver: `campaign.py SOLVER FAULT COUNT`.

It is a process of its own because only numba's workqueue threads survive a fork.
"""

import errno
import itertools
import os
import random
import signal
import sys
import time
import traceback
import warnings
from pathlib import Path

import h5py
import numpy as np
import xarray

import kinsim
import small_cases
from kinsim.errors import RunError
from kinsim.results.checkpoint import load_checkpoint
from kinsim.results.format import FIELD_CLOCK, SERIES_CLOCK
from support import assert_same_bits

OUT = Path("out.h5")
KILLED = -signal.SIGKILL
CLOCKS = [clock.rpartition("/")[2] for clock in (SERIES_CLOCK, FIELD_CLOCK)]


def short_case(solver, steps=3):
    if solver not in small_cases.TIMED:
        return small_cases.document(solver)
    step = small_cases.planned(solver).case.time.dt
    case = small_cases.document(solver, {"time.step": step, "time.end": steps * step})
    case = {key: value for key, value in case.items() if key not in ("measure", "reference")}
    return case | {"output": {"checkpoint_minutes": 1e-9}}


def forked_run(case, sabotage):
    """Resume, or start, in a child. Return its exit code."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    code = 1
    try:
        sabotage()
        kinsim.run(case, OUT, resume=True)
        code = 0
    except RunError:
        code = 3
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def before_write(number, act, names=("pwrite", "fsync", "replace", "unlink")):
    calls = itertools.count()

    def wrap(original):
        def call(*arguments, **options):
            act(next(calls) - number)
            return original(*arguments, **options)

        return call

    for name in names:
        setattr(os, name, wrap(getattr(os, name)))


def kill(calls_past=0):
    if calls_past == 0:
        os.kill(os.getpid(), signal.SIGKILL)


def fill_disk(calls_past):
    if calls_past >= 0:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def kill_after(seconds):
    """From another process, so that the kill can land inside a kernel or a system call."""
    victim = os.getpid()
    if os.fork() == 0:
        time.sleep(seconds)
        if os.getppid() == victim:
            os.kill(victim, signal.SIGKILL)
        os._exit(0)


def check_remains(unbroken):
    if not OUT.exists():
        return
    h5py.File(OUT).close()
    xarray.open_dataset(OUT, engine="h5netcdf").close()
    load_checkpoint(OUT)
    left = kinsim.load(OUT)
    for name, axes in left.axes.items():
        if axes and axes[0] in CLOCKS and "_seconds" not in name:
            np.testing.assert_array_equal(left[name], unbroken[name][: len(left[name])], name)


def check_resume(case, unbroken):
    assert_same_bits(kinsim.run(case, OUT, resume=True), unbroken)
    assert [path.name for path in Path().glob(".out.h5*")] == []
    for path in Path().glob("out.h5*"):
        path.unlink()


def random_kills(case, unbroken, count):
    began = time.monotonic()
    assert forked_run(case, lambda: None) == 0
    seconds, instants, kills = time.monotonic() - began, random.Random(0), 0
    check_resume(case, unbroken)
    while kills < count:
        for _ in range(2):  # the second kill hits the resume
            delay = instants.uniform(0, seconds)
            code = forked_run(case, lambda delay=delay: kill_after(delay))
            assert code in (0, KILLED)
            kills += code == KILLED
            check_remains(unbroken)
        check_resume(case, unbroken)
    return kills


def at_writes(case, unbroken, stride, sabotage, expected):
    for number in itertools.count(0, stride):
        code = forked_run(case, lambda number=number: sabotage(number))
        assert code in (0, expected), (number, code)
        check_remains(unbroken)
        if code == 0:
            break
        check_resume(case, unbroken)
    return number // stride


def main(solver, fault, count):
    case = short_case(solver)
    unbroken = kinsim.run(case, "unbroken.h5")
    if fault == "random":
        return random_kills(case, unbroken, count)
    if fault == "writes":
        return at_writes(case, unbroken, count, lambda n: before_write(n, kill), KILLED)
    writes = ("pwrite", "fsync", "replace")
    return at_writes(case, unbroken, count, lambda n: before_write(n, fill_disk, writes), 3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", kinsim.KinsimWarning)
    print(main(sys.argv[1], sys.argv[2], int(sys.argv[3])))
