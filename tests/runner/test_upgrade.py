"""Results of one version of a solver, resumed by a later one that has more keys and datasets."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kinsim
import toys
from kinsim.case.deck import Deck
from kinsim.results.series_csv import write_series
from kinsim.runner.figure import draw
from kinsim.studies.compare import compare
from kinsim.studies.sweep import plan_sweep

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
LONGER = {"time.end": 20}
UNCERTAIN = {"parameters.damping": {"uniform": [0.19, 0.21]}, "uncertainty.order": 2}
KEPT = 200  # the rows of the series before t = 10


class Drive(kinsim.Table):
    force: kinsim.FormulaX = kinsim.key("A formula.", "0*x")


class LaterCase(toys.OscillatorCase):
    phase: kinsim.Real = kinsim.key("A new key.", 0)
    drive: Drive = kinsim.key("A new table.", {})


class Later(toys.Oscillator):
    """It can rebuild `power` from an old state, but not `path`, a total since t = 0."""

    schema = LaterCase

    def layout(self):
        old, along_x = super().layout(), kinsim.Quantity("new", ("x",))
        return replace(
            old,
            series={"power": kinsim.Quantity("new"), "path": kinsim.Quantity("new"), **old.series},
            fields={"level": along_x, **old.fields},
            final_fields={"rest": along_x},
            summary={"last_power": "new", **old.summary},
        )

    def start(self):
        super().start()
        self.totals = {"path": np.zeros(())}

    def advance(self, step):
        super().advance(step)
        self.totals = {name: total + abs(self.z[0]) for name, total in self.totals.items()}

    def series(self):
        return {"power": abs(self.z[0]) ** 2, **self.totals, **super().series()}

    def fields(self):
        return {"level": np.full(self.case.cells, abs(self.z[0])), **super().fields()}

    def final_fields(self):
        return {"rest": self.fields()["level"]}

    def summary(self):
        return {"last_power": self.series()["power"]}

    def review(self, record):
        return [f"power: peaks at t = {record('t')[np.nanargmax(record('power'))]:g}"]

    def state(self):
        return super().state() | self.totals

    def restore(self, state, step):
        super().restore(state, step)
        self.totals = {name: state[name] for name in state.keys() & {"path"}}


@pytest.fixture
def upgrade(monkeypatch):
    return lambda solver=Later: monkeypatch.setattr(toys, "Oscillator", solver)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "same",
    [{}, {"phase": 0.0, "drive.force": "0 * x"}, {"omega": "6/2", "time.end": 1e1}],
    ids=["as it was", "defaults written out", "written another way"],
)
def test_a_finished_result_stays_finished(toy, upgrade, same):
    kinsim.run(toy, "a.h5")
    before = files()
    upgrade()
    assert "power" not in kinsim.run(toy, "a.h5", same, resume=True)
    assert files() == before


def test_a_sweep_keeps_what_it_has(toy, upgrade):
    def waiting(*omegas):
        return plan_sweep(Deck.open(toy), [{"omega": w} for w in omegas], Path("sweep")).waiting

    for job in waiting(2, 3):
        kinsim.run(toy, job.output, job.values)
    upgrade()
    assert [job.values for job in waiting(2, 3, 4)] == [{"omega": 4}]


@pytest.mark.parametrize(
    "change",
    [
        {"title": "Another"},
        {"time.end": 11},
        {"measure.top": {"of": "wave", "by": "max"}},
        {"measure.decay.window": [1, 9]},
        {"expect.decay.rtol": 0.5},
        {"expect": {}},
        {"reference.omega": 3.5},
    ],
    ids=str,
)
def test_a_change_beside_the_physics_finishes_the_run_again(toy, upgrade, change):
    old = kinsim.run(toy, "a.h5")
    upgrade()
    again = kinsim.run(toy, "a.h5", change, resume=True)
    assert again.case == kinsim.run(toy, "b.h5", change | {"output": old.case["output"]}).case
    assert again.summary["last_power"] == pytest.approx(np.exp(-0.4 * again.t[-1]))
    np.testing.assert_array_equal(again["wave"][: KEPT + 1], old["wave"])


@pytest.mark.parametrize("key", ["phase", "drive.force"])
def test_a_new_key_away_from_its_default_is_other_physics(toy, upgrade, key):
    kinsim.run(toy, "a.h5")
    upgrade()
    with pytest.raises(kinsim.CaseError, match=f"{key}: was 0"):
        kinsim.run(toy, "a.h5", {key: 1}, resume=True)


@pytest.mark.parametrize("laws", [{}, UNCERTAIN], ids=["certain", "uncertain"])
@pytest.mark.parametrize("stopped", [False, True], ids=["extended", "interrupted"])
def test_new_datasets_are_nan_only_where_they_are_unknown(toy, upgrade, monkeypatch, laws, stopped):
    if stopped:
        monkeypatch.setenv("TOY_SIGNAL_STEP", str(KEPT - 1))
        monkeypatch.setenv("TOY_SIGNAL", "2")
        with pytest.raises(KeyboardInterrupt):
            kinsim.run(toy, "a.h5", laws | LONGER)
        monkeypatch.delenv("TOY_SIGNAL_STEP")
    else:
        kinsim.run(toy, "a.h5", laws)
    old = kinsim.load("a.h5")
    upgrade()
    kinsim.run(toy, "a.h5", laws | LONGER, resume=True)
    resumed = kinsim.run(toy, "a.h5", laws | {"time.end": 22}, resume=True)
    whole = kinsim.run(resumed.case)
    assert resumed.datasets.keys() == whole.datasets.keys() > old.datasets.keys()
    for name, expected in whole.datasets.items():
        clock = {"t": "t", "snapshot": "fields/snapshot"}.get((*whole.axes[name], "")[0])
        if clock and name not in old:
            expected[(whole[clock] < 10) | ("path" in name)] = np.nan
        if expected.dtype.kind == "f" and "_seconds" not in name:
            np.testing.assert_allclose(resumed[name], expected, rtol=0, atol=1e-14, err_msg=name)
    assert any("power: peaks at t = 10" in warning for warning in resumed.warnings)
    assert any("power is unknown up to t = 9.95, so" in warning for warning in resumed.warnings)


@pytest.mark.parametrize("by", ["rate", "peak-rate", "peak-frequency", "mean", "max", "drift"])
def test_a_measure_over_unknown_rows_has_no_value_and_says_why(toy, upgrade, by):
    kinsim.run(toy, "a.h5")
    upgrade()
    measures = {
        "measure.early": {"of": "power", "by": by, "window": [9.9, 20]},
        "measure.late": {"of": "power", "by": "rate", "window": [10, 20]},
    }
    result = kinsim.run(toy, "a.h5", LONGER | measures, resume=True)
    assert "early" not in result.summary
    assert result.summary["late"] == pytest.approx(-0.4)
    [warning] = [text for text in result.warnings if text.startswith("measure")]
    assert "early: has no value" in warning
    assert "power is unknown up to t = 9.95" in warning


@pytest.mark.parametrize("laws", [{}, UNCERTAIN], ids=["certain", "uncertain"])
def test_tables_figures_and_comparisons_leave_unknown_rows_unknown(toy, upgrade, laws):
    kinsim.run(toy, "a.h5", laws)
    upgrade()
    result = kinsim.run(toy, "a.h5", laws | LONGER, resume=True)
    write_series(result, text := io.StringIO())
    column = [row["power"] for row in csv.DictReader(text.getvalue().splitlines())]
    assert column[KEPT - 1 : KEPT + 1] == ["nan", str(result["power"][KEPT])]
    lines = [line.get_ydata() for axes in draw([result]).axes for line in axes.lines]
    assert any(np.array_equal(y, result["power"], equal_nan=True) for y in lines)

    assert all(found.passed for found in compare(result.path, result.path))
    found = {d.dataset: d for d in compare(result.path, kinsim.run(result.case).path, atol=1e-14)}
    assert found["wave"].passed
    assert not found["power"].passed
    assert found["power"].absolute < 1e-14
    assert f"first {KEPT} and 0 rows" in found["power"].note


def test_a_checkpoint_without_an_array_that_is_needed_is_refused_by_name(toy, upgrade):
    class Careless(Later):
        def restore(self, state, step):
            self.z, self.totals = state["z"], {"path": state["path"]}

    kinsim.run(toy, "a.h5")
    before = files()
    upgrade(Careless)
    with pytest.raises(kinsim.CaseError, match="needs 'path', which this checkpoint lacks"):
        kinsim.run(toy, "a.h5", LONGER, resume=True)
    assert files() == before
