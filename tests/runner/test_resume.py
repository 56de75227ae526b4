import json
import signal
from pathlib import Path

import pytest

import kinsim
from support import CONFIGS, assert_same_bits, command


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP])
def test_a_signal_finishes_the_step_and_resume_gives_the_same_bits(toy, number):
    stopped = command("run", toy, "--json", TOY_SIGNAL=str(int(number)), TOY_SIGNAL_STEP="72")
    assert stopped.returncode == 128 + number
    assert json.loads(stopped.stdout)["status"] == "interrupted"
    partial = kinsim.load("results/toy.h5")
    assert (partial.status, partial.t[-1]) == (kinsim.Status.INTERRUPTED, 3.65)
    assert "resuming results/toy.h5 at t = 3.65" in command("run", toy, "--resume").stderr
    assert_same_bits(kinsim.load("results/toy.h5"), kinsim.run(toy))


@pytest.mark.parametrize("minutes", [0, 10])
def test_a_kill_resumes_from_the_checkpoint_or_the_start(toy, minutes):
    setting = f"output.checkpoint_minutes={minutes}"
    command("run", toy, "-o", "a.h5", "--set", setting, TOY_SIGNAL="9", TOY_SIGNAL_STEP="20")
    assert kinsim.load("a.h5").status == kinsim.Status.RUNNING
    assert Path("a.h5.checkpoint").exists() == (minutes == 0)
    assert_same_bits(kinsim.run(toy, "a.h5", resume=True), kinsim.run(toy))


def test_an_extended_run_is_the_unbroken_run_of_its_stored_case():
    case, small = CONFIGS / "landau.toml", {"particles.count": 5000, "measure": {}, "expect": {}}
    kinsim.run(case, "a.h5", small | {"time.end": 3.2}, threads=1)
    extended = kinsim.run(case, "a.h5", small | {"time.end": 6}, resume=True, threads=2)
    assert extended.t[-1] == 6
    assert_same_bits(extended, kinsim.run(extended.case))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"parameters.damping": 0.3}, "parameters.damping: was 0.2 and is now 0.3"),
        ({"omega": 2}, "omega: was 3"),
        ({"time.step": 0.1}, "time.step: was 0.05"),
        ({"time.end": 10.02}, "time.end to a multiple"),
        ({"time.end": 5}, "cannot be cut"),
        ({"output.series_interval": 1}, "output.series_interval"),
    ],
)
def test_changed_physics_is_named_and_the_files_stay(toy, overrides, message):
    kinsim.run(toy, "a.h5")
    before = files()
    with pytest.raises(kinsim.CaseError, match=message):
        kinsim.run(toy, "a.h5", overrides, resume=True)
    assert files() == before


def test_a_checkpoint_of_another_run_is_refused(toy):
    kinsim.run(toy, "a.h5")
    kinsim.run(toy, "b.h5", {"omega": 2})
    Path("b.h5.checkpoint").replace("a.h5.checkpoint")
    with pytest.raises(kinsim.CaseError, match="does not belong"):
        kinsim.run(toy, "a.h5", {"time.end": 20}, resume=True)


def test_a_truncated_checkpoint_is_refused(toy):
    kinsim.run(toy, "a.h5")
    checkpoint = Path("a.h5.checkpoint")
    checkpoint.write_bytes(checkpoint.read_bytes()[:-100])
    before = files()
    with pytest.raises(kinsim.CaseError, match="damaged"):
        kinsim.run(toy, "a.h5", {"time.end": 20}, resume=True)
    assert files() == before


def test_resume_finds_its_own_default_result_and_leaves_a_complete_one_alone(toy):
    kinsim.run(toy)
    kinsim.run(toy, overrides={"omega": 2})
    before = files()
    assert kinsim.run(toy, resume=True).path == Path("results/toy.h5")
    assert files() == before
