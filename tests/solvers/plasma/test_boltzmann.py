"""Species that follow the potential, against Debye's shielding and the sheath's equation."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from grid_runs import finished
from kinsim.solvers.plasma.electrostatics import Electrostatics
from kinsim.solvers.plasma.species import boltzmann_species
from plasma_cases import plasma_case

SPECIES = {"electrons": {"charge": -1, "mass": 0.01, "boltzmann": True}, "ions": {}}


def shielded(temperature=1, **tables):
    entries = {"species": "electrons", "temperature": temperature}, {"species": "ions"}
    case = plasma_case(*entries, species=SPECIES, **tables)
    return Electrostatics(case, 0.0, boltzmann_species(case)), case.domain.centres


def test_a_large_periodic_wave_is_of_fourth_order():
    def error(cells):
        field, x = shielded(temperature=2, domain={"x": [0, "2*pi"], "cells": cells})
        potential = 0.3 + np.cos(x)
        field.solve(np.cos(x) + np.exp(potential / 2), 0)
        assert abs(field.charge.sum()) < 1e-11
        return np.abs([field.potential() - potential, field.field - np.sin(x)]).max()

    assert error(32) < 1e-5 and np.log2(error(16) / error(32)) == pytest.approx(4, abs=0.1)


def test_a_wall_is_shielded_within_a_debye_length():
    domain = {"x": [0, 30], "cells": 600, "boundary": "reflecting"}
    field, x = shielded(temperature=4, domain=domain, wall={"left": {"potential": 1e-5}})
    field.solve(np.ones(600), 0)
    np.testing.assert_allclose(field.potential(), 1e-5 * np.exp(-x / 2), atol=2e-9)


@pytest.mark.parametrize("bias", [-200, -3, 3])
def test_a_strong_bias_gives_the_first_integral_of_the_field(bias):
    domain = {"x": [0, 40], "cells": 4000, "boundary": "reflecting"}
    field, _ = shielded(domain=domain, wall={"left": {"potential": bias}})
    field.solve(np.ones(4000), 0)
    potential = field.potential()
    exact = np.sign(bias) * np.sqrt(2 * (np.expm1(potential) - potential))
    np.testing.assert_allclose(field.field, exact, atol=1e-3 * np.abs(exact).max())


def test_an_applied_field_moves_them_too():
    field, x = shielded(domain={"x": [0, "2*pi"], "cells": 64}, external={"field": "1e-5*sin(x)"})
    field.solve(np.ones(64), 0)
    np.testing.assert_allclose(field.field, -0.5e-5 * np.sin(x), atol=2e-8)


def sheath(side, step=0.05, cells=128):
    beam = {"species": "ions", "drift": 1.5 if side == "right" else -1.5, "temperature": 0.01}
    return finished(
        {"species": "electrons"},
        beam,
        species=SPECIES,
        domain={"x": [0, 20], "cells": cells, "boundary": "open"},
        inflow=[beam | {"wall": "left" if side == "right" else "right"}],
        wall={side: {"potential": "floating"}},
        grid={"v_max": 3.5, "v_cells": 160},
        time={"step": step, "end": 50},
    )


@pytest.mark.parametrize("side", ["left", "right"])
def test_the_sheath_of_a_floating_wall(side):
    solver, series = sheath(side)
    wall = np.log(1.5 * np.sqrt(2 * np.pi * 0.01))
    assert series[f"{side}_potential"][-1] == pytest.approx(wall, rel=1e-4)
    assert series[f"electrons_{side}_flux"][-1] == pytest.approx(1.5, rel=1e-4)

    def slope(_, phi):
        return np.sqrt(2 * np.abs(np.expm1(phi) + 1.5 * (np.sqrt(1.5**2 - 2 * phi) - 1.5)))

    near = solver.case.domain.centres[:64]
    exact = solve_ivp(slope, (0, 10), [wall], t_eval=near, rtol=1e-9).y[0]
    potential = solver.fields()["potential"][:: 1 if side == "left" else -1]
    np.testing.assert_allclose(potential[:64], exact, atol=0.005)
    assert not solver.warnings()


def test_a_large_ion_wave_keeps_the_energy_with_theirs():
    _, series = finished(
        {"species": "electrons"},
        {"species": "ions", "density": "1 + 0.3*cos(k*x)", "temperature": 0.2},
        species=SPECIES,
        grid={"v_max": 4, "v_cells": 128},
        time={"step": 0.05, "end": 10},
    )
    assert np.ptp(series["total_energy"]) < 1e-3 * np.ptp(series["boltzmann_energy"])
