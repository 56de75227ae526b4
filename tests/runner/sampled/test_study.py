"""Sampled studies, on toys whose every sample is known in closed form."""

import os
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import kinsim
from kinsim.case.deck import Deck
from kinsim.errors import CaseError, Interrupted, RunError
from kinsim.numerics.ranks import Ranks, among
from kinsim.runner.launch import launch
from kinsim.runner.observer import Silent
from kinsim.runner.plan import prepare
from kinsim.runner.sampled import stored
from support import assert_same_bits, command

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

WAVE = {
    "solver": "oscillator",
    "rate": "-damping",
    "amplitude": "height",
    "parameters": {"damping": {"uniform": [0.1, 0.5]}, "height": {"uniform": [1, 2]}},
    "uncertainty": {"method": "sampling", "samples": 8},
    "time": {"step": 0.1, "end": 1},
    "output": {"field_interval": 0.5},
    "measure": {"decay": {"of": "size", "by": "rate", "each": True}},
}
STEADY = {
    "solver": "parabola",
    "height": "h",
    "parameters": {"h": {"uniform": [1, 3]}},
    "uncertainty": {"method": "sampling", "samples": 8},
}


def written_at(result="a.h5"):
    return {path.name: path.stat().st_mtime_ns for path in Path(f"{result}.samples").glob("*.h5")}


def test_sparse_matches_the_closed_form():
    result = kinsim.run(WAVE, "a.h5", {"uncertainty.method": "sparse", "uncertainty.samples": 32})
    first, second = ((np.exp(-0.1 * n) - np.exp(-0.5 * n)) / (0.4 * n) for n in (1, 2))
    variance = 7 / 3 * second - (1.5 * first) ** 2
    assert result["size"][-1] == pytest.approx(1.5 * first, rel=1e-4)
    assert result["size_std"][-1] == pytest.approx(variance**0.5, rel=1e-3)
    alone = np.array([2.25 * (second - first**2), first**2 / 12]) / variance
    assert result["sobol/first/size"][-1] == pytest.approx(alone, abs=1e-3)
    assert result["sobol/total/size"][-1] == pytest.approx(1 - alone[::-1], abs=1e-3)
    ramp = 1.5 * first * np.cos(3) * result["fields/x"]
    assert result["fields/ramp"][-1] == pytest.approx(ramp, rel=1e-4)
    assert result.summary["decay"] == pytest.approx(-0.3)
    assert result["sobol/total/decay"] == pytest.approx([1, 0], abs=1e-6)


def test_sampling_averages_its_runs_in_pieces_of_any_size(monkeypatch):
    monkeypatch.setattr(stored, "PIECE_BYTES", 8 * 8 * 4)
    result = kinsim.run(WAVE, "a.h5")
    damping, height = (result[f"nodes/parameters/{name}"] for name in ("damping", "height"))
    size = height * np.exp(-damping * result.t[:, None])
    assert result["nodes/size"] == pytest.approx(size)
    assert result["size"] == pytest.approx(size.mean(axis=1))
    wave = (size * np.cos(3 * result.t[:, None]))[::5].mean(axis=1)
    assert result["fields/ramp"] == pytest.approx(np.outer(wave, result["fields/x"]))


def test_a_steady_study():
    result = kinsim.run(STEADY, "a.h5")
    h = result["nodes/parameters/h"]
    assert result.summary["top"] == pytest.approx(h.mean())
    assert result["fields/u_std"][-1] == pytest.approx(result.summary["top_std"])
    assert result.summary["top_std"] == pytest.approx(h.std(), rel=0.1)


def test_raising_samples_reuses_those_done():
    kinsim.run(WAVE, "a.h5", {"uncertainty.samples": 4})
    before = written_at()
    raised = kinsim.run(WAVE, "a.h5", resume=True)
    assert before.items() < written_at().items()
    assert_same_bits(raised, kinsim.run(WAVE, "b.h5"))


def test_a_stopped_study_resumes_and_extends(monkeypatch):
    class Stopping(Silent):
        def progress(self, step, steps):
            if step == 3:
                monkeypatch.setenv("TOY_SIGNAL_STEP", "4")
                monkeypatch.setenv("TOY_SIGNAL", str(int(signal.SIGTERM)))

    with pytest.raises(Interrupted):
        launch(Deck.open(WAVE), Path("a.h5"), Stopping())
    monkeypatch.delenv("TOY_SIGNAL_STEP")
    assert str(kinsim.load("a.h5").status) == "interrupted"
    finished = sorted(written_at().items())[:3]
    assert_same_bits(kinsim.run(WAVE, "a.h5", resume=True), kinsim.run(WAVE, "b.h5"))
    assert sorted(written_at().items())[:3] == finished
    longer = {"time.end": 1.5}
    extended = kinsim.run(WAVE, "a.h5", longer, resume=True)
    assert_same_bits(extended, kinsim.run(WAVE, "c.h5", longer))


