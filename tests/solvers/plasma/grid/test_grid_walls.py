"""Open walls on the grid, against flows that are known in closed form."""

import numba
import numpy as np
import pytest
from scipy.special import erfc

from grid_runs import NO_FIELD, OPERATORS, SCHEMES, built, finished
from kinsim.errors import CaseError
from kinsim.runner.machine import using_threads

GAP = {"x": [0, 10], "cells": 64, "boundary": "open"}
LEFT, RIGHT = {"wall": "left"}, {"wall": "right"}
THERMAL_FLUX = (2 * np.pi) ** -0.5
PAIR = {"electrons": {"charge": -1}, "ions": {"mass": 16, "v_cells": 96}}


def maxwellian(v):
    return np.exp(-(v**2) / 2) * THERMAL_FLUX


def flown(*entries, step=0.1, end=10, domain=GAP, **tables):
    return finished(*entries, domain=domain, time={"step": step, "end": end}, **tables)


@SCHEMES
@pytest.mark.parametrize("step", [0.01, 0.25, 5])
@pytest.mark.parametrize("v_cells", [256, 255])
def test_effusion_into_an_empty_gap(scheme, step, v_cells):
    grid = {"v_max": 6, "v_cells": v_cells, "scheme": scheme}
    solver, series = flown(inflow=[LEFT], field=NO_FIELD, grid=grid, step=step, end=5)
    exact = erfc(solver.case.domain.centres / 5 / 2**0.5) / 2
    # Each row's front is a step, so the profile is a staircase with steps up to f(0) dv.
    stair = THERMAL_FLUX * solver.gases[0].space.dv
    error = np.abs(solver.fields()["density"] - exact)
    assert error.max() < stair / 2 and error.mean() < stair / 20
    np.testing.assert_allclose(series["left_flux"][1:], -THERMAL_FLUX, rtol=1e-13)
    assert np.abs([series["mass_balance"], series["energy_balance"]]).max() < 1e-12
    assert solver.fields()["distribution"].min() >= 0 and not solver.warnings()


@pytest.mark.parametrize("step", [0.05, 1, 30])
def test_a_gas_in_its_own_bath_stays_as_it_is(step):
    entry = {"drift": 0.7, "temperature": 1.5}
    inflow = [LEFT | entry | {"density": 0.25}, LEFT | entry | {"density": 0.75}, RIGHT | entry]
    solver, _ = flown(entry, inflow=inflow, field=NO_FIELD, step=step, end=30)
    scaling = solver.gases[0].space.dv ** 2 / 24  # that makes the inflow's flux exact
    np.testing.assert_allclose(solver.fields()["density"], 1, rtol=scaling)
    np.testing.assert_allclose(solver.fields()["temperature"], 1.5, rtol=scaling)
    assert not solver.warnings()


@SCHEMES
@pytest.mark.parametrize("step", [0.05, 1, 4])
@pytest.mark.parametrize(("mirror", "outlet", "sign"), [("left", RIGHT, 1), ("right", LEFT, -1)])
def test_one_reflecting_wall_is_a_mirror(scheme, step, mirror, outlet, sign):
    def end(x, cells, **tables):
        return flown(
            {"density": "exp(-x**2)", "drift": "0.3*x"},
            domain={"x": x, "cells": cells, "boundary": "open"},
            grid={"v_max": 8, "v_cells": 64, "scheme": scheme},
            field=NO_FIELD,
            external={"field": "0.2*x*cos(t)"},
            collisions={"frequency": 0.5},
            step=step,
            end=8,
            **tables,
        )

    pulse = {"density": "sin(t)**2"}
    whole, both = end([-3, 3], 40, inflow=[LEFT | pulse, RIGHT | pulse])
    walls = {mirror: {"reflect": True}}
    half, one = end(sorted([0, 3 * sign]), 20, inflow=[outlet | pulse], wall=walls)
    expected = whole.fields()["distribution"][::sign][20:][::sign]
    np.testing.assert_allclose(half.fields()["distribution"], expected, atol=1e-11)
    name = f"{outlet['wall']}_flux"
    np.testing.assert_allclose(one[name], both[name], atol=1e-11)
    assert not one[f"{mirror}_flux"].any() and np.ptp(one["mass_balance"]) < 1e-13


def test_a_varying_inflow_under_a_force_is_of_second_order_in_time():
    """The beam is fast, so every particle in the gap has entered by the left wall."""

    def error(step):
        solver, _ = flown(
            inflow=[LEFT | {"density": "1 + 0.5*sin(2*t)", "drift": 7}],
            domain=GAP | {"x": [0, 4], "cells": 200},
            grid={"v_max": 16, "v_cells": 256},
            field=NO_FIELD,
            external={"field": 2},
            step=step,
            end=4,
        )
        x, v = solver.case.domain.centres[:, None], solver.gases[0].space.v[170:]
        entry = np.sqrt(v**2 - 4 * x)
        exact = (1 + 0.5 * np.sin(2 * (4 - (v - entry) / 2))) * maxwellian(entry - 7)
        return np.abs(solver.fields()["distribution"][:, 170:] - exact).max()

    assert np.log2(error(0.1) / error(0.05)) == pytest.approx(2, abs=0.2)


