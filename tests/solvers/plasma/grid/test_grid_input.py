import re

import numpy as np
import pytest

from grid_runs import GRID, NO_FIELD, TUBE, WAVE, built, finished
from kinsim.errors import CaseError, RunError

LONG = {"time": {"step": 0.2, "end": 70}}


@pytest.mark.parametrize("interface", [0.45, 0.4512, 0.455, 0.4599999])
def test_an_interface_shares_its_cell(interface):
    entry = {
        "density": f"where(x < {interface}, 1, 0.125)",
        "temperature": f"where(x < {interface}, 1, 0.8)",
    }
    solver = built(entry, domain=TUBE)
    solver.start()
    left = np.clip(100 * interface - np.arange(100), 0, 1)
    np.testing.assert_allclose(solver.fields()["density"], left + (1 - left) / 8, rtol=1e-10)
    energy = (interface + 0.1 * (1 - interface)) / 2
    assert solver.series()["kinetic_energy"] == pytest.approx(energy, rel=1e-10)


def test_a_water_bag_shares_its_edge_cells():
    solver = built({"distribution": "where(abs(v) < 1.03, 2 + cos(k*x), 0)"})
    solver.start()
    inside = np.clip((1.03 - np.abs(solver.gases[0].space.v)) / 0.125 + 0.5, 0, 1)
    exact = np.outer(2 + np.cos(0.5 * solver.case.domain.centres), inside)
    np.testing.assert_allclose(solver.fields()["distribution"], exact, atol=1e-10)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"domain": TUBE | {"velocity_dimensions": 3}}, "domain.velocity_dimensions"),
        ({"grid": None}, "grid: is missing"),
        ({"grid": {"v_max": 8, "v_cells": 2}}, "grid.v_cells"),
        ({"grid": {"v_max": 0.1, "v_cells": 64}}, "grid.v_max"),
        ({"external": {"field": "1/t"}}, "external.field"),
    ],
)
def test_refusals(tables, message):
    with pytest.raises(CaseError, match=message):
        built(WAVE, **tables)


@pytest.mark.parametrize("mass", [1, 25])
def test_the_suggested_grid_holds_what_the_walls_accelerate(mass):
    gas = {"species": "ions", "drift": 1 / mass**0.5, "temperature": 0.25}
    tables = {
        "domain": {"x": [0, 1], "cells": 16, "boundary": "open"},
        "species": {"ions": {"mass": mass}},
        "inflow": [gas | {"wall": "left"}],
        "wall": {"right": {"potential": -24}},
    }
    with pytest.raises(CaseError, match="grid: is missing") as refusal:
        built(gas, grid=None, **tables)
    v_max = float(re.search(r"v_max = (\S+)", str(refusal.value))[1])
    reach = built(gas, grid={"v_max": v_max, "v_cells": 256}, **tables).gases[0].space.grid.v_max
    impact = ((1 + 2 * 24) / mass) ** 0.5
    assert 1.2 * impact < reach < 2 * impact


def test_a_field_that_turns_infinite_stops_the_run():
    with pytest.raises(RunError, match=r"external\.field"):
        finished(WAVE, external={"field": "1/(t - 1)"})


@pytest.mark.parametrize(
    ("entry", "tables", "expected"),
    [
        (WAVE, {}, None),
        (WAVE, {"time": {"step": 0.1, "end": 101}}, "recurrence time 101"),
        (WAVE, {"time": {"step": 0.1, "end": 101}, "collisions": {"frequency": 1}}, None),
        ({"density": "1 + 0.01*cos(6*k*x)"}, {}, "recurrence time 16.8"),
        ({"density": "1 + 0.05*cos(k*x)"}, LONG, "false wave"),
        ({"density": "1 + 0.05*cos(k*x)"}, LONG | {"collisions": {"frequency": 1}}, None),
        ({}, {"grid": GRID | {"v_max": 3}}, "cuts off 0.27% of the initial mass"),
        ({"distribution": "exp(-v^2/2)"}, {"grid": GRID | {"v_max": 3}}, "cuts off 0.27%"),
        ({}, {"external": {"field": 0.3}}, "cuts off mass during the run"),
        ({"temperature": 0.01}, {"field": NO_FIELD}, "too coarse"),
    ],
)
def test_warnings(entry, tables, expected):
    found = finished(entry, **tables)[0].warnings()
    assert [expected in text for text in found] == [True] if expected else not found
