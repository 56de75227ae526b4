import numpy as np
import pytest

from kinsim.errors import CaseError
from kinsim.solvers.plasma.fluid.open_ends import OpenEnd
from kinsim.solvers.plasma.fluid.solver import PlasmaFluidSolver
from kinsim.solvers.plasma.fluid.weno import weno_fluxes
from kinsim.solvers.plasma.grid.solver import PlasmaGridSolver
from kinsim.solvers.plasma.riemann import Riemann, Side
from plasma_cases import plasma_case

SOD = {"density": "where(x < 0.5, 1, 0.125)", "temperature": "where(x < 0.5, 1, 0.8)"}
LAX = {
    "density": "where(x < 0.5, 0.445, 0.5)",
    "drift": "where(x < 0.5, 0.698, 0)",
    "temperature": "where(x < 0.5, 3.528/0.445, 0.571/0.5)",
}


def tube(*entries, end, cells=200, steps=2, **tables):
    domain = {"x": [0, 1], "cells": cells, "boundary": "open"}
    defaults = {"domain": domain, "field": {"enabled": False}, "fluid": {"gamma": 1.4}}
    case = plasma_case(*entries, time={"step": end / steps, "end": end}, **defaults | tables)
    solver = PlasmaFluidSolver(case)
    solver.start()
    first = solver.series()
    for step in range(steps):
        solver.advance(step)
    for name in ("mass_balance", "energy_balance")[: 1 if "external" in tables else 2]:
        assert solver.series()[name] == pytest.approx(first[name], abs=1e-11)
    return solver


def test_a_later_end_changes_no_bit_under_an_inflow_that_varies():
    inflow = [{"wall": "left", "density": "1 + 0.2*sin(t)", "temperature": "1 + 0.1*cos(t)"}]
    domain, states = {"x": [0, 1], "cells": 16, "boundary": "open"}, []
    for end in (7, 30):
        case = plasma_case(inflow=inflow, domain=domain, time={"step": 0.1, "end": end})
        solver = PlasmaFluidSolver(case)
        solver.start()
        solver.advance(0)
        states.append(solver.state()["cells"])
    assert np.array_equal(*states)


def test_the_flux_at_an_end_is_that_of_the_exact_solution():
    random = np.random.default_rng(0)
    for gamma in np.repeat([1.05, 1.4, 3.0], 100):
        sides = [Side(*10 ** random.uniform([-6, -1, -3], [1, 0.7, 1])) for _ in range(2)]
        left, right = (side.mirrored() if random.random() < 0.5 else side for side in sides)
        outside, inside = (
            np.array([n, n * v, n * (v * v / 2 + t / (gamma - 1))]) for n, v, t in (left, right)
        )
        end, flux = OpenEnd(0, gamma, outside), np.zeros((3, 2))
        end.fill_ghosts(u := np.tile(inside[:, None], 7), 0.0)
        weno_fluxes(u, gamma, 0.0, flux, np.empty((4, 2)))
        end.set_flux(flux)
        n, v, t = Riemann(left, right, gamma).sample(np.zeros(1))[:, 0]
        exact = [n * v, n * (v * v + t), n * v * (v * v / 2 + gamma * t / (gamma - 1))]
        assert flux[:, 0] == pytest.approx(exact, rel=1e-6, abs=1e-14)


@pytest.mark.parametrize("drift", [0, -0.5, 3])
def test_a_uniform_flow_passes_unchanged(drift):
    solver = tube({"density": 2, "drift": drift}, end=2, cells=16)
    assert solver.fields()["density"] == pytest.approx(2, rel=1e-13)
    fluxes = [solver.series()[name] for name in ("left_flux", "right_flux")]
    assert fluxes == pytest.approx([-2 * drift, 2 * drift], abs=1e-13)


def test_an_applied_field_keeps_a_gas_uniform():
    solver = tube({}, end=1, cells=16, external={"field": 2})
    assert solver.fields()["velocity"] == pytest.approx(2, rel=1e-12)
    assert [text.partition(":")[0] for text in solver.warnings()] == ["inflow"]


