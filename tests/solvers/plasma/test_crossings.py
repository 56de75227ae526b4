import numpy as np
import pytest

from grid_runs import NO_FIELD, finished
from kinsim.solvers.plasma.crossings import Crossings
from kinsim.solvers.plasma.species import moving_species
from plasma_cases import plasma_case

GAP = {"x": [0, 4], "cells": 16, "boundary": "open"}
PAIR = {"a": {"charge": -1, "mass": 0.5}, "b": {"charge": 2, "mass": 4}}


def test_charges_and_masses_weigh_what_has_crossed():
    case = plasma_case({"species": "a"}, {"species": "b"}, species=PAIR, domain=GAP)
    crossings = Crossings(case, moving_species(case, cold=False), 0)
    crossings.number += [[1, 2], [10, -20]]
    crossings.energy += [[2, 4], [1, 0]]
    assert crossings.collected() == (19, -42) and crossings.lost() == (-38.5, 7)


def test_a_flux_is_the_mean_since_the_last_row():
    """Rows are three steps apart, and the last is one step after the one before."""
    _, series = finished(
        species={"b": PAIR["b"]},
        inflow=[{"wall": "right", "species": "b", "density": "t**2", "temperature": 4}],
        domain=GAP,
        field=NO_FIELD,
        grid={"v_max": 16, "v_cells": 64},
        time={"step": 0.1, "end": 1},
        output={"series_interval": 0.3},
    )
    rows = [0, 3, 6, 9, 10]
    t = series["t"][rows]
    exact = -np.diff(t**3 / 3) / np.diff(t) / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(series["b_right_flux"][rows[1:]], exact, rtol=1e-12)
    assert series["mass_balance"] == pytest.approx(0, abs=1e-13)