def test_stale_and_damaged_samples_are_run_anew():
    kinsim.run(STEADY, "a.h5")
    changed = {"height": "2*h"}
    with pytest.raises(CaseError, match="same physics"):
        kinsim.run(STEADY, "a.h5", changed, resume=True)
    Path("a.h5").unlink()
    Path("a.h5.samples", min(written_at())).write_text("damaged")
    result = kinsim.run(STEADY, "a.h5", changed, resume=True)
    assert result.summary["top"] == pytest.approx(2 * result["nodes/parameters/h"].mean())


def test_force_removes_only_samples():
    kinsim.run(STEADY, "a.h5")
    before = written_at()
    Path("a.h5.samples/notes.txt").touch()
    kinsim.run(STEADY, "a.h5", {"seed": 1}, force=True)
    assert not before.keys() & written_at().keys()
    assert Path("a.h5.samples/notes.txt").exists()


def test_a_failed_sample_is_reported_with_its_values():
    with pytest.raises(RunError, match=r"(?s)of 8 samples failed.*h = 1\.\d+: the solve failed"):
        kinsim.run(STEADY, "a.h5", {"height": "max(h - 2, 0)"})
    assert len(written_at()) == 8
    assert str(kinsim.load("a.h5").status) == "failed"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"height": "sqrt(h - 1.9)"}, r"height: .*\(at sample \d: h = 1\."),
        ({"reference": {"height": 1}}, "reference: does not work with"),
        ({"uncertainty.samples": 1}, "uncertainty.samples: is 1"),
        ({f"parameters.p{n}": {"normal": [0, 1]} for n in range(50)}, "51 laws"),
        ({"uncertainty": {"order": 200}}, 'method = "sparse"'),
    ],
)
def test_refusals_leave_nothing(overrides, message):
    with pytest.raises(CaseError, match=message):
        kinsim.run(Deck.open(STEADY, overrides).document, "a.h5")
    assert not os.listdir()  # noqa: PTH208


def test_ranks_are_refused():
    ranks = Ranks()
    ranks.size = 2
    with among(ranks), pytest.raises(CaseError, match="--jobs or --scheduler"):
        kinsim.run(STEADY, "a.h5")


def test_memory_does_not_grow_with_the_samples(monkeypatch):
    monkeypatch.setattr(stored, "PIECE_BYTES", 1 << 18)
    large = {"cells": 100_000, "time.end": 0.1, "measure": {}}
    kinsim.run(WAVE, "warm.h5", {"uncertainty.samples": 2})
    peaks = []
    for count in (2, 12):
        deck = Deck.open(WAVE, large | {"uncertainty.samples": count})
        tracemalloc.start()
        launch(deck, Path(f"{count}.h5"), Silent())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 2 * 8 * 100_000  # two fields, where keeping them takes ten


def test_an_uncertain_mass_keeps_one_velocity_grid():
    case = {
        "solver": "plasma-grid",
        "parameters": {"m": {"uniform": [3, 5]}},
        "uncertainty": {"method": "sampling", "samples": 2},
        "domain": {"x": [0, 6], "cells": 8},
        "grid": {"v_max": 8, "v_cells": 32},
        "species": {"ions": {"mass": "m"}},
        "initial": [{"species": "ions"}],
        "time": {"step": 0.1, "end": 0.1},
    }
    batch = prepare(Deck.open(case)).solver.batch
    assert batch.deck_of(1).document["species"]["ions"]["v_max"] == 4


def test_workers_change_no_bit():
    here = kinsim.run(WAVE, "a.h5")
    Path("case.toml").write_text(here.attributes["case"])
    done = command("run", "case.toml", "-o", "b.h5", "--jobs", "2")
    assert done.returncode == 0, done.stderr
    assert_same_bits(here, kinsim.load("b.h5"))


def test_a_jump_in_a_field_is_a_poor_fit_and_no_warning_comes_twice():
    case = {
        "solver": "plasma-fluid",
        "parameters": {"edge": {"uniform": [0.3, 0.7]}},
        "uncertainty": {"method": "sparse", "samples": 16},
        "domain": {"x": [0, 1], "cells": 32, "boundary": "reflecting"},
        "initial": [{"density": "where(x < edge, 1, 0.125)", "temperature": "edge"}],
        "time": {"step": 0.01, "end": 0.02},
    }
    warnings = kinsim.run(case, "a.h5").warnings
    assert any("fields/density" in text for text in warnings)
    assert sum(text.startswith("collisions.frequency") for text in warnings) == 1
    averaged = kinsim.run(case, "a.h5", {"uncertainty.method": "sampling"}, resume=True)
    assert not any("fields/density" in text for text in averaged.warnings)
