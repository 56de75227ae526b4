"""Doubtful input is accepted with a warning."""

from pathlib import Path

import numpy as np
import pytest

from kinsim.case.deck import Deck
from kinsim.case.tables import Measure
from kinsim.runner.measures import take_measures
from kinsim.runner.plan import prepare
from small_cases import planned, text

KINETIC, GRIDS = ["plasma-particles", "plasma-grid"], ["plasma-grid", "membrane-grid"]
ROWS = [
    (KINETIC, {"time.step": 1}, "plasma frequency"),
    (KINETIC, {"domain.cells": 8}, "Debye length"),
    (GRIDS, {"time.end": 1000}, "recur"),
    (GRIDS, {"grid.v_max": 2}, "grid.v_max"),
    (["plasma-particles"], {"collisions.frequency": 10, "particles.count": 640}, "particles.count"),
    (["membrane-particles"], {"parameters.force": 10}, "largest friction"),
    (["membrane-particles"], {"particles.velocity": [5]}, "may run away"),
    (KINETIC, {"output.series_interval": 1, "time.end": 10}, "too long to measure the peaks"),
    (KINETIC, {"domain.boundary": "reflecting", "external.field": 3, "time.end": 10}, "bounces"),
    (["meshless-advection"], {"flow.velocity": ["sin(1000*t)", 0]}, "varies within a step"),
    (GRIDS, {"grid.v_max": 8, "grid.v_cells": 20}, "too coarse for the thermal speed"),
    (KINETIC, {"reference.domain.x": ["2*pi/k", "6*pi/k"]}, "only where the two overlap"),
]
T = np.linspace(0, 20, 401)


@pytest.mark.parametrize(
    ("solver", "overrides", "words"),
    [(solver, *row) for solvers, *row in ROWS for solver in solvers],
)
def test_a_doubt_appears_only_with_its_cause(solver, overrides, words):
    assert words in str(planned(solver, overrides).warnings())
    assert words not in str(planned(solver, {"time.end": 10}).warnings())


def test_a_flat_radial_basis():
    plan = planned("meshless-strong", {"stencil": {"basis": "gaussian", "shape": 100}})
    plan.solver.start()
    assert "stencil.shape" in str(plan.warnings())


def measured(y, **keys):
    said = []
    return take_measures({"m": Measure(of="y", **keys)}, {"t": T, "y": y}.get, said.append), said


@pytest.mark.parametrize("by", ["rate", "peak-rate", "peak-frequency", "final", "mean", "drift"])
def test_an_empty_window_has_no_value(by):
    values, [warning] = measured(2 + np.cos(T), by=by, window=[1.01, 1.02])
    assert not values and "too few" in warning


def test_peaks_that_alternate_in_height_define_no_rate():
    _, [warning] = measured(np.exp(-0.001 * T) * np.cos(T) + 0.05, by="peak-rate")
    assert "scatter" in warning


def test_peaks_a_few_samples_apart_may_be_false():
    _, [warning] = measured(np.cos(np.pi / 0.15 * T + 0.1), by="peak-frequency")
    assert "samples apart" in warning


@pytest.mark.parametrize("rate", [-0.2, -0.001, 0, 0.2])
def test_a_clean_wave_raises_no_doubt(rate):
    values, said = measured(np.exp(rate * T) * np.cos(1.4 * T), by="peak-rate")
    assert values["m"] == pytest.approx(rate, abs=1e-6) and not said


def test_a_reference_on_other_nodes():
    plan = planned("meshless-advection", {"reference.cloud.count": 300})
    assert "reference: its nodes differ" in str(plan.warnings())


def test_a_guessed_code_page_is_shown():
    Path("a.toml").write_bytes(text("plasma-grid", {"title": "Plazma č. 1"}).encode("cp1250"))
    [notice] = prepare(Deck.open("a.toml")).notices()
    assert "Windows-1252" in notice and "Plazma è. 1" in notice
