"""Each doubtful case is wrong and warns. Its sound twin has the right value, and is silent."""

import numpy as np
import pytest

import kinsim
from kinsim.case.deck import Deck
from kinsim.numerics.fits import slope
from kinsim.runner.plan import prepare
from support import marched

PLASMA = {
    "solver": "plasma-grid",
    "domain": {"x": [0, "4*pi"], "cells": 32},
    "initial": [{}],
    "time": {"step": 0.1, "end": 10},
    "grid": {"v_max": 6, "v_cells": 64},
    "particles": {"count": 8192},
}
GAS = {
    "solver": "membrane-grid",
    "domain": {"x": [-4, 4], "cells": 32},
    "membrane": {"wave_speed": 0.5, "coupling": 7.5},
    "initial": [{}],
    "time": {"step": 0.05, "end": 3},
    "grid": {"v_max": 8, "v_cells": 128, "scheme": "lagrange5"},
}
SWING = {
    "solver": "membrane-particles",
    "domain": {"x": [-2, 2], "cells": 128},
    "membrane": {"wave_speed": 0.25, "coupling": 3},
    "external": {"potential": "0.3*x^2"},
    "particles": {"position": [0], "velocity": [3]},
    "time": {"step": 0.02, "end": 40},
}
BULK = "exp(-v^2/2)/sqrt(2*pi)"
ECHO = {
    "initial.0.density": "1 + 0.01*cos(x/2)",
    "external.field": "0.02*sin(x)*exp(-4*(t - 15)^2)",
    "time.end": 38,
}


def built(overrides, case=PLASMA):
    return prepare(Deck.open(case, overrides)).solver


def said(solver):
    return " ".join(solver.warnings())


def test_a_driven_wave_recurs():
    pulse = {"external.field": "0.02*sin(x/2)*exp(-(t - 3)^2)", "time.end": 45}
    assert "recurrence time 33.5" in said(built(pulse | {"grid.v_cells": 32}))
    run = marched(fine := built(pulse | {"grid.v_cells": 256}))
    linear_theory = 0.00062 / np.sqrt(2)  # over one wavelength
    assert run["field_norm"][run["t"] >= 33].max() == pytest.approx(linear_theory, rel=0.03)
    assert not said(fine)


@pytest.mark.parametrize(
    ("case", "overrides", "wrong"),
    [
        (PLASMA, {"initial.0.density": "1 + 0.01*cos(x/2)", "time.end": 45}, True),
        (PLASMA, {"initial.0.density": "1 + 0.01*cos(x/2) + 0.003*cos(2*x)", "time.end": 25}, True),
        (PLASMA, {"initial.0.density": "1 + 0.01*cos(x/2)", "time.end": 30}, False),
        (PLASMA, ECHO, True),
        (PLASMA, ECHO | {"grid.v_cells": 96}, False),
        (PLASMA, {"external.field": "1e-3*sin(x/2 - 4*t)*tanh(t/15)^2", "time.end": 90}, False),
        (
            PLASMA,
            {"initial.0.density": "1 + 0.01*cos(x/4) + 0.01*cos(7*x/4)", "time.end": 25}
            | {"domain.boundary": "reflecting", "domain.cells": 64},
            True,
        ),
        (
            PLASMA,
            {"initial.0.density": "1 + 0.5*cos(x/2)", "time.end": 45, "domain.cells": 64}
            | {"grid.v_max": 8, "grid.v_cells": 192},
            False,
        ),
        (GAS, {"initial.0.density": "1 + 0.1*cos(pi*x/2)", "time.end": 20}, True),
    ],
)
def test_a_run_warns_if_finer_velocity_cells_change_its_field(case, overrides, wrong):
    name = "field_norm" if case is PLASMA else "force_norm"
    coarse = built(overrides, case)
    fine = built(overrides | {"grid.v_cells": 3 * coarse.case.grid.v_cells}, case)
    assert not said(coarse)
    ours, truth = (marched(solver)[name][-80:] for solver in (coarse, fine))
    assert (np.abs(ours - truth).max() > 0.1 * truth.max()) == wrong
    assert ("false wave" in said(coarse)) if wrong else not said(coarse)
    assert not said(fine)


def test_the_verdict_survives_a_resume():
    marched(whole := built(ECHO))
    marched(first := built(ECHO | {"time.end": 30}))
    (second := built(ECHO)).restore(first.state(), 300)
    for step in range(300, 380):
        second.advance(step)
    assert second.warnings() == whole.warnings() != []


def test_a_narrow_beam_within_a_distribution():
    beam = f"(1 + 1e-5*cos(x/4))*(0.9*{BULK} + 5*exp(-(v - 4.5)^2/8e-4)/sqrt(2*pi))"
    case = {"initial.0.distribution": beam, "domain.x": [0, "8*pi"], "grid.v_max": 8}
    assert "thermal speed 0.02 " in said(built(case))
    run = marched(fine := built(case | {"grid.v_cells": 2400, "time.end": 30}))
    rate = slope(run["t"][180:], np.log(run["field_norm"][180:]))
    assert rate == pytest.approx(0.2379, rel=0.01)  # the dispersion root
    assert not said(fine)


