import numba
import numpy as np
import pytest

from grid_runs import GRID, NO_FIELD, OPERATORS, SCHEMES, TUBE, WAVE, built, finished
from kinsim.runner.machine import using_threads
from kinsim.solvers.plasma.field import PeriodicPoisson


@pytest.mark.parametrize(("scheme", "order"), [("lagrange5", 5), ("pfc", 3)])
def test_design_order_in_space(scheme, order):
    def error(cells):
        solver, _ = finished(
            {"density": "1 + 0.5*cos(k*x)"},
            grid=GRID | {"scheme": scheme},
            field=NO_FIELD,
            domain={"x": [0, "2*pi/k"], "cells": cells},
            time={"step": 8 / cells, "end": 2},
        )
        x, v = solver.case.domain.centres[:, None], solver.gases[0].space.v
        exact = (1 + 0.5 * np.cos(0.5 * (x - 2 * v))) * np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
        return np.abs(solver.fields()["distribution"] - exact).max()

    assert np.log2(error(32) / error(64)) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(
    ("scheme", "frequency", "operator"),
    [
        ("lagrange5", 0, "bgk"),
        ("lagrange5", 1, "bgk"),
        ("lagrange5", 0.3, "fokker-planck"),
        ("pfc", 0, "bgk"),
    ],
)
def test_second_order_in_time(scheme, frequency, operator):
    ends = [
        finished(
            WAVE,
            grid={"v_max": 8, "v_cells": 256, "scheme": scheme},
            domain={"x": [0, "2*pi/k"], "cells": 128},
            external={"field": "0.3*sin(k*x - t)"},
            collisions={"frequency": frequency, "operator": operator},
            time={"step": step, "end": 2},
        )[0].fields()["distribution"]
        for step in (0.4, 0.2, 0.1)
    ]
    coarse, fine = np.linalg.norm(np.diff(ends, axis=0), axis=(1, 2))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


def test_an_applied_field_accelerates_on_time():
    _, series = finished({}, external={"field": "t/4"}, time={"step": 0.5, "end": 2})
    speed, mass = np.linspace(0, 2, 5) ** 2 / 8, 4 * np.pi
    np.testing.assert_allclose(series["momentum"], mass * speed, atol=1e-10)
    np.testing.assert_allclose(series["kinetic_energy"], mass * (1 + speed**2) / 2, rtol=1e-10)


def test_a_step_may_cross_the_box_many_times():
    domain = {"x": [0, "2*pi/k"], "cells": 64}
    solver, _ = finished(WAVE, field=NO_FIELD, domain=domain, time={"step": 500, "end": 1000})
    x, v = solver.case.domain.centres[:, None], solver.gases[0].space.v
    exact = solver.species[0].initial.distribution(x - 1000 * v, v)
    np.testing.assert_allclose(solver.fields()["distribution"], exact, atol=1e-7)


@SCHEMES
@OPERATORS
@pytest.mark.parametrize("frequency", [0, 1, 1e9])
def test_conservation(scheme, operator, frequency):
    grid = {"v_max": 10, "v_cells": 256, "scheme": scheme}
    tables = {"grid": grid, "collisions": {"frequency": frequency, "operator": operator}}
    _, free = finished(WAVE, field=NO_FIELD, **tables)
    for name in ("mass", "momentum", "total_energy"):
        np.testing.assert_allclose(free[name], free[name][0], rtol=1e-12)
    # Momentum holds only until filaments outrun the cells and the bound on the fluxes acts.
    solver, series = finished(WAVE, time={"step": 0.1, "end": 5}, **tables)
    for name, rtol in {"mass": 1e-12, "momentum": 1e-7, "total_energy": 1e-3}.items():
        np.testing.assert_allclose(series[name], series[name][0], rtol=rtol)
    energy = (
        (solver.fields()["distribution"] * solver.gases[0].space.v ** 2).sum()
        * solver.gases[0].space.area
        / 2
    )
    assert energy == pytest.approx(series["kinetic_energy"][-1], rel=1e-8)


def test_collisions_relax_at_their_frequency():
    beams = [{"density": 0.5, "drift": u, "temperature": 0.36} for u in (0.8, -0.8)]
    solver, _ = finished(*beams, collisions={"frequency": 0.7}, time={"step": 0.5, "end": 2})
    v = solver.gases[0].space.v
    maxwellian = np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
    exact = maxwellian + (solver.species[0].initial.distribution(0.0, v) - maxwellian) * np.exp(
        -1.4
    )
    np.testing.assert_allclose(solver.fields()["distribution"][5], exact, atol=1e-12)


