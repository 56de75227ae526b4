import numpy as np
import pytest
from scipy.integrate import solve_bvp

from kinsim.solvers.plasma.fluid.solver import PlasmaFluidSolver
from plasma_cases import plasma_case

PAIR = {"electrons": {"charge": -1}, "ions": {"mass": 25}}
SCREENED = {"electrons": {"charge": -1, "boltzmann": True, "mass": 1 / 1836}, "ions": {}}
ELECTRONS, IONS = {"species": "electrons"}, {"species": "ions"}


def started(*entries, end, steps, **tables):
    solver = PlasmaFluidSolver(
        plasma_case(*entries, time={"step": end / steps, "end": end}, **tables)
    )
    solver.start()
    return solver


def history(solver, look, first=0):
    rows = []
    for step in range(first, solver.case.time.steps):
        solver.advance(step)
        rows.append(look(solver))
    return np.array(rows)


def ion_wave(solver):
    return np.fft.rfft(solver.fields()["ions_density"])[1]


def sheath(right, end=60, steps=60, cells=100):
    beam = IONS | {"drift": 1.5, "temperature": 1e-4}
    tables = {"inflow": [beam | {"wall": "left"}], "wall": {"right": {"potential": right}}}
    domain = {"x": [0, 20], "cells": cells, "boundary": "open"}
    return started(ELECTRONS, beam, end=end, steps=steps, species=SCREENED, domain=domain, **tables)


def test_two_halves_move_as_the_whole():
    """Twice the charge and mass at half the density is the same plasma."""
    wave = {"density": "1 + 0.3*cos(k*x)", "drift": "0.2*sin(k*x)"}
    half = wave | {"species": "a", "density": f"({wave['density']})/2"}
    heavy = half | {"species": "b", "density": f"({wave['density']})/4", "temperature": 2}
    species = {"a": {}, "b": {"charge": 2, "mass": 2}}
    # WENO's weights depend on a species' own plasma frequency: by 1e-7 in T at 64 cells.
    run = {"end": 2, "steps": 2, "domain": {"x": [0, "4*pi"], "cells": 256}}
    one, two = started(wave, **run), started(half, heavy, species=species, **run)
    for name in ("total_energy", "mass", "field_norm"):
        assert one.series()[name] == pytest.approx(two.series()[name], rel=1e-12)
    a, b = (history(solver, lambda s: s.fields())[-1] for solver in (one, two))
    assert b["potential"] == pytest.approx(a["potential"], abs=1e-9)
    assert b["b_temperature"] == pytest.approx(2 * a["temperature"], rel=1e-9)


def test_bunemans_cold_rate():
    electrons = ELECTRONS | {"density": "1 + 1e-8*cos(k*x)", "drift": 5, "temperature": 1e-4}
    solver = started(electrons, IONS | {"temperature": 1e-4}, k=0.2, end=55, steps=11, species=PAIR)
    wave = history(solver, ion_wave)
    # 1 = 1/(25 ω²) + 1/(ω − kU)², with kU = 1.
    root = max(np.roots([1, -2, -0.04, 0.08, -0.04]), key=np.imag)
    assert np.log(wave[-1] / wave[-2]) / 5 == pytest.approx(-1j * root, rel=1e-3)


def test_two_fluid_ion_sound():
    """The electrons start in the slow mode, and both gases on their adiabats."""
    fast, slow = 1 + 3 * 0.25, (1 + 3 * 0.25 * 0.1) / 25
    square = np.roots([1, -fast - slow, fast * slow - 1 / 25]).min()
    ne, ni = f"(1 + {1e-5 / (fast - square)}*cos(k*x))", "(1 + 1e-5*cos(k*x))"
    entries = (
        ELECTRONS | {"density": ne, "temperature": f"{ne}^2"},
        IONS | {"density": ni, "temperature": f"0.1*{ni}^2"},
    )
    solver = started(*entries, end=40, steps=8, species=PAIR)
    first = ion_wave(solver)
    expected = np.cos(square**0.5 * 5 * np.arange(1, 9))
    assert history(solver, ion_wave) / first == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("k", [0.5, 0.001])
def test_ion_sound_with_boltzmann_electrons(k):
    omega = k / (1 + k * k) ** 0.5
    ions = IONS | {"density": "1 + 1e-5*cos(k*x)", "temperature": 1e-6}
    solver = started(ELECTRONS, ions, k=k, end=10 / omega, steps=10, species=SCREENED)
    first = ion_wave(solver)
    assert history(solver, ion_wave) / first == pytest.approx(np.cos(np.arange(1, 11)), abs=3e-4)


def test_bohms_sheath():
    solver = sheath(-3, end=120)
    fields, x = history(solver, lambda s: s.fields())[-1], solver.case.domain.centres
    mesh = np.linspace(0, 20, 200)
    exact = solve_bvp(
        lambda _, y: [y[1], np.exp(y[0]) - 1.5 / np.sqrt(2.25 - 2 * y[0])],
        lambda a, b: [a[0], b[0] + 3],
        mesh,
        -3 * np.exp(mesh - 20) * np.ones((2, 1)),
        tol=1e-7,
    )
    assert fields["potential"] == pytest.approx(exact.sol(x)[0], abs=0.01)
    assert solver.series()["ions_right_flux"] == pytest.approx(1.5, rel=1e-4)


def test_a_floating_wall_takes_no_current():
    row = history(sheath("floating"), lambda s: s.series())[-1]
    assert row["right_potential"] == pytest.approx(
        np.log(1.5 / (1836 / 2 / np.pi) ** 0.5), rel=1e-4
    )
    assert row["electrons_right_flux"] == pytest.approx(1.5, rel=1e-4)


def test_a_driven_wall_does_the_work_that_the_plasma_gains():
    domain = {"x": [0, 10], "cells": 100, "boundary": "reflecting"}
    tables = {"species": PAIR, "domain": domain, "wall": {"left": {"potential": "sin(t)^2"}}}
    rows = history(started(ELECTRONS, IONS, end=4, steps=100, **tables), lambda s: s.series())
    total, balance = ([row[name] for row in rows] for name in ("total_energy", "energy_balance"))
    assert np.ptp(balance) < 0.003 * np.ptp(total)


@pytest.mark.parametrize("right", ["floating", "-2 + sin(t)"])
def test_a_restored_sheath_has_the_same_bits(right):
    whole, part = (sheath(right, end=1.2, steps=4, cells=20) for _ in range(2))
    whole.advance(0)
    part.restore({name: array.copy() for name, array in whole.state().items()}, 1)
    a, b = (history(solver, lambda s: s.series(), first=1) for solver in (whole, part))
    assert list(a) == list(b)
    assert all(np.array_equal(own, part.state()[name]) for name, own in whole.state().items())


def test_the_energy_balance_counts_the_walls_work():
    solver = sheath(-3, end=10, steps=100)
    first = solver.series()
    last = history(solver, lambda s: s.series())[-1]
    gained = last["total_energy"] - first["total_energy"]
    assert abs(last["energy_balance"] - first["energy_balance"]) < 0.02 * abs(gained)
