import numpy as np
import pytest

from kinsim.errors import CaseError, RunError
from kinsim.solvers.plasma.fluid.solver import PlasmaFluidSolver
from plasma_cases import plasma_case

SOD = {"density": "where(x < 0.5, 1, 0.125)", "temperature": "where(x < 0.5, 1, 0.8)"}
WAVE = {"density": "1 + 0.2*cos(2*pi*x)", "drift": "0.3 + 0.1*sin(2*pi*x + 1)"}
OFF = {"enabled": False}
SCHEMES = ["weno5", "lax-friedrichs"]


def fluid(*entries, cells=64, end=0.15, steps=1, walls=False, d=1, x=(0, 1), **tables):
    boundary = "reflecting" if walls else "periodic"
    domain = {"x": list(x), "cells": cells, "boundary": boundary, "velocity_dimensions": d}
    time = {"step": end / steps, "end": end}
    solver = PlasmaFluidSolver(plasma_case(*entries, domain=domain, time=time, **tables))
    solver.start()
    return solver


def finished(solver):
    for step in range(solver.case.time.steps):
        solver.advance(step)
    return solver


def final_density(*entries, **options):
    return finished(fluid(*entries, **options)).fields()["density"]


@pytest.mark.parametrize("d", [1, 3])
def test_sod_meets_the_exact_solution(d):
    solver = finished(fluid(SOD, cells=600, walls=True, d=d, field=OFF))
    fields = solver.fields()
    for name, bound in {"density": 0.005, "velocity": 0.01, "temperature": 0.01}.items():
        exact = fields[f"exact_{name}"]
        assert np.abs(fields[name] - exact).sum() < bound * np.abs(exact).sum()
    assert 0 < solver.summary()["riemann_error"] < 0.005


@pytest.mark.parametrize(
    ("scheme", "cells", "order", "bound"),
    [("weno5", 64, 5, 1e-5), ("lax-friedrichs", 512, 1, 5e-3)],
)
def test_design_order_in_space(scheme, cells, order, bound):
    """At gamma = 3 with ρ = c, each of U ± c obeys Burgers' equation."""

    def error(cells):
        nodes, weights = np.polynomial.legendre.leggauss(5)
        x = (np.arange(cells)[:, None] + (1 + nodes) / 2) / cells
        fast, slow = 1 + 0 * x, -1 + 0 * x
        for _ in range(40):
            fast = 1 + 0.2 * np.sin(2 * np.pi * (x - 0.15 * fast))
            slow = -1 - 0.2 * np.sin(2 * np.pi * (x - 0.15 * slow))
        c = "(1 + 0.2*sin(2*pi*x))"
        entry, settings = {"density": c, "temperature": f"{c}^2/3"}, {"scheme": scheme, "cfl": 0.05}
        density = final_density(entry, cells=cells, field=OFF, fluid=settings)
        return np.abs(density - (fast - slow) @ weights / 4).mean()

    assert np.log2(error(cells) / error(2 * cells)) == pytest.approx(order, abs=0.25)
    assert error(cells) < bound


def test_fields_keep_at_least_fourth_order_in_space():
    tables = {"external": {"field": "3*sin(2*pi*x - 5*t)"}, "fluid": {"cfl": 0.05}}
    entry = WAVE | {"density": "30 + 5*cos(2*pi*x)"}
    a, b, c = (final_density(entry, cells=n, end=0.1, **tables) for n in (32, 64, 128))
    coarse, fine = (np.abs(u - v.reshape(-1, 2).mean(axis=1)).mean() for u, v in ((a, b), (b, c)))
    assert np.log2(coarse / fine) > 3.9


def test_third_order_in_time():
    tables = {"external": {"field": "3*sin(2*pi*x - 20*t)"}, "cells": 32}
    a, b, c = (final_density(WAVE, steps=n, **tables) for n in (40, 80, 160))
    assert np.log2(np.abs(a - b).sum() / np.abs(b - c).sum()) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"field": OFF}, ["mass", "momentum", "total_energy"]),
        ({}, ["mass", "momentum"]),
        ({"field": OFF, "walls": True}, ["mass", "total_energy"]),
    ],
)
def test_conservation_through_shocks(scheme, options, kept):
    solver = fluid(SOD | {"drift": 0.4}, end=1, fluid={"scheme": scheme}, **options)
    before, after = solver.series(), finished(solver).series()
    assert [after[name] for name in kept] == pytest.approx([before[name] for name in kept], 1e-13)


def test_the_field_trades_energy_with_the_gas():
    solver = fluid({"density": "1 + 0.1*cos(x/4)"}, x=(0, "8*pi"), end=1.4, steps=20)
    before, after = solver.series(), finished(solver).series()
    assert after["electric_energy"] < before["electric_energy"] / 10
    assert abs(after["total_energy"] - before["total_energy"]) < 1e-4 * before["electric_energy"]


