import gc
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import pytest

import kinsim
import small_cases
from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.runner.launch import launch
from kinsim.runner.observer import Observer
from support import assert_same_bits, environment, start, wait_for


def test_a_reader_disturbs_nothing_and_a_second_writer_is_refused(toy):
    long = {"time.end": 100, "parameters.damping": 0.001}
    writer = start("run", toy, "-o", "out.h5", *(f"--set={k}={v}" for k, v in long.items()))
    try:
        wait_for(Path("out.h5").exists)
        writer.send_signal(signal.SIGSTOP)
        with h5py.File("out.h5") as held:
            with pytest.raises(CaseError, match="another run"):
                kinsim.run(toy, "out.h5", force=True)
            writer.send_signal(signal.SIGTERM)
            writer.send_signal(signal.SIGCONT)
            writer.communicate()
            resumed = kinsim.run(toy, "out.h5", long, resume=True)
            with h5py.File("out.h5"):
                assert_same_bits(resumed, kinsim.run(toy, "out.h5", long, force=True))
            assert held["t"][0] == 0
    finally:
        writer.kill()


def test_a_flipped_bit_in_a_checkpoint_is_refused_or_harmless(toy):
    keep, longer = {"output.keep_checkpoint": True, "time.end": 1}, {"time.end": 2}
    kinsim.run(toy, "out.h5", keep)
    result, checkpoint = Path("out.h5"), Path("out.h5.checkpoint")
    rows, state = result.read_bytes(), checkpoint.read_bytes()
    unbroken, refusals = kinsim.run(toy, result, longer, resume=True), 0
    for place in range(0, len(state), len(state) // 20):
        damaged = bytearray(state)
        damaged[place] ^= 4
        result.write_bytes(rows)
        checkpoint.write_bytes(damaged)
        try:
            assert_same_bits(kinsim.run(toy, result, longer, resume=True), unbroken)
        except CaseError:
            refusals += 1
            assert (result.read_bytes(), checkpoint.read_bytes()) == (rows, damaged)
    assert refusals >= 10


# Permissions do not bind root, so the process itself refuses to write outside its folder.
READ_ONLY = """
import os, sys

def refuse(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if (writes or event == "os.mkdir") and isinstance(arguments[0], (str, os.PathLike)):
        if not os.path.abspath(arguments[0]).startswith((os.getcwd(), os.devnull)):
            raise OSError(30, "Read-only file system")

sys.addaudithook(refuse)
from kinsim.cli import main
main()
"""


@pytest.mark.stress
def test_a_read_only_install_and_home():
    case = Path("case.toml")
    case.write_text(small_cases.text("plasma-fluid", {"time.end": 1}))
    arguments = [sys.executable, "-c", READ_ONLY, "run", case, "-o", "out.h5"]
    subprocess.run(arguments, env=environment(TMPDIR=str(Path.cwd())), check=True)
    assert list(Path().glob("kinsim-*/**/*.nbc"))
    assert_same_bits(kinsim.load("out.h5"), kinsim.run(case, "usual.h5"))


class MemoryWatch(Observer):
    def __init__(self):
        self.held = []

    def progress(self, step, steps):
        if step in (steps // 10, steps):
            gc.collect()
            self.held.append(tracemalloc.get_traced_memory()[0])


@pytest.mark.stress
@pytest.mark.parametrize("solver", small_cases.TIMED)
def test_memory_does_not_grow_over_ten_times_the_usual_length(solver):
    time, watch = small_cases.planned(solver).case.time, MemoryWatch()
    case = small_cases.document(solver, {"time.step": time.dt, "time.end": 10 * time.end})
    case = {key: value for key, value in case.items() if key not in ("measure", "reference")}
    kinsim.run(case, "warm.h5", {"time.end": 2 * time.dt})
    tracemalloc.start()
    try:
        launch(Deck.open(case), Path("out.h5"), watch)
    finally:
        tracemalloc.stop()
    usual, tenfold = watch.held
    print(f"{solver}: {usual} bytes after {time.steps} steps, {tenfold} after ten times as many")
    assert tenfold - usual < 64_000
