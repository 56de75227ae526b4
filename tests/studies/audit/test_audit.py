import json
import shlex
import signal
from pathlib import Path

import numpy as np
import pytest

import kinsim
from drawn import has_line, legend_of, panels_of
from kinsim.case.deck import Deck
from kinsim.runner.machine import memory_limit
from kinsim.studies.audit.estimate import SAFETY
from kinsim.studies.audit.figure import draw_audit
from kinsim.studies.audit.subject import subject_of
from support import command, start, wait_for

TRUE = np.e - 1


@pytest.fixture
def case():
    Path("sum.toml").write_text('solver = "quadrature"\n')
    return "sum.toml"


def integral(case, overrides=None, **options):
    return kinsim.audit(case, overrides, **options).values["integral"]


@pytest.mark.parametrize(("digits", "knob"), [(10**9, "points"), (100, "digits")])
def test_the_error_is_covered_closely_and_its_knob_named(case, digits, knob):
    found = integral(case, {"digits": digits, "integrand": "-exp(x)"})
    assert found.error / abs(found.value + TRUE) == pytest.approx(SAFETY, rel=0.05)
    assert (found.limited_by, list(found.advice)) == (knob, [knob])


def test_a_second_method_finds_what_refinement_cannot(case):
    found = integral(case, {"offset": 0.5})
    assert (found.limited_by, found.error) == ("solver", pytest.approx(0.5, rel=0.02))
    refined = integral(case, {"offset": 0.5}, refine=True)
    assert refined.value == pytest.approx(TRUE, abs=refined.error)


def test_an_infinite_value_has_no_error_and_refining_gives_up(case):
    with pytest.warns(kinsim.KinsimWarning, match="gives up on integral, since 3 rounds"):
        found = kinsim.audit(case, {"integrand": "1/x"}, refine=True)
    assert found.values["integral"].error is None
    assert not found.passed
    assert found.overrides["points"] == 8 * 2**3


def test_a_law_adds_the_chaos_order_and_the_deviation(case):
    law = {"parameters.a": {"uniform": [0, 3]}, "integrand": "exp(a)", "uncertainty.order": 1}
    found = kinsim.audit(case, law).values
    mean = (np.e**3 - 1) / 3
    for name, true in (("integral", mean), ("integral_std", ((np.e**6 - 1) / 6 - mean**2) ** 0.5)):
        assert found[name].limited_by == "uncertainty.order"
        assert 1 < found[name].error / abs(found[name].value - true) < 3


@pytest.mark.parametrize(("integrand", "is_kept"), [("(x + 7*a) - 7*a", False), ("a^2", True)])
def test_a_deviation_is_left_out_only_if_a_higher_order_has_none_either(case, integrand, is_kept):
    law = {"parameters.a": {"uniform": [-1, 1]}, "integrand": integrand, "uncertainty.order": 1}
    found = kinsim.audit(case, law)
    assert ("integral_std" in found.values, found.passed) == (is_kept, not is_kept)


def test_a_value_below_its_error_is_said_to_be_so(case):
    assert "should be zero" in integral(case, {"integrand": "x^2 - 1/3"}).note
    assert not integral(case).note


def test_a_probe_in_time_gets_its_deviation_and_a_tidy_step():
    streaming = {
        "solver": "plasma-grid",
        "parameters": {"a": {"uniform": [0.1, 0.3]}},
        "uncertainty": {"order": 1},
        "domain": {"x": [0, "2*pi"], "cells": 16},
        "initial": [{"density": "1 + a*cos(x)", "temperature": 1}],
        "field": {"enabled": False},
        "time": {"step": 0.05, "end": 0.3},
        "grid": {"v_max": 6, "v_cells": 32},
        "probe": {"wave": {"of": "density", "mode": 1}},
    }
    found = kinsim.audit(streaming).values["wave_std"]
    assert abs(found.value - 0.1 / 3**0.5 * np.exp(-(0.3**2) / 2)) < found.error < 1e-4
    step = subject_of(Deck.open(streaming), ()).knobs({})["time.step"]
    assert step.turned(2) == {"time.step": 0.025}