@SCHEMES
@pytest.mark.parametrize("step", [0.05, 3])
@OPERATORS
def test_walls_are_a_mirror(scheme, operator, step):
    def end(x, cells, boundary):
        return finished(
            {"density": "1 + 0.5*cos(pi*x)", "drift": "0.5*sin(pi*x)"},
            grid={"v_max": 8, "v_cells": 63, "scheme": scheme},
            domain={"x": x, "cells": cells, "boundary": boundary},
            field=NO_FIELD,
            external={"field": "0.2*sin(pi*x)*cos(t)"},
            collisions={"frequency": 0.5, "operator": operator},
            time={"step": step, "end": 6},
        )[0].fields()["distribution"]

    whole = end([-1, 1], 50, "periodic")
    np.testing.assert_allclose(end([0, 1], 25, "reflecting"), whole[25:], atol=1e-12)


def test_the_field_of_sod():
    solver = built({"density": "where(x < 0.5, 1, 0.125)"}, domain=TUBE, field={"background": 1})
    solver.start()
    field = solver.fields()["electric_field"]
    assert field[0] == pytest.approx(7 / 64, rel=1e-12)
    assert 1.5 * field[-1] - 0.5 * field[-2] == pytest.approx(-21 / 64, rel=1e-12)


@SCHEMES
@OPERATORS
def test_the_fluid_limit_nears_the_riemann_solution(scheme, operator):
    solver, _ = finished(
        {"density": "where(x < 0.5, 1, 0.125)", "temperature": "where(x < 0.5, 1, 0.8)"},
        grid={"v_max": 8, "v_cells": 48, "scheme": scheme},
        domain=TUBE | {"cells": 400},
        field=NO_FIELD,
        collisions={"frequency": 1e6, "operator": operator},
        time={"step": 2e-4, "end": 0.1},
    )
    assert solver.summary()["riemann_error"] < 0.01


@SCHEMES
@pytest.mark.parametrize("frequency", [0, 1e3, 1e12])
@pytest.mark.parametrize(("density", "temperature"), [(0, 1), (1e-9, 1e-6), (1e3, 1e-3)])
@OPERATORS
def test_strong_jumps_and_vacuum_stay_physical(scheme, operator, frequency, density, temperature):
    entry = {
        "density": f"where(x < 0.403, 1, {density})",
        "temperature": f"where(x < 0.403, 1, {temperature})",
    }
    solver = built(
        entry,
        grid={"v_max": 8, "v_cells": 64, "scheme": scheme},
        domain=TUBE,
        collisions={"frequency": frequency, "operator": operator},
        time={"step": 0.001, "end": 0.05},
    )
    solver.start()
    for step in range(50):
        solver.advance(step)
        fields = solver.fields()
        assert all(np.isfinite(values).all() for values in fields.values())
        assert fields["temperature"].min() >= 0 and fields["distribution"].min() >= 0
    assert solver.series()["mass"] == pytest.approx(0.403 + 0.597 * density, rel=1e-12)


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@OPERATORS
def test_looking_resuming_and_threads_change_no_bit(operator, boundary):
    tables = {
        "grid": {"v_max": 8, "v_cells": 333, "scheme": "pfc", "upper_limiter": True},
        "domain": {"x": [0, "2*pi/k"], "cells": 201, "boundary": boundary},
        "external": {"field": "sin(x - t)"},
        "collisions": {"frequency": 2, "operator": operator},
        "time": {"step": 0.1, "end": 0.5},
    }
    with using_threads(1):
        plain, _ = finished(WAVE, **tables)
    with using_threads(min(2, numba.config.NUMBA_NUM_THREADS)):
        solver = built(WAVE, **tables)
        solver.start()
        for step in range(5):
            solver.fields(), solver.gases[0].f.entropy()
            state = {name: array.copy() for name, array in solver.state().items()}
            solver = built(WAVE, **tables)
            solver.restore(state, step)
            solver.fields(), solver.gases[0].f.entropy()
            solver.advance(step)
        assert solver.series() == plain.series()
        np.testing.assert_equal(solver.fields(), plain.fields())


def test_the_entropy_of_a_maxwellian():
    solver, _ = finished({}, time={"step": 0.1, "end": 0.1})
    assert solver.gases[0].f.entropy() == pytest.approx(
        2 * np.pi * (1 + np.log(2 * np.pi)), rel=1e-12
    )


@pytest.mark.parametrize("cells", [1, 2, 15, 64, 385])
def test_the_periodic_field_is_spectral(cells):
    solver, density = built({}, domain={"x": [0, 3], "cells": cells}), 1 + np.arange(cells) ** 0.5
    field, norm = solver.electrostatics.poisson.field_and_norm(density)
    np.testing.assert_allclose(field, PeriodicPoisson(3, cells).field(density), atol=1e-13)
    assert norm == pytest.approx(np.sqrt(3 * np.mean(field**2)))
