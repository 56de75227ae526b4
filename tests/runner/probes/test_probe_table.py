"""What a case can do with its probes, and what it is refused."""

import re
from pathlib import Path

import numpy as np
import pytest

import kinsim
from kinsim.case.expectations import judge
from kinsim.runner.figure import draw
from kinsim.solvers import BUILT_IN, Entry
from small_cases import document, planned
from support import ROOT, assert_same_bits

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
SHORT = {"time.end": 0.5, "measure": {}}


@pytest.mark.parametrize(
    ("probe", "message"),
    [
        ({"of": "densty", "at": 1}, "probe.p.of: 'densty' is no field; did you mean 'density'"),
        ({"of": "mass", "at": 1}, "probe.p.of: 'mass' is a series already"),
        ({"of": "density"}, "probe.p: does not say what to take; give one of at, mode, by"),
        ({"of": "density", "at": 1, "mode": 1}, "probe.p: has at and mode"),
        ({"of": "density", "at": 1, "where": "x < 1"}, "probe.p: `where` goes with `by`"),
        ({"of": "density", "at": 13}, "probe.p.at: x = 13 is outside the domain"),
        ({"of": "density", "at": [1, 2]}, "probe.p.at: 'density' needs the coordinates [x]"),
        ({"of": "density", "at": 1, "component": "x"}, "probe.p.component: 'density' has no"),
        ({"of": "density", "mode": 16}, "probe.p.mode: 32 cells resolve the modes up to 15"),
        ({"of": "distribution", "mode": 1}, "probe.p.mode: needs a field of one coordinate"),
        ({"of": "density", "by": "maximum"}, "probe.p.by: 'maximum' is not a choice"),
        ({"of": "density", "by": "max", "where": "x > 20"}, "probe.p.where: holds in no part"),
        ({"of": "density", "by": "mean", "where": "x <= 0"}, "probe.p.where: holds in no part"),
        ({"of": "density", "by": "max", "where": "v > 0"}, "probe.p.where: 'v' is no coordinate"),
        ({"of": "density", "by": "max", "where": "x"}, "probe.p.where: 'x' compares nothing"),
        ({"of": "density", "mod": 1}, "probe.p.mod: unknown key; did you mean 'mode'"),
    ],
)
def test_a_wrong_probe_is_refused_before_the_run(probe, message):
    with pytest.raises(kinsim.CaseError, match=re.escape(message)):
        planned("plasma-grid", {"probe.p": probe})


@pytest.mark.parametrize(
    "name", ["mass", "theory_rate", "run_seconds", "t", "a_std", "a/b", "mode"]
)
def test_a_name_that_is_taken_is_refused(name):
    tables = {
        "probe": {name: {"of": "density", "at": 1}},
        "parameters.alpha": {"uniform": [0, 0.1]},
    }
    with pytest.raises(kinsim.CaseError, match=f"probe.{name}: "):
        planned("plasma-grid", tables)


@pytest.mark.parametrize(
    ("solver", "nodes"), [("plasma-grid", 4), ("plasma-particles", 4), ("plasma-particles", 5)]
)
def test_each_gauss_node_is_probed_at_its_own_point(solver, nodes):
    laws = {
        "parameters.alpha": {"uniform": [0.05, 0.15]},
        "uncertainty": {"order": 3, "nodes": nodes},
    }
    probes = {"here": {"of": "density", "at": "20*alpha"}, "first": {"of": "density", "mode": 1}}
    probes["flow"] = {"of": "velocity", "by": "max"}
    case = document(solver, SHORT | laws)
    result, plain = kinsim.run(case, overrides={"probe": probes}), kinsim.run(case)
    alpha = result["nodes/parameters/alpha"]
    np.testing.assert_allclose(result["nodes/here"][0], 1 + alpha * np.cos(10 * alpha), atol=2e-4)
    assert result["first_std"][0] == pytest.approx(0.1 / np.sqrt(12), rel=1e-3)
    assert result["sobol/total/first"][0] == pytest.approx(1)
    assert result.case["probe"]["here"]["at"] == "20*alpha"
    for name in plain.datasets.keys() - {"summary/run_seconds"}:
        np.testing.assert_array_equal(result[name], plain[name], err_msg=name)


