"""Commands whose terminal, pipe or disk gives way."""

import os
import pty
import resource
import signal
import subprocess
from pathlib import Path

import pytest

import kinsim
from kinsim.case.bundled import copy_bundled
from kinsim.errors import CaseError
from kinsim.runner.figure import save_figure
from kinsim.runner.signals import catching_stop_signals
from support import KINSIM, assert_same_bits, environment, wait_for

NOTE = ["--set", "time.step=0.03"]  # is shortened, which the run says before it starts
SWEEP = ["sweep", "toy.toml", "--vary", "omega=1,2", "-o", "out", "--jobs", "1"]
STUDY = ["run", "toy.toml", "-o", "out/a.h5", "--jobs", "2", "--set", "expect={}"]
STUDY += ["--set", "parameters.damping={uniform=[0.1,0.3]}"]
STUDY += ["--set", 'uncertainty={method="sampling",samples=2}']
stress = pytest.mark.stress


def finished(arguments, **options):
    return subprocess.run([*KINSIM, *arguments], env=environment(), timeout=300, **options)


@pytest.mark.parametrize(
    "sink", ["pipe", *(pytest.param(s, marks=stress) for s in ("closed", "full"))]
)
def test_a_run_outlives_its_output(toy, sink):
    reader, writer = os.pipe()
    os.close(reader)
    with Path("/dev/full").open("w") as full:
        options = {
            "pipe": {"stdout": writer, "stderr": writer},
            "closed": {"preexec_fn": lambda: os.closerange(0, 3)},
            "full": {"stderr": full},
        }
        done = finished(["run", toy, "-o", "a.h5", *NOTE], **options[sink])
    os.close(writer)
    assert done.returncode == 0
    assert_same_bits(kinsim.load("a.h5"), kinsim.run(toy, overrides={"time.step": 0.03}))


@pytest.mark.parametrize("arguments", [["show", "a.h5", "--csv"], ["--version"]])
def test_a_full_disk_under_standard_output_is_reported(toy, arguments):
    kinsim.run(toy, "a.h5")
    with Path("/dev/full").open("w") as full:
        done = finished(arguments, stdout=full, stderr=subprocess.PIPE, text=True)
    [line] = done.stderr.splitlines()
    assert done.returncode == 3
    assert line.startswith("error: standard output: cannot be written (No space left")


def no_room():
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))


def test_a_full_temporary_folder_is_reported(toy):
    done = finished(["verify", toy], preexec_fn=no_room, capture_output=True, text=True)
    assert (done.returncode, "set TMPDIR" in done.stderr) == (3, True)
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("name", ["old.toml", "old.pdf"])
def test_a_file_that_does_not_fit_leaves_the_old_one(toy, name):
    result, path = kinsim.run(toy), Path(name)
    path.write_text("mine")
    before, limits = set(Path().iterdir()), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(CaseError, match="cannot be written"):
        try:
            no_room()
            save_figure([result], path) if "pdf" in name else copy_bundled("landau", path, True)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (path.read_text(), set(Path().iterdir())) == ("mine", before)


def has_rows(path):
    return len(kinsim.load(path).t) > 0


@pytest.mark.parametrize(
    ("arguments", "nohup"),
    [
        (["run", "toy.toml", "-o", "out/a.h5"], False),
        pytest.param(["run", "toy.toml", "-o", "out/a.h5"], True, marks=stress),
        pytest.param(SWEEP, False, marks=stress),
        pytest.param(SWEEP, True, marks=stress),
        pytest.param(STUDY, False, marks=stress),
        pytest.param(STUDY, True, marks=stress),
    ],
)
def test_a_hangup_stops_with_a_checkpoint_unless_it_is_ignored(toy, arguments, nohup):
    ours, theirs = pty.openpty()

    def log_in():
        os.login_tty(theirs)
        signal.signal(signal.SIGHUP, signal.SIG_IGN if nohup else signal.SIG_DFL)

    variables = environment(TOY_SLEEP="0.005" if nohup else "0.1", TERM="xterm")
    with subprocess.Popen([*KINSIM, *arguments], env=variables, preexec_fn=log_in) as process:
        os.close(theirs)
        try:
            wait_for(lambda: process.poll() or any(map(has_rows, Path("out").rglob("*.h5"))))
        finally:
            os.close(ours)  # which signals the leader, and fails every later write
        os.killpg(process.pid, signal.SIGHUP)  # as a shell then does to its jobs
    assert process.returncode == (0 if nohup else 128 + signal.SIGHUP)
    for path in filter(has_rows, Path("out").rglob("*.h5")):
        assert str(kinsim.load(path).status) == ("complete" if nohup else "interrupted")
        assert nohup or Path(f"{path}.checkpoint").exists()
    assert not list(Path("out").rglob(".*"))


def test_an_ignored_hangup_stays_ignored_for_workers_to_inherit():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with catching_stop_signals():
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, before)


def test_a_repeated_signal_does_not_cut_the_tidying_short():
    raised = 0
    with catching_stop_signals():
        for _ in range(2):
            try:
                signal.raise_signal(signal.SIGTERM)
            except KeyboardInterrupt:
                raised += 1
    assert raised == 1
