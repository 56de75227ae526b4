import csv
import os
import signal
from pathlib import Path

import pytest

import kinsim
from support import CONFIGS, assert_same_bits, command, start, wait_for


def table(folder="out"):
    with Path(folder, "summary.csv").open() as stream:
        return list(csv.DictReader(stream))


def has_rows(path):
    return path.exists() and len(kinsim.load(path).t) > 0


def test_a_sweep_equals_its_runs_and_grows(toy):
    arguments = ["sweep", toy, "-o", "out", "--vary", "parameters.damping=0.1:0.3:3"]
    done = command(*arguments, "--vary", "omega=3,4")
    assert done.returncode == 0, done.stderr
    rows = table()
    assert [(row["parameters.damping"], row["omega"]) for row in rows] == [
        (damping, omega) for damping in ("0.1", "0.2", "0.3") for omega in "34"
    ]
    for row in rows:
        assert float(row["decay"]) == pytest.approx(-float(row["parameters.damping"]), rel=2e-3)
    alone = kinsim.run(toy, overrides={"parameters.damping": 0.3, "omega": 4})
    assert_same_bits(kinsim.load(Path("out", rows[-1]["output"])), alone)
    assert Path("out/summary.png").read_bytes().startswith(b"\x89PNG")

    before = {path: path.stat().st_mtime_ns for path in Path("out").glob("*.h5")}
    again = command(*arguments, "--vary", "omega=3,4,5")
    assert "6 of 9 cases are complete already" in again.stderr
    assert [row["status"] for row in table()] == ["complete"] * 9
    assert before == {path: path.stat().st_mtime_ns for path in before}

    changed = command(*arguments, "--vary", "omega=3,4", "--set", "amplitude=2")
    assert changed.returncode == 2
    assert "amplitude: was 1.0" in changed.stderr
    assert before == {path: path.stat().st_mtime_ns for path in before}


def test_every_case_is_validated_before_any_starts(toy):
    done = command("sweep", toy, "-o", "out", "--vary", "time.step=0.1,-1", "--vary", "omega=1,2")
    assert done.returncode == 2
    assert "time.step=-1, omega=1, and in 1 more" in done.stderr
    assert not Path("out").exists()


def test_a_failed_case_is_recorded_and_the_others_go_on(toy):
    varied = ["--vary", "rate=-0.1,1e4,-0.2", "--vary", "title='=SUM(A1)'"]
    done = command("sweep", toy, "-o", "out", "--jobs", 1, *varied)
    assert done.returncode == 3
    rows = table()
    assert [row["status"] for row in rows] == ["complete", "failed", "complete"]
    assert "not finite" in rows[1]["message"]
    assert rows[0]["title"] == "'=SUM(A1)"


def test_a_killed_worker_fails_one_case_and_the_next_sweep_resumes_it(toy):
    arguments = ["sweep", toy, "-o", "out", "--jobs", 1, "--vary", "time.end=1.5,0.5"]
    arguments += ["--set", "output.checkpoint_minutes=0"]
    done = command(*arguments, TOY_SIGNAL=str(int(signal.SIGKILL)), TOY_SIGNAL_STEP="20")
    assert done.returncode == 3
    assert [row["status"] for row in table()] == ["failed", "complete"]
    assert "SIGKILL" in table()[0]["message"]
    # A run from the start would be killed at step 15.
    resumed = command(*arguments, TOY_SIGNAL=str(int(signal.SIGKILL)), TOY_SIGNAL_STEP="15")
    assert resumed.returncode == 0, resumed.stderr
    unbroken = kinsim.run(toy, overrides={"time.end": 1.5, "measure": {}, "expect": {}})
    assert_same_bits(kinsim.load("out/time.end=1.5.h5"), unbroken)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_workers_save_and_end_with_their_sweep(toy, stop):
    arguments = ["sweep", toy, "-o", "out", "--jobs", 1, "--vary", "omega=3,4"]
    first = Path("out/omega=3.h5")
    sweep = start(*arguments, TOY_SLEEP="0.2")
    wait_for(lambda: has_rows(first))
    os.kill(sweep.pid, stop)
    sweep.communicate(timeout=60)  # the pipes close when the worker has ended too
    assert sweep.returncode == (128 + stop if stop == signal.SIGTERM else -stop)
    assert kinsim.load(first).status is kinsim.Status.INTERRUPTED
    assert not Path("out/omega=4.h5").exists()
    assert command(*arguments).returncode == 0
    assert_same_bits(kinsim.load(first), kinsim.run(toy))


def test_damping_rate_against_wave_number():
    varied = ["--vary", "parameters.k=0.4,0.5", "--set", "solver=plasma-grid"]
    done = command("sweep", CONFIGS / "landau.toml", "-o", "out", "--jobs", 1, *varied)
    assert done.returncode == 0, done.stderr
    for row, root in zip(table(), (-0.066128, -0.153359), strict=True):
        assert float(row["theory_rate"]) == pytest.approx(root, abs=1e-6)
        assert float(row["damping_rate"]) == pytest.approx(root, rel=0.02)
