"""Fokker-Planck collisions in whole runs on the grid."""

import numpy as np
import pytest
from scipy.linalg import expm

import kinsim
from grid_runs import NO_FIELD, built, finished
from kinsim.solvers.plasma.fluid.solver import PlasmaFluidSolver
from plasma_cases import plasma_case
from support import CONFIGS, marched

BOX = {"x": [0, "2*pi/k"], "cells": 32}


def fokker_planck(frequency):
    return {"operator": "fokker-planck", "frequency": frequency}


def linear_norm(frequency, steps, k=0.5, dt=0.1, moments=200):
    """The field norm of a unit density wave, from the linear equation in Hermite moments."""
    n = np.arange(moments)
    streaming = k * (np.diag(np.sqrt(n[1:]), 1) + np.diag(np.sqrt(n[1:]), -1))
    streaming[1, 0] += 1 / k
    step = expm(dt * (-1j * streaming - np.diag(frequency * n * (n > 2))))
    state, norms = (n == 0) + 0j, []
    for _ in range(steps + 1):
        norms.append(abs(state[0]) * np.sqrt(np.pi / k) / k)
        state = step @ state
    return np.array(norms)


@pytest.mark.parametrize(
    ("frequency", "root"),
    [
        (0.01, 1.412715 - 0.146403j),
        (0.05, 1.401251 - 0.124314j),
        (0.1, 1.388729 - 0.105369j),
        (1, 1.331057 - 0.031612j),
    ],
)
def test_the_roots(frequency, root):
    solver = built(
        {"density": "1 + 1e-5*cos(k*x)"},
        domain=BOX,
        collisions=fokker_planck(frequency),
        time={"step": 0.05, "end": 30},
    )
    solver.start()
    waves = []
    for step in range(600):
        waves.append(np.fft.rfft(solver.gases[0].f.density)[1].real)
        solver.advance(step)
    # Prony's method parts the wave from the heat mode, which does not oscillate.
    past = np.lib.stride_tricks.sliding_window_view(waves[200::10], 4)
    weights = np.linalg.lstsq(past[:, :-1], past[:, -1], rcond=None)[0]
    found = max(2j * np.log(np.roots(np.r_[1, -weights[::-1]]) + 0j), key=np.real)
    assert found.real == pytest.approx(root.real, rel=1e-3)
    assert found.imag == pytest.approx(root.imag, rel=0.01)


def test_an_uncertain_frequency_gives_the_mean_and_spread_of_linear_theory():
    result = kinsim.run(CONFIGS / "plasma/uncertain_collisions.toml")
    nodes, weights = np.polynomial.legendre.leggauss(7)
    norms = 0.01 * np.array([linear_norm(0.15 + 0.1 * node, 200, moments=60) for node in nodes])
    mean = weights / 2 @ norms
    std = np.sqrt(weights / 2 @ (norms - mean) ** 2)
    np.testing.assert_allclose(result["field_norm"], mean, atol=0.01 * mean[0])
    assert result.summary["spread"] == pytest.approx(std[40:].max(), rel=0.01)


def test_very_frequent_collisions_give_the_fluid():
    wave = {"density": "1 + 0.1*cos(k*x)", "drift": "0.1*sin(k*x)"}

    def error(step):
        tables = {"domain": BOX, "collisions": fokker_planck(1e9), "time": {"step": step, "end": 3}}
        fluid = PlasmaFluidSolver(plasma_case(wave, solver="plasma-fluid", **tables))
        exact = marched(fluid)["field_norm"]
        return (finished(wave, **tables)[1]["field_norm"] - exact) / exact.max()

    # A step's free flight conducts heat, so the limit is of first order in the step.
    coarse, fine = error(0.02), error(0.01)[::2]
    assert np.abs(fine).max() < 0.005
    assert np.abs(2 * fine - coarse).max() < np.abs(fine).max() / 10


def test_heat_flows_between_two_baths_by_fouriers_law():
    """The third moment decays at 3 ν, so the heat flux is −n T T_x/(2 ν)."""
    baths = [
        {"wall": wall, "temperature": temperature, "density": temperature**-0.5}
        for wall, temperature in (("left", 1.3), ("right", 0.7))
    ]
    solver, series = finished(
        {},
        inflow=baths,
        domain={"x": [0, 6], "cells": 48, "boundary": "open"},
        grid={"v_max": 7, "v_cells": 96},
        field=NO_FIELD,
        collisions=fokker_planck(1.5),
        time={"step": 0.04, "end": 80},
    )
    fields, space = solver.fields(), solver.gases[0].space
    relative = space.v - fields["velocity"][:, None]
    flux = (fields["distribution"] * relative**3).sum(axis=1) * space.dv / 2
    slope = np.gradient(fields["temperature"], space.line.dx)
    fourier = -fields["density"] * fields["temperature"] * slope / 3
    np.testing.assert_allclose(flux[16:32], fourier[16:32], rtol=0.02)
    assert max(np.ptp(series["mass_balance"]), np.ptp(series["energy_balance"])) < 1e-10


def test_each_species_relaxes_to_its_own_maxwellian():
    """The third moment about the mean decays at 3 ν, whatever the mass."""
    entries = [
        {"species": name, "density": share, "drift": drift * speed, "temperature": 0.4}
        for name, speed in (("light", 1), ("heavy", 0.1))
        for share, drift in ((0.75, -0.5), (0.25, 1.5))
    ]
    solver, _ = finished(
        *entries,
        species={"light": {"charge": -1}, "heavy": {"mass": 100}},
        grid={"v_max": 8, "v_cells": 256},
        collisions=fokker_planck(0.25),
        time={"step": 0.5, "end": 2},
    )
    for gas, speed in zip(solver.gases, (1, 0.1), strict=True):
        third = gas.fields()["distribution"] @ (gas.space.v / speed) ** 3 * gas.space.dv
        np.testing.assert_allclose(third, 0.75 * np.exp(-1.5), rtol=2e-3)


@pytest.mark.parametrize(("frequency", "recurs"), [(1e-6, True), (0.05, False)])
def test_weak_collisions_erase_the_recurrence_and_its_warning(frequency, recurs):
    solver, series = finished(
        {"density": "1 + 0.01*cos(k*x)"},
        domain=BOX,
        grid={"v_max": 8, "v_cells": 64},
        collisions=fokker_planck(frequency),
        time={"step": 0.1, "end": 55},
    )
    assert (series["field_norm"][450:].max() > 0.01 * series["field_norm"][0]) == recurs
    assert any("recurrence" in text for text in solver.warnings()) == recurs


def test_an_operator_that_the_grid_lacks_passes_at_frequency_zero():
    assert built({}, collisions={"operator": "landau"}).gases[0].f.collisions.frequency == 0