@pytest.mark.parametrize(
    ("distribution", "words"),
    [
        (f"{BULK}*(1 - 0.9*exp(-(v - 1)^2/0.001))", "beam or hole"),
        (f"{BULK} + where(abs(v - 4) < 0.03, 1, 0)", "beam or hole"),
        ("exp(-2*(v - 3*sin(x))^2) + exp(-2*(v + 3*sin(x))^2)", "pass for heat"),
        (f"v^2*{BULK}", ""),
        ("exp(-(v - 1.02)^2/2) + exp(-(v + 1.02)^2/2)", ""),
        ("where(abs(v) < 1 + 0.1*cos(x/2), 0.5, 0)", ""),
    ],
)
def test_fine_structure_at_the_start(distribution, words):
    found = said(built({"initial.0.distribution": distribution, "grid.v_max": 7}))
    assert words in found if words else not found


@pytest.mark.parametrize("solver", ["plasma-grid", "plasma-fluid"])
@pytest.mark.parametrize("drift", ["4*sin(x)", "0.5*tanh(5*(x - 3))"])
def test_a_steep_drift_passes_for_heat(solver, drift):
    shear = {"solver": solver, "initial.0.drift": drift, "initial.0.temperature": 0.01}
    shear |= {"domain.x": [0, "2*pi"], "grid.v_max": 5, "grid.v_cells": 256}
    coarse, fine = (built(shear | {"domain.cells": cells}) for cells in (64, 1024))
    assert "pass for" in said(coarse) and "pass for" not in said(fine)
    for exact in (fine, coarse) if solver == "plasma-grid" and "sin" in drift else (fine,):
        exact.start()
        np.testing.assert_allclose(exact.fields()["temperature"], 0.01, rtol=0.01)


def test_a_wave_that_misfits_its_box():
    wave = {"initial.0.density": "1 + 0.01*cos(x/2)", "grid.v_cells": 128, "time.end": 20}
    wave["measure.rate"] = {"of": "field_norm", "by": "peak-rate", "window": [4, 15]}
    assert "initial state jumps" in said(built(wave | {"domain.x": [0, 14]}))
    result = kinsim.run(PLASMA, "fits.h5", wave)
    assert result.summary["rate"] == pytest.approx(-0.1534, rel=0.01) and not result.warnings


@pytest.mark.parametrize("solver", ["plasma-grid", "plasma-particles", "plasma-fluid"])
@pytest.mark.parametrize(
    ("key", "formula", "misfits"),
    [
        ("initial.0.density", "1 + 1e-6*cos(x/4)", True),
        ("initial.0.drift", "0.01*sin(0.75*x)", True),
        ("initial.0.distribution", f"{BULK}*(1 + 0.01*cos(0.6*x))", True),
        ("external.field", "0.01*sin(0.6*x - t)", True),
        ("initial.0.density", "where(x < 6, 1, 0.125)", False),
        ("initial.0.density", "1.5 + tanh(x - 6)", False),
        ("initial.0.density", "1 + exp(-(x - 6)^2/4)", False),
        ("external.field", "0.01*sin(x/2 - t)", False),
    ],
)
def test_what_joins_up_at_the_ends(solver, key, formula, misfits):
    case = {"solver": solver, key: formula}
    assert ("ends of the periodic" in said(built(case))) == misfits
    assert "ends of the periodic" not in said(built(case | {"domain.boundary": "reflecting"}))


@pytest.mark.parametrize("solver", ["plasma-grid", "plasma-particles", "plasma-fluid", None])
@pytest.mark.parametrize("drift", [0, 4])
def test_a_trapped_gas_that_reaches_the_ends(solver, drift):
    blob = {"initial.0.density": "0.1*exp(-x^2)", "initial.0.temperature": 0.5}
    blob |= {"initial.0.drift": drift, "domain.x": [-4, 4], "time.end": 2, "grid.v_max": 9}
    trap = {"solver": solver, "external.field": "-x"} if solver else {"external.potential": "x^2/2"}
    first, second = (built(blob | trap, PLASMA if solver else GAS) for _ in range(2))
    assert "reaches them" not in said(first)
    marched(first)
    second.restore(first.state(), first.case.time.steps)
    assert ("reaches them" in said(first)) == ("reaches them" in said(second)) == bool(drift)


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({}, "outside the periodic domain"),
        ({"particles.velocity": [1.4], "time.end": 12}, "meets a wake"),
        ({"particles.velocity": [0.6], "time.end": 12}, ""),
        ({"external.potential": 0, "time.end": 4}, "meets a wake"),
        ({"external.potential": 0, "time.end": 4, "membrane.wave_speed": 4}, ""),
    ],
)
def test_a_particle_warns_if_a_wider_domain_changes_its_orbit(overrides, words):
    narrow = kinsim.run(SWING, "narrow.h5", overrides)
    wide = kinsim.run(SWING, "wide.h5", overrides | {"domain.x": [-10, 10], "domain.cells": 640})
    gap = np.abs(narrow["first_position"] - wide["first_position"]).max()
    assert (gap > 0.01 and words in str(narrow.warnings)) if words else gap < 1e-4
    assert bool(narrow.warnings) == bool(words) and not wide.warnings
    if not overrides:
        assert wide["first_position"][-1] == pytest.approx(-1.348, abs=0.002)