def test_a_solver_without_knobs_gets_the_step_and_a_warning(toy):
    with pytest.warns(kinsim.KinsimWarning, match="only time.step can be refined"):
        decay = kinsim.audit(toy).values["decay"]
    assert abs(decay.value + 0.2) < decay.error < 1e-3
    with pytest.warns(kinsim.KinsimWarning, match="nothing can be refined"):
        assert kinsim.audit({"solver": "parabola"}, of="top").values["top"].error is None


def test_a_finer_run_that_does_not_fit_in_memory_is_replaced_by_coarser_ones(case):
    heavy = {"bytes_a_point": memory_limit() / 12}
    with pytest.warns(kinsim.KinsimWarning, match="memory"):
        found = integral(case, heavy, rtol=1e-6, refine=True)
    assert 1 < found.error / abs(found.value - TRUE) < 2


def test_refining_stops_when_the_time_is_up(case, monkeypatch):
    monkeypatch.setenv("TOY_SLEEP", "0.02")
    with pytest.warns(kinsim.KinsimWarning, match="--minutes"):
        assert not kinsim.audit(case, rtol=1e-9, refine=True, minutes=1e-3).passed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"of": "integal"}, "did you mean 'integral'"),
        ({"rtol": 0}, "--rtol"),
        ({"refine": True, "minutes": float("nan")}, "--minutes"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "name one with -o"),
        ({"output": "sum.toml"}, "is a file"),
    ],
)
def test_bad_options_are_refused(case, options, message):
    with pytest.raises(kinsim.CaseError, match=message):
        kinsim.audit(case, **options)


def test_the_figure_shows_each_knob_and_the_error(case):
    found = kinsim.audit(case)
    [(title, axes)] = panels_of(draw_audit(found, "")).items()
    assert title == "integral: 1.71716 ± 0.0019"
    assert legend_of(axes) == ["points", "digits"]
    sums = [np.exp((np.arange(n) + 0.5) / n).mean() + 1e-9 for n in (4, 8, 16)]
    assert has_line(axes, [0.5, 1, 2], sums)


def test_the_command_refines_and_says_how_to_reproduce_it(case):
    options = ["audit", case, "--set", "digits=1000", "--rtol", "1e-5", "-o", "out"]
    plain = command(*options, "--json", "--jobs", 2)
    assert plain.returncode == 1, plain.stderr
    report = json.loads(plain.stdout)
    assert list(report["values"]["integral"]) == ["value", "error", "limited_by"]
    assert report["overrides"] == {}
    done = command(*options, "--refine")
    assert done.returncode == 0, done.stderr
    assert "run 1: the case as given: stored" in done.stderr
    [words] = [shlex.split(line) for line in done.stdout.splitlines() if "reproduce" in line]
    again = json.loads(command(*words[3:], "--json").stdout)["summary"]["integral"]
    assert again == pytest.approx(TRUE, rel=1e-5)
    assert f"{again:.6g}" in done.stdout
    assert Path("out/audit.png").read_bytes().startswith(b"\x89PNG")
    changed = command(*options, "--set", "offset=1")
    assert (changed.returncode, "--force" in changed.stderr) == (2, True)


def test_a_stopped_audit_keeps_its_runs(case):
    process = start("audit", case, "-o", "out", "--jobs", 1, TOY_SLEEP="0.5")
    wait_for(lambda: len(list(Path().glob("out/*.h5"))) > 1)
    process.send_signal(signal.SIGTERM)
    process.communicate()
    assert process.returncode == 128 + signal.SIGTERM
    assert ": stored" in command("audit", case, "-o", "out").stderr


def test_a_summary_ends_with_the_audit_command(case):
    arguments = ["run", case, "--set", "integrand=x * x"]
    last = command(*arguments).stdout.splitlines()[-1]
    assert last.endswith("kinsim audit sum.toml --set 'integrand=x * x'")
    assert "audit" not in command(*arguments, "-q").stdout + command(*arguments, "--json").stdout
