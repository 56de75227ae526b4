import numpy as np
import pytest

import kinsim
from particle_runs import NO_FIELD, WALLS, axis, build
from support import marched

THREE = NO_FIELD | {"domain.velocity_dimensions": 3}
AXES = ["velocity", "velocity_y", "velocity_z", "temperature_x", "temperature_y", "temperature_z"]


def probed(solver, name):
    return solver.values_to_probe([name])[name]


@pytest.mark.parametrize("walls", [{}, WALLS])
def test_lists_are_loaded_and_reported(walls):
    entry = {"drift": [0, "1 + cos(k*x)/2", -3], "temperature": [0.5, 2, "2 + cos(k*x)"]}
    species = {"species": {"ion": {"mass": 4}}}
    solver = build([entry | {"species": "ion"}], 2**17, 0.1, 1, THREE | walls | species)
    solver.start()
    fields, wave = solver.fields(), np.cos(axis(solver, "x") / 2)
    for name, exact in zip(AXES, [0, 1 + wave / 2, -3, 0.5, 2, 2 + wave], strict=True):
        assert fields[f"ion_{name}"] == pytest.approx(exact, rel=0.01, abs=0.005), name
        assert probed(solver, f"ion_{name}").mean() == pytest.approx(np.mean(exact), abs=0.005)
    assert fields["ion_temperature"] == pytest.approx((4.5 + wave) / 3, rel=0.01)


def test_each_beam_keeps_its_own_motion_across_x():
    beams = [{"density": 0.5, "drift": [u, u / 2, 0], "temperature": [1, 1, 2]} for u in (-6, 6)]
    solver = build(beams, 2**15, 0.1, 1, THREE)
    solver.start()
    own = solver.gases[0].leapfrog.on_time()
    for sign in (-1, 1):
        beam = sign * own.v > 0
        found = own.w[beam].mean(), own.w[beam].var(), own.z[beam].var()
        assert found == pytest.approx((3 * sign, 1, 2), rel=0.01)


def test_a_shear_wave_mixes_away_at_the_thermal_speed_along_x():
    entry = {"drift": [0, "cos(k*x)/10", 0], "temperature": [2, 0.1, 0.1]}
    solver = build([entry], 2**17, 0.1, 2, THREE)
    marched(solver)
    amplitude = 2 * np.mean(solver.fields()["velocity_y"] * np.cos(axis(solver, "x") / 2))
    assert amplitude == pytest.approx(np.exp(-1) / 10, rel=0.01)


def test_a_case_without_lists_has_the_fields_too():
    entry = {"temperature": "1 + cos(k*x)/2"}
    plain, listed = (build([e], 2**18, 0.1, 2, THREE) for e in (entry, entry | {"drift": [0] * 3}))
    marched(plain), marched(listed)
    a, b = plain.fields(), listed.fields()
    assert np.abs(a["temperature_x"] - a["temperature_y"]).max() > 0.1
    for name in AXES:
        assert a[name] == pytest.approx(b[name], abs=0.03), name
        assert probed(plain, name) == pytest.approx(probed(listed, name), abs=0.03), name


def test_an_inflow_brings_its_motion_across_x():
    inflow = {"wall": "left", "drift": [5, 1, -2], "temperature": [0.1, 2, 3]}
    domain = {"x": [0, 2], "cells": 8, "boundary": "open"}
    solver = build([], 2**16, 0.02, 1, THREE, domain=domain, inflow=[inflow])
    marched(solver)
    fields = solver.fields()
    for name, exact in zip(AXES, [5, 1, -2, 0.1, 2, 3], strict=True):
        assert fields[name] == pytest.approx(exact, rel=0.02), name


@pytest.mark.parametrize(
    ("entry", "settings", "message"),
    [
        ({"drift": [0, 1, 0]}, {}, "initial.0.drift: is a list .* but there is one velocity"),
        ({"drift": [0, 1]}, THREE, "initial.0.drift: has 2 entries"),
        ({"temperature": [1, -1, 1]}, THREE, "initial.0.temperature.1: "),
        ({"drift": [0, 1, 0]}, THREE | {"solver": "plasma-fluid"}, "only particles can move"),
    ],
)
def test_bad_lists_are_refused(entry, settings, message):
    with pytest.raises(kinsim.CaseError, match=message):
        build([entry], 100, 0.1, 1, settings)
