"""The shared field with biased and floating walls, and the balances that go with it."""

import numpy as np
import pytest

from grid_runs import finished
from kinsim.errors import CaseError, RunError
from kinsim.solvers.plasma.electrostatics import Electrostatics
from plasma_cases import plasma_case

GAP = {"x": [0, 4], "cells": 64, "boundary": "open"}


def gap(left=0, right=0):
    case = plasma_case(
        {}, domain=GAP, wall={"left": {"potential": left}, "right": {"potential": right}}
    )
    return Electrostatics(case, 0.0, []), case.domain.centres


def test_a_uniform_charge_between_biased_walls_gives_a_parabola():
    field, x = gap(left=1, right=-3)
    field.solve(np.full(64, 0.5), 0)
    np.testing.assert_allclose(field.potential(), 1 - x + x * (4 - x) / 4, atol=1e-13)
    np.testing.assert_allclose(field.field, x / 2, atol=1e-13)
    assert field.norm**2 == pytest.approx(16 / 3, rel=1e-13)


def test_the_supplies_of_an_empty_capacitor_do_the_work_that_it_stores():
    field, _ = gap(left="t", right="3*sin(t)")
    for step in range(200):
        field.solve(np.zeros(64), step)
        voltage = 0.1 * step - 3 * np.sin(0.1 * step)
        np.testing.assert_allclose(field.field, voltage / 4, atol=1e-13)
        assert field.work == pytest.approx(voltage**2 / 8, abs=1e-12)


@pytest.mark.parametrize("side", [0, 1])
def test_a_floating_wall_has_the_field_of_its_charge(side):
    field, x = gap(*[2, "floating"][:: 2 * side - 1])
    field.solve(np.full(64, 0.5), 0, collected=(-0.7, -0.7))
    distance, outward = (4 - x, -1) if side else (x, 1)
    np.testing.assert_allclose(outward * field.field, distance / 2 - 0.7, atol=1e-13)
    assert field.wall_potentials[side] == pytest.approx(2 + 4 - 2.8)


def test_a_bias_that_is_not_finite_is_named():
    with pytest.raises(CaseError, match=r"wall\.right\.potential"):
        gap(right="log(10 - t)")
    with pytest.raises(RunError, match=r"wall\.right\.potential: is not finite at t = 0\.05"):
        gap(right="1/(t - 0.05)")[0].respond(np.zeros(64), 0.05)


@pytest.mark.parametrize(
    ("boundary", "left"), [("reflecting", 0), ("open", 0.5), ("open", "floating")]
)
def test_the_energy_balance_errs_at_second_order(boundary, left):
    def error(fineness):
        beam = {"wall": "left", "drift": 2, "temperature": 0.25, "density": "0.2*sin(t)**2"}
        _, series = finished(
            {"density": "0.3*sin(pi*x/4)**4"},
            domain=GAP | {"boundary": boundary, "cells": 40 * fineness},
            inflow=[beam] * (boundary == "open"),
            wall={"left": {"potential": left}, "right": {"potential": "sin(2*t)"}},
            grid={"v_max": 8, "v_cells": 128 * fineness},
            time={"step": 0.1 / fineness, "end": 3},
        )
        assert np.ptp(series["mass_balance"]) < 1e-13
        return np.ptp(series["energy_balance"]) / np.ptp(series["total_energy"])

    coarse, fine = error(1), error(2)
    assert fine < 2e-3 and coarse / fine > 3