@SCHEMES
@pytest.mark.parametrize("charge", [1, -2])
def test_a_retarding_wall_takes_boltzmanns_share(scheme, charge):
    solver, series = flown(
        species={"a": {"charge": charge, "mass": 0.25}},
        inflow=[RIGHT | {"species": "a", "density": 1e-9, "temperature": 1.5}],
        wall={"left": {"potential": 3 / charge}},
        grid={"v_max": 8, "v_cells": 256, "scheme": scheme},
        step=0.05,
        end=30,
    )
    expected = 1e-9 * 6**0.5 * THERMAL_FLUX * np.exp(-2)
    assert series["a_left_flux"][-1] == pytest.approx(expected, rel=0.01)
    assert not solver.warnings()


@pytest.mark.parametrize(
    ("bias", "top", "flux"), [(0, 1.47729, 0.091061), (-5, 0.515936, 0.238145)]
)
def test_langmuirs_diode(bias, top, flux):
    grid, wall = {"v_max": 8, "v_cells": 256}, {"right": {"potential": bias}}
    solver, series = flown(inflow=[LEFT], wall=wall, grid=grid, end=100)
    assert solver.fields()["potential"].max() == pytest.approx(top, rel=0.003)
    assert series["right_flux"][-1] == pytest.approx(flux, rel=0.003)
    assert np.ptp(series["mass_balance"]) < 1e-12 and not solver.warnings()


def test_the_upper_limiter_keeps_the_largest_f_that_has_entered():
    grid = {"v_max": 6, "v_cells": 64, "scheme": "pfc", "upper_limiter": True}
    solver, _ = flown(inflow=[LEFT], field=NO_FIELD, grid=grid, step=0.02, end=20)
    entering = maxwellian(solver.gases[0].space.v[32:])
    entering *= THERMAL_FLUX / (entering @ solver.gases[0].space.v[32:] * 12 / 64)
    assert 0.999 < solver.fields()["distribution"].max() / entering[0] < 1 + 1e-12


def test_a_gap_that_has_drained_is_empty_and_finite():
    entry = {"drift": 4, "temperature": 0.2}
    solver, series = flown(entry, field=NO_FIELD, external={"field": 0.1}, end=200)
    assert series["mass"][-1] < 1e-30 and np.ptp(series["mass_balance"]) < 1e-12
    assert all(np.isfinite(values).all() for values in solver.fields().values())
    assert not solver.warnings()


@pytest.mark.parametrize("left", [{"potential": "sin(3*t)"}, {"reflect": True}])
@OPERATORS
def test_looking_resuming_and_threads_change_no_bit(operator, left):
    entries = {"species": "electrons"}, {"species": "ions", "density": 0}
    tables = {
        "species": PAIR,
        "domain": GAP | {"cells": 201},
        "grid": {"v_max": 8, "v_cells": 334, "scheme": "pfc", "upper_limiter": True},
        "inflow": [RIGHT | {"species": name, "density": "1 + t"} for name in PAIR],
        "wall": {"left": left, "right": {"potential": "floating"}},
        "collisions": {"frequency": 2, "operator": operator},
        "time": {"step": 0.05, "end": 2},
        "output": {"series_interval": 0.25},
    }
    with using_threads(1):
        plain, _ = finished(*entries, **tables)
    with using_threads(min(2, numba.config.NUMBA_NUM_THREADS)):
        solver = built(*entries, **tables)
        solver.start()
        for step in range(40):
            if step in (0, 7, 38):
                state = {name: array.copy() for name, array in solver.state().items()}
                solver = built(*entries, **tables)
                solver.restore(state, step)
                solver.fields()
            solver.advance(step)
        assert solver.series() == plain.series()
        np.testing.assert_equal(solver.fields(), plain.fields())


@pytest.mark.parametrize(
    ("entry", "wall", "words"),
    [
        ({"drift": 1, "temperature": 0.01}, {}, ["species.ions.v_cells:", "of inflow.0"]),
        ({"drift": "1.5*t"}, {}, ["species.ions.v_max: 2 cuts off", "flux of inflow.0"]),
        ({"drift": 1}, {"potential": -500}, ["species.ions.v_max: 2", "accelerated"]),
        ({"drift": 1}, {"potential": "-2000*t"}, ["species.ions.v_max: 2", "during the run"]),
    ],
)
def test_cells_that_do_not_suit_an_inflow_are_named(entry, wall, words):
    inflow = [LEFT | {"species": "ions"} | entry, RIGHT | {"species": "electrons", "density": 0.1}]
    solver, _ = flown(species=PAIR, inflow=inflow, wall={"right": wall}, end=1)
    assert any(all(word in text for word in words) for text in solver.warnings())


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"temperature": 0}, "inflow.0.temperature: .* plasma-particles"),
        ({"drift": 20}, "grid.v_max: 8 cuts off 100% of the flux of inflow.0; take at least 26"),
    ],
)
def test_an_inflow_that_the_cells_cannot_hold_is_refused(entry, message):
    with pytest.raises(CaseError, match=message):
        built(domain=GAP, inflow=[LEFT | entry])
