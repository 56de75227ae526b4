"""Inflict faults on forked runs: `campaign.py FAULT COUNT VICTIM...` prints a count for each.

It is a process of its own because only numba's workqueue threads survive a fork.
"""

import gc
import itertools
import math
import os
import random
import select
import shutil
import signal
import sys
import threading
import time
import traceback
import warnings
from functools import cache, partial
from pathlib import Path

import h5py
import numpy as np
import sabotage
import xarray
from numba.np.ufunc import parallel
from victims import short_case

import kinsim
from kinsim.results.checkpoint import load_checkpoint
from kinsim.results.format import FIELD_CLOCK, SERIES_CLOCK
from support import assert_same_bits

OUT, UNBROKEN = Path("out"), Path("unbroken")
KILLED, REFUSED, FAILED = -signal.SIGKILL, 2, 3
CLOCKS = [clock.rpartition("/")[2] for clock in (SERIES_CLOCK, FIELD_CLOCK)]
KILLS_IN_A_ROW = 4


class Victim:
    def __init__(self, name):
        self.name, self.case = name, short_case(name)
        shutil.rmtree(UNBROKEN, ignore_errors=True)
        self.answer = self.work(UNBROKEN)
        self.results = {p.relative_to(UNBROKEN): kinsim.load(p) for p in UNBROKEN.rglob("*.h5")}
        self.states = {path: load_checkpoint(UNBROKEN / path) for path in self.results}
        self.checked, self.reached = set(), {}
        # numba shares this lock with forks, so a child that was killed with it would hang the next.
        parallel._backend_init_process_lock = threading.RLock()
        gc.freeze()  # or each child copies the heap to collect it

    def work(self, folder=OUT):
        """Resume, or start. Return what the user is told, beyond the files."""
        if self.name != "audit":
            said = kinsim.run(self.case, folder / "result.h5", resume=True).warnings
            return [text for text in said if "did not pay" not in text]  # that depends on timings
        found = kinsim.audit(self.case, output=folder)
        return found.warnings, {k: (v.value, v.error, v.note) for k, v in found.values.items()}

    def fork(self, prepare):
        """Return the child's id, and a pipe with a byte for each call of what `prepare` gets."""
        ours, theirs = os.pipe()
        if child := os.fork():
            os.close(theirs)
            return child, os.fdopen(ours, "rb", buffering=0)
        code = 1
        try:
            prepare(cache(partial(os.write, theirs, b".")))
            answer = self.work()
            assert answer == self.answer, (answer, self.answer)
            code = 0
        except kinsim.CaseError:
            code = REFUSED
        except kinsim.RunError:
            code = FAILED
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(code)

    def check_remains(self):
        """Every result opens, the rows that it vouches for are right, and no work is undone."""
        assert all(path.exists() for path in self.reached)
        for path in OUT.rglob("*.h5"):
            step = _step_reached(path)
            assert step >= self.reached.get(path, -1), path
            self.reached[path] = step
            if (content := path.read_bytes()) in self.checked:
                continue
            self.checked.add(content)
            left, whole = kinsim.load(path), self.results.get(path.relative_to(OUT))
            if path.name == "result.h5":
                xarray.open_dataset(path, engine="h5netcdf").close()
            if left.status == kinsim.Status.COMPLETE:
                assert_same_bits(left, whole)
                continue
            for name, axes in left.axes.items():
                if axes and axes[0] in CLOCKS and "_seconds" not in name:
                    np.testing.assert_array_equal(left[name], whole[name][: len(left[name])], name)

    def check_resume(self):
        assert self.work() == self.answer
        for path in self.results:
            if (OUT / path).read_bytes() not in self.checked:
                assert_same_bits(kinsim.load(OUT / path), self.results[path])
            assert _step_reached(OUT / path) == math.inf
            if saved := self.states[path]:
                np.testing.assert_equal(load_checkpoint(OUT / path).state, saved.state)
        # A kill just after a run is complete may leave its empty lock, or an unwanted checkpoint.
        odd = _files(OUT) ^ _files(UNBROKEN)
        assert all(path.suffix in (".lock", ".checkpoint") for path in odd), odd
        shutil.rmtree(OUT)
        self.checked, self.reached = set(), {}


def _step_reached(path):
    checkpoint = load_checkpoint(path)
    with h5py.File(path) as file:
        if file["status"][()] == kinsim.Status.COMPLETE:
            return math.inf
    return checkpoint.step if checkpoint else -1


def _files(folder):
    return {path.relative_to(folder) for path in folder.rglob("*")}


def _exit_code(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def _killed_after(victim, seconds):
    """From outside, so that it can land in a kernel or a system call. Timed from the first file."""
    child, pipe = victim.fork(sabotage.on_new_file)
    with pipe:
        pipe.read(1)
        began = time.monotonic()
        if not select.select([pipe], [], [], seconds)[0]:
            os.kill(child, signal.SIGKILL)
        lasted = time.monotonic() - began
    return _exit_code(child), lasted


def random_kills(victim, count):
    code, seconds = _killed_after(victim, None)
    assert code == 0
    victim.check_resume()
    instants, kills = random.Random(0), 0
    while kills < count:
        for _ in range(min(KILLS_IN_A_ROW, count - kills)):  # the later ones hit resumes
            code, _ = _killed_after(victim, instants.uniform(0, seconds))
            assert code in (0, KILLED), code
            victim.check_remains()
            if code == 0:
                break
            kills += 1
        victim.check_resume()
    return kills


def in_turn(victim, places, prepare, expected):
    """Until a run ends before its fault."""
    faults = 0
    for place in places:
        child, pipe = victim.fork(partial(prepare, place))
        with pipe:
            reported, code = pipe.read(), _exit_code(child)
        assert code in (0, *expected), (place, code)
        victim.check_remains()
        victim.check_resume()
        if code == 0 and not reported:
            break
        faults += 1
    return faults


def inflict(victim, fault, count):
    """`count` is a number of random kills or of file sizes, or else a stride through the writes."""
    if fault == "random":
        return random_kills(victim, count)
    if fault == "size":
        largest = max(path.stat().st_size for path in UNBROKEN.rglob("*") if path.is_file())
        sizes = [largest * part // count - 100 for part in range(1, count + 1)]
        return in_turn(victim, sizes, lambda n, _: sabotage.limit_files(n), [FAILED])
    places = itertools.count(0, count)
    if fault == "writes":
        return in_turn(victim, places, lambda n, _: sabotage.kill_at(n), [KILLED])
    fill = partial(sabotage.fill_disk_at, lasting={"disk": True, "hiccup": False}[fault])
    return in_turn(victim, places, fill, [REFUSED, FAILED])


if __name__ == "__main__":
    warnings.simplefilter("ignore", kinsim.KinsimWarning)
    for name in sys.argv[3:]:
        began = sum(os.times()[:4])
        print(inflict(Victim(name), sys.argv[1], int(sys.argv[2])), flush=True)
        print(f"{name}: {sum(os.times()[:4]) - began:.0f} CPU seconds", file=sys.stderr)