def test_a_probe_is_measured_compared_and_drawn():
    tables = {"probe.wave": {"of": "electric_field", "mode": 1}, "measure.damping_rate.of": "wave"}
    result = kinsim.run(document("plasma-grid", tables | {"reference": {"domain": {"cells": 48}}}))
    assert result.summary["damping_rate"] == pytest.approx(result.summary["theory_rate"], rel=0.02)
    assert 0 < result.summary["wave_l2_error"] < 0.01
    panel = draw([result]).axes[-1]
    assert panel.get_title().startswith("wave: amplitude of mode 1")
    np.testing.assert_array_equal(panel.lines[0].get_ydata(), result["wave"])


def test_a_series_is_expected_through_a_measure():
    tables = {"probe.p": {"of": "density", "mode": 0}, "expect.p.value": 1}
    with pytest.raises(kinsim.CaseError, match=r"expect\.p: this probe is a series; add"):
        planned("plasma-grid", tables)
    assert (
        "p"
        in planned("plasma-grid", tables | {"measure.p": {"of": "p", "by": "final"}}).layout.summary
    )


def test_a_resume_refuses_another_probe():
    case = document("plasma-grid", SHORT | {"probe.p": {"of": "density", "at": 1}})
    kinsim.run(case, "a.h5")
    for change in ({"probe.p.at": 2}, {"probe.q": {"of": "density", "mode": 1}}):
        with pytest.raises(kinsim.CaseError, match=r"probe\.[pq]\.\w+: was"):
            kinsim.run(case, "a.h5", change | {"time.end": 1}, resume=True)
    longer = {"time.end": 1, "output.field_interval": 0.1}
    assert_same_bits(
        kinsim.run(case, "a.h5", longer, resume=True), kinsim.run(case, "b.h5", longer)
    )


def test_a_released_solver_is_probed_from_its_layout(monkeypatch):
    monkeypatch.syspath_prepend(example := ROOT / "tests" / "released" / "example")
    probes = {"first": {"of": "u", "mode": 1}, "edge": {"of": "u", "at": 1}}
    probes["half"] = {"of": "u", "by": "integral", "where": "x < 0.5"}
    overrides = {"probe": probes, "rod.initial": "sin(2*pi*x)"}
    result = kinsim.run(example / "heat.toml", Path("heat.h5"), overrides)
    np.testing.assert_allclose(result["first"], np.sqrt(2) * result["spread"], rtol=1e-12)
    np.testing.assert_allclose(result["half"], result["first"] / np.pi, rtol=1e-5)
    np.testing.assert_allclose(result["edge"], 0, atol=1e-4)


def test_points_from_zero_are_taken_to_span_the_domain_with_a_warning():
    probes = {"area": {"of": "u", "by": "integral"}, "end": {"of": "u", "at": 1}}
    laws = {"height": "h", "parameters": {"h": {"uniform": [2, 4]}}}
    result = kinsim.run({"solver": "parabola", "probe": probes, **laws})
    assert (result.summary["area"], result.summary["end"]) == pytest.approx((1, 3))
    assert result.summary["end_std"] == pytest.approx(1 / np.sqrt(3))
    assert "x is taken from 0 to 1" in result.warnings[0]


class OwnKeyCase(kinsim.Case):
    probe: kinsim.Real = kinsim.key("A key of the solver's own.", 1)


class OwnKey(kinsim.Solver):
    schema = OwnKeyCase

    def layout(self):
        return kinsim.Layout(summary={"twice": "twice the probe"})

    def start(self):
        pass

    def summary(self):
        return {"twice": 2 * self.case.probe}


def test_a_solver_keeps_its_own_key_called_probe(monkeypatch):
    monkeypatch.setitem(BUILT_IN, "own", Entry(f"{__name__}:OwnKey", ""))
    result = kinsim.run({"solver": "own", "probe": 4, "expect": {"twice": {"value": 8}}})
    assert judge(result.case, result.summary)[0].passed
