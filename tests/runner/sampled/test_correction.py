"""Studies with a control, on toys whose means are known in closed form."""

from pathlib import Path

import numpy as np
import pytest

import kinsim
from kinsim.case.deck import Deck
from kinsim.errors import CaseError, RunError
from kinsim.runner.plan import prepare
from kinsim.uncertainty.sobol_rule import SobolRule

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

SET = "uncertainty.control.set"
WAVE = {
    "solver": "oscillator",
    "rate": "-damping",
    "parameters": {"damping": {"triangular": [0, 0, 1]}},
    "uncertainty": {
        "method": "sampling",
        "samples": 8,
        "control": {"samples": 32, "set": {"amplitude": 3, "time": {"step": 0.25}}},
    },
    "time": {"step": 0.1, "end": 1},
    "output": {"field_interval": 1},
    "measure": {"last": {"of": "size", "by": "final", "each": True}},
}
STEADY = {
    "solver": "parabola",
    "height": "h",
    "parameters": {"h": {"uniform": [1, 3]}},
    "probe": {"tip": {"of": "u", "at": [1]}},
    "uncertainty": {"method": "sampling", "samples": 8, "control": {"samples": 16}},
}


def doubts(result):
    return [text for text in result.warnings if text.startswith("uncertainty.control")]


def test_a_biased_control_on_other_steps_corrects_measures_and_series():
    """This control is proportional to the case, so it is as good as 32 runs of the case."""
    result = kinsim.run(WAVE, "a.h5")
    summary, rule = result.summary, SobolRule(Deck.open(WAVE).scope().laws, 32, 0)
    sizes = np.exp(-np.outer(rule.parameters["damping"], result["t"]))
    errors = [SobolRule(rule.laws, count, 0).sampling_error(sizes[:count, -1]) for count in (8, 32)]
    assert abs(summary["last"] - 2 / np.e) < summary["last_sampling_error"]
    assert summary["last"] == pytest.approx(sizes[:, -1].mean(), rel=1e-12)
    assert summary["last_control_correlation"] == pytest.approx(1)
    assert summary["last_control_gain"] == pytest.approx(errors[0] / errors[1])
    np.testing.assert_allclose(result["size"][::5], sizes.mean(axis=0)[::5], rtol=1e-12)
    # Between its steps the control is interpolated, with an error of step² / 8 × mean(damping²).
    np.testing.assert_allclose(result["size"], sizes.mean(axis=0), atol=0.25**2 / 8 / 6)
    assert summary["last_q05"] == pytest.approx(np.quantile(sizes[:, -1], 0.05, method="hazen"))
    np.testing.assert_allclose(result["size_std"], sizes.std(axis=0), rtol=1e-2)


def test_more_control_runs_reuse_those_done_and_another_model_does_not():
    def written():
        return {path.name: path.stat().st_mtime_ns for path in Path("a.h5.samples").glob("*.h5")}

    kinsim.run(STEADY, "a.h5", {SET: {"height": "2*h"}, "uncertainty.control.samples": 12})
    before = written()
    more = kinsim.run(STEADY, "a.h5", {SET: {"height": "2*h"}}, resume=True)
    assert len(written()) == 24
    assert before.items() < written().items()
    assert more.summary["tip_control_correlation"] == pytest.approx(1)
    other = kinsim.run(STEADY, "a.h5", {SET: {"height": "-h"}}, resume=True)
    assert other.summary["tip_control_correlation"] == pytest.approx(-1)
    assert other.summary["tip"] == pytest.approx(more.summary["tip"], rel=1e-12)


def test_a_control_that_ignores_the_laws_changes_nothing_and_is_told_so():
    result = kinsim.run(STEADY, "a.h5", {SET: {"height": 2}})
    assert result.summary["tip_control_gain"] == 1
    assert result.summary["tip"] == pytest.approx(result["nodes/parameters/h"].mean())
    assert "did not pay for tip (gain 1, correlation 0)" in doubts(result)[0]


def test_without_a_value_of_each_run_the_measured_series_has_the_gain():
    result = kinsim.run(
        WAVE, "a.h5", {"measure.last.each": False, "uncertainty.control.samples": 9}
    )
    assert result.summary["size_control_correlation"] == pytest.approx(1, abs=1e-3)


def test_a_measure_that_the_control_lacks_is_reported_with_its_values():
    lacking = {SET: {"amplitude": 0}, "measure.last.by": "rate", "uncertainty.control.samples": 9}
    [doubt] = doubts(kinsim.run(WAVE, "a.h5", lacking))
    assert "no value in 9 of 9 control runs (first at control run 0: damping = " in doubt


def test_a_failed_control_run_is_reported_with_its_values():
    with pytest.raises(RunError, match=r"control runs failed(.|\n)*control run 0: h = "):
        kinsim.run(STEADY, "a.h5", {SET: {"height": 0}})


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"uncertainty.method": "gauss"}, 'set method = "sampling"'),
        ({"uncertainty.control.samples": 8}, "take more than the case's 8"),
        ({SET: {}}, "control.set: is empty"),
        ({SET: {"cels": 3}}, "control.set: cels"),
        ({SET: {"time.end": 0.5}}, "control.set: time.end: differs"),
        ({SET: {"parameters.damping": 0.2}}, "the laws differ"),
        ({SET: {"uncertainty.samples": 3}}, "belongs to the whole study"),
        ({SET: {"omega": "sqrt(damping - 0.1)"}}, r"omega.*at control run \d+: damping"),
    ],
)
def test_a_bad_control_is_refused_before_any_run(overrides, message):
    with pytest.raises(CaseError, match=message):
        prepare(Deck.open(WAVE, overrides))