@pytest.mark.parametrize("d", [1, 3])
def test_plasma_wave(d):
    entry = {"density": "2 + 1e-6*cos(k*x)", "temperature": 0.7}
    solver = fluid(entry, x=(0, "2*pi/k"), d=d, end=10, steps=10)
    omega, start = (2 + (1 + 2 / d) * 0.25 * 0.7) ** 0.5, solver.series()["field_norm"]
    assert solver.theory() == pytest.approx({"theory_rate": 0, "theory_frequency": omega})
    assert start == pytest.approx(2e-6 * (2 * np.pi) ** 0.5, rel=1e-8)
    # The isothermal start leaves a part of the density in a standing entropy mode.
    standing = (2 / d) * 0.25 * 0.7 / omega**2
    for step in range(10):
        solver.advance(step)
        expected = abs(standing + (1 - standing) * np.cos(omega * (step + 1)))
        assert solver.series()["field_norm"] / start == pytest.approx(expected, abs=2e-4)


def test_an_applied_field_accelerates_the_gas():
    fields = finished(fluid({}, end=1, external={"field": "cos(3*t)"})).fields()
    assert fields["velocity"] == pytest.approx(np.sin(3) / 3, rel=1e-7)
    assert fields["temperature"] == pytest.approx(1, rel=1e-6)


def test_field_at_the_walls():
    solver = fluid(SOD, walls=True, field={"background": 1})
    assert solver.electrostatics.poisson.at_edges(solver.fields()["density"])[
        [0, -1]
    ] == pytest.approx([7 / 64, -21 / 64])
    assert solver.fields()["electric_field"][0] == pytest.approx(7 / 64)
    assert finished(fluid(SOD, walls=True, field={"background": 1}, end=1e-6)).series()[
        "momentum"
    ] == pytest.approx(1e-6 * (0.9 + 7 / 128 - 7 / 1024), rel=1e-4)


@pytest.mark.parametrize("d", [1, 3])
def test_jumps_within_a_cell_are_averaged(d):
    entry = {"density": "where(x < 0.4321, 1, 0.5)", "drift": "where(x < 0.77, 1, -1)"}
    series = fluid(entry, cells=7, d=d).series()
    mass = 0.4321 + 0.5 * 0.5679
    found = [series[name] for name in ("mass", "momentum", "kinetic_energy")]
    assert found == pytest.approx([mass, mass - 0.23, mass * (1 + d) / 2], rel=1e-13)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize(
    "entry",
    [
        {"density": "where(x < 0.5, 1, 0)"},
        {"drift": "where(x < 0.5, -6, 6)"},
        {"temperature": "where(x < 0.5, 10, 1e-8)"},
    ],
)
def test_vacuum_and_strong_shocks(entry, d, scheme):
    options = {"cells": 800, "end": 0.02, "walls": True, "field": OFF, "fluid": {"scheme": scheme}}
    fields = finished(fluid(entry, d=d, **options)).fields()
    assert min(fields["density"].min(), fields["temperature"].min()) > 0
    error = np.abs(fields["density"] - fields["exact_density"])[200:600].mean()
    assert error < (0.02 if scheme == "weno5" else 0.08)


def test_impossible_runs_stop_with_a_cause():
    with pytest.raises(CaseError, match=r"time\.step: needs over"):
        fluid({"temperature": 1e20})
    with pytest.raises(CaseError, match="lost in the rounding"):
        fluid({"temperature": 1e-20, "drift": 1})
    with pytest.raises(RunError, match=r"external\.field"):
        finished(fluid({}, external={"field": "sqrt(0.1 - t)"}))
    with pytest.raises(RunError, match="too cold or too thin"):
        finished(fluid({}, external={"field": 1e12}))


def test_a_restored_run_has_the_same_bits():
    whole, part = (fluid(SOD, steps=2, external={"field": "x*t"}) for _ in range(2))
    whole.advance(0)
    part.restore({name: array.copy() for name, array in whole.state().items()}, 1)
    whole.advance(1)
    part.advance(1)
    assert np.array_equal(whole.state()["cells"], part.state()["cells"])


def test_too_few_collisions_for_a_fluid():
    assert fluid(SOD, collisions={"frequency": 1}).warnings()[0].startswith("collisions.frequency")
    assert fluid(SOD, collisions={"frequency": 1000}).warnings() == []


def test_a_cold_oscillation_returns_but_its_temperature_is_doubted():
    entry = {"density": "1 + 0.3*cos(k*x)", "temperature": 1e-8}
    solver = fluid(entry, x=(0, "2*pi/k"), end=2 * np.pi, steps=60, collisions={"frequency": 100})
    before, after = solver.fields()["density"], finished(solver).fields()["density"]
    assert np.abs(after - before).mean() < 5e-3
    assert [text.partition(":")[0] for text in solver.warnings()] == ["domain.cells"]


@pytest.mark.parametrize(
    ("gas", "order"),
    [({"density": "exp(-4*x)"}, 4), ({"density": "(1 + x)^-5", "temperature": "1 + x"}, 1.7)],
)
def test_a_gas_that_a_field_presses_on_a_wall_stays_at_rest(gas, order):
    changes = []
    for cells in (32, 64):
        solver = fluid(gas, cells=cells, end=2, walls=True, field=OFF, external={"field": -4})
        first, mass = solver.fields()["temperature"], solver.series()["mass"]
        changes.append(np.abs(finished(solver).fields()["temperature"] - first).max())
        assert solver.series()["mass"] == pytest.approx(mass, rel=1e-13)
    assert changes[1] < min(1e-3, changes[0] / 2**order)
