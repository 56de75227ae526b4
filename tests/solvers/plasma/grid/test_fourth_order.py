import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kinsim
from grid_runs import GRID, NO_FIELD, WAVE, built, finished
from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.runner.machine import using_threads
from kinsim.runner.plan import prepare
from support import CONFIGS

BOX = {"x": [0, "2*pi/k"], "cells": 96}
SMOOTH = {"density": "1 + 0.2*cos(k*x)"}
IONS = {"species": "ion", "density": "1 + 0.1*sin(k*x)"}
ELECTRONS = WAVE | {"species": "e"}
DRIVER = {"external": {"field": "0.3*sin(k*x - t)"}}
CASES = {
    "driven": ([WAVE], DRIVER),
    "species": ([IONS, ELECTRONS], {"species": {"ion": {"mass": 4}, "e": {"charge": -1}}}),
    "boltzmann": (
        [IONS, {"species": "e"}],
        DRIVER | {"species": {"ion": {}, "e": {"charge": -1, "boltzmann": True}}},
    ),
    "mirrors": ([SMOOTH], {"domain": BOX | {"cells": 160, "boundary": "reflecting"}}),
}


def time(step, end=2):
    return {"step": step, "end": end, "order": 4}


@pytest.mark.parametrize("name", CASES)
def test_fourth_order_in_time(name):
    entries, tables = CASES[name]
    tables = {"domain": BOX, "grid": GRID | {"v_cells": 384}} | tables
    ends = [
        finished(*entries, time=time(step), **tables)[0].fields()["electric_field"]
        for step in (0.5, 0.25, 0.125)
    ]
    coarse, fine = np.linalg.norm(np.diff(ends, axis=0), axis=1)
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.3)


def test_a_gas_in_a_driven_trap_moves_as_one_particle():
    solver, series = finished(
        {"density": "exp(-(x - 1)^2/2)"},
        domain={"x": [-12, 12], "cells": 192},
        grid={"v_max": 12, "v_cells": 192},
        field=NO_FIELD,
        external={"field": "-x*(1 + 0.2*cos(t)) + 0.3*sin(2*t)"},
        time=time(0.25, 4),
    )
    orbit = solve_ivp(
        lambda t, y: [y[1], -y[0] * (1 + 0.2 * np.cos(t)) + 0.3 * np.sin(2 * t)],
        (0, 4),
        [1, 0],
        t_eval=np.linspace(0, 4, 17),
        rtol=1e-11,
        atol=1e-12,
    )
    assert series["momentum"] / series["mass"] == pytest.approx(orbit.y[1], abs=1e-6)
    assert solver.fields()["distribution"].min() >= 0


def test_a_varying_bias_agrees_with_short_steps_of_second_order():
    tables = {
        "domain": BOX | {"boundary": "reflecting"},
        "wall": {"right": {"potential": "0.5*sin(t)"}},
    }
    long, short = (
        finished(SMOOTH, time=own, **tables)[1] for own in (time(0.2), {"step": 0.01, "end": 2})
    )
    assert long["field_norm"] == pytest.approx(short["field_norm"][::20], rel=1e-3)
    assert np.ptp(long["energy_balance"]) < 0.05 * np.ptp(long["total_energy"])


@pytest.mark.parametrize("name", ["species", "boltzmann"])
def test_neither_a_resume_nor_threads_change_a_bit(name):
    entries, tables = CASES[name]
    tables = tables | {"domain": BOX | {"cells": 256}, "grid": GRID | {"v_cells": 256}}
    with using_threads(1):
        whole, _ = finished(*entries, time=time(0.5), **tables)
    with using_threads(2):
        half, _ = finished(*entries, time=time(0.5, 1), **tables)
        resumed = built(*entries, time=time(0.5), **tables)
        resumed.restore(half.state(), 2)
        resumed.advance(2)
        resumed.advance(3)
    np.testing.assert_equal(resumed.state(), whole.state())
    assert resumed.series() == whole.series()


@pytest.mark.parametrize(
    ("case", "overrides", "named"),
    [
        ("landau", {"solver": "plasma-grid", "collisions.frequency": 0.1}, "collisions"),
        ("landau", {"solver": "plasma-grid", "domain.boundary": "open"}, "open walls"),
        ("landau", {"solver": "plasma-grid", "time.order": 3}, "2 or 4"),
        ("landau", {}, "plasma-particles"),
        ("landau", {"solver": "plasma-fluid"}, "plasma-fluid"),
    ],
)
def test_what_cannot_take_it_is_named(case, overrides, named):
    with pytest.raises(CaseError, match=f"time.order: .*{named}"):
        kinsim.run(CONFIGS / f"{case}.toml", overrides={"time.order": 4} | overrides)


def test_a_control_that_cannot_take_it_is_refused_before_any_sample_runs():
    cheap = {"solver": "plasma-fluid"}
    overrides = {"solver": "plasma-grid", "time.order": 4, "uncertainty.control.set": cheap}
    with pytest.raises(CaseError, match=r"control.set: time.order: .*plasma-fluid"):
        prepare(Deck.open("multifidelity", overrides))


def audited(overrides, **options):
    small = {"solver": "plasma-grid", "time.end": 6, "measure": {}, "expect": {}}
    small |= {"domain.cells": 32, "grid.v_cells": 96}
    return kinsim.audit(CONFIGS / "landau.toml", small | overrides, of="field_norm", **options)


@pytest.mark.slow
def test_the_audit_refines_by_the_order_where_it_may():
    assert audited({}, rtol=1e-4).values["field_norm"].advice == {"time.order": 4, "time.step": 0.3}
    refined = audited({}, rtol=3e-4, refine=True)
    assert refined.passed
    assert refined.overrides["time.order"] == 4
    colliding = audited({"collisions.frequency": 0.01}, rtol=1e-4).values["field_norm"]
    assert colliding.advice == {"time.step": 0.05}