@pytest.mark.parametrize("field", ["0", 0, "0*sin(t)"])
def test_an_applied_field_of_zero_changes_no_bit(field):
    plain, given = (tube(LAX, end=0.6, cells=32, **t) for t in ({}, {"external": {"field": field}}))
    assert np.array_equal(given.state()["cells"], plain.state()["cells"])
    assert given.warnings() == plain.warnings()


@pytest.mark.parametrize(("entry", "end"), [(LAX, 0.13), (SOD, 0.2), (SOD, 0.8), (LAX, 0.6)])
def test_waves_leave_as_into_an_endless_tube(entry, end):
    """A reflection would not fall with the cells. Jumps hold the order to about one."""
    coarse, fine = (tube(entry, end=end, cells=cells) for cells in (100, 400))
    assert fine.summary()["riemann_error"] < min(0.01, coarse.summary()["riemann_error"] / 2.8)
    assert fine.warnings() == []


def test_gamma_gives_sods_published_plateau():
    fields = tube(SOD, end=0.2).fields()
    for prefix, tolerance in (("", 1e-3), ("exact_", 1e-4)):
        n, u, t = (fields[prefix + name][155] for name in ("density", "velocity", "temperature"))
        assert [n, u, n * t] == pytest.approx([0.26557, 0.92745, 0.30313], rel=tolerance)


def test_gamma_leaves_a_kinetic_gas_alone():
    tables = {
        "domain": {"x": [0, 1], "cells": 20, "boundary": "reflecting"},
        "field": {"enabled": False},
        "collisions": {"frequency": 1e4},
        "grid": {"v_max": 8, "v_cells": 32},
        "fluid": {"gamma": 1.4},
    }
    assert PlasmaGridSolver(plasma_case(SOD, **tables)).tube.flow.gamma == 3


@pytest.mark.parametrize("drift", [0, 0.5, 4])
@pytest.mark.parametrize(("wall", "sign"), [("left", 1), ("right", -1)])
def test_a_reservoir_fills_an_empty_tube_at_the_choked_rate(wall, sign, drift):
    solver = tube(end=0.5, inflow=[{"wall": wall, "drift": sign * drift}])
    sound = min((2 * 1.4**0.5 + 0.4 * drift) / 2.4, 1.4**0.5)
    flux = (sound / 1.4**0.5) ** 5 * max(sound, drift)
    assert -solver.series()[f"{wall}_flux"] == pytest.approx(flux, rel=1e-4)


def test_a_subsonic_inflow_drives_the_exact_shock():
    solver = tube({}, end=0.3, inflow=[{"wall": "left", "density": 3, "drift": 0.5}])
    assert solver.tube.interface == 0
    assert solver.summary()["riemann_error"] < 0.006


@pytest.mark.parametrize("drift", [0.5, 3])
def test_a_varying_inflow_is_carried_along(drift):
    density = f"(1 + 0.2*sin({3 * drift}*t)^3)"
    inflow = {"wall": "left", "density": density, "drift": drift, "temperature": f"1/{density}"}
    errors = []
    for cells in (32, 64):
        solver = tube({"drift": drift}, end=2 / drift, cells=cells, inflow=[inflow])
        exact = 1 + 0.2 * np.sin(3 * (2 - solver.case.domain.centres)) ** 3
        errors.append(np.abs(solver.fields()["density"] - exact).mean())
    assert errors[1] < min(3e-4, errors[0] / 3.5)


def test_a_flow_stagnates_at_a_reflecting_wall():
    """Noh's problem: a strong shock compresses by (γ + 1)/(γ − 1)."""
    solver = tube({"drift": -1, "temperature": 1e-6}, end=2, wall={"left": {"reflect": True}})
    density = solver.fields()["density"]
    assert density[20:70] == pytest.approx(6, rel=0.01)
    assert density[85:] == pytest.approx(1)
    assert solver.series()["left_flux"] == 0


def test_a_cold_gas_is_refused_by_name():
    with pytest.raises(CaseError, match=r"initial\.0\.temperature"):
        tube({"temperature": 0}, end=1)
    with pytest.raises(CaseError, match=r"inflow\.0\.temperature"):
        tube(end=1, inflow=[{"wall": "left", "drift": 1, "temperature": 0}])
