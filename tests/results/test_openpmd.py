"""The openPMD export, as openPMD's own validator and reader see it."""

from pathlib import Path

import numpy as np
import openpmd_api
import pytest
from openpmd_validator import check_h5

import kinsim
from kinsim.results.exports import export
from support import ROOT, assert_same_bits, command

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

CHARGE, MASS, EPSILON = 1.602176634e-19, 9.1093837e-31, 8.85418781e-12
DENSITY, VOLTS, KELVIN = 4e18, 9.0, 9.0 * 11604.518
# From the NRL Plasma Formulary, which has three digits and centimetres.
DEBYE, FREQUENCY = 7.43 * (VOLTS / 4e12) ** 0.5, 5.64e4 * 4e12**0.5
UNITS = {"units.density": "n0", "units.temperature": VOLTS}
WAVE = {
    "solver": "plasma-fluid",
    "title": "Ω",
    "parameters": {"n0": DENSITY, "a": 0.05},
    "domain": {"x": ["-pi", "3*pi"], "cells": 64},
    "initial": [{"density": "1 + a*cos(x/2)", "drift": 0.5, "temperature": 2}],
    "grid": {"v_max": 9, "v_cells": 64},
    "particles": {"count": 40000},
    "time": {"step": 0.1, "end": 0.3},
    "output": {"field_interval": 0.2},
}
SHEATH = WAVE | {
    "domain": {"x": [0, 8], "cells": 16, "boundary": "open", "velocity_dimensions": 3},
    "wall": {"right": {"potential": -2}},
    "species": {"e": {"charge": -1, "boltzmann": True}, "high_charge": {"mass": 4}},
    "initial": [{"species": "e"}, {"species": "high_charge", "temperature": 2}],
}


def exported(case, overrides=UNITS):
    path = export(kinsim.run(case, "run.h5", overrides))
    errors, warnings = check_h5.check_file(str(path))
    assert (errors, warnings) == (0, 1)  # It recommends an author, whom a result does not name.
    return openpmd_api.Series(str(path), openpmd_api.Access.read_only)


def in_si(series, name, step=0):
    """A mesh's values, and the coordinates along each of its axes."""
    mesh = series.iterations[step].meshes[name]
    [(_, component)] = mesh.items()
    values = component.load_chunk()
    series.flush()
    axes = zip(
        mesh.grid_global_offset, mesh.grid_spacing, component.position, values.shape, strict=True
    )
    grid = [(low + step * (np.arange(n) + at)) * mesh.grid_unit_SI for low, step, at, n in axes]
    return values * component.unit_SI, *grid


def assert_close(values, exact, share):
    np.testing.assert_allclose(values, exact, atol=share * np.abs(exact).max(), rtol=0)


@pytest.mark.parametrize("solver", ["fluid", "grid", "particles"])
def test_a_wave_obeys_physics_in_si(solver):
    series = exported(WAVE | {"solver": f"plasma-{solver}"})
    assert list(series.iterations) == [0, 2, 3]
    last = series.iterations[3]
    assert last.time * last.time_unit_SI == pytest.approx(0.3 / FREQUENCY, rel=1e-3)
    assert last.dt == 0.1

    field, x = in_si(series, "E")
    assert_close(x, DEBYE * np.pi * (-1 + (np.arange(64) + 0.5) / 16), 1e-3)
    k, charge = 0.5 / DEBYE, 0.05 * DENSITY * CHARGE
    assert_close(field, charge / (EPSILON * k) * np.sin(k * x), 0.01)
    assert_close(in_si(series, "potential")[0], charge / (EPSILON * k**2) * np.cos(k * x), 0.01)
    assert_close(in_si(series, "charge_density")[0], charge * np.cos(k * x), 0.02)
    assert_close(in_si(series, "density")[0], DENSITY * (1 + 0.05 * np.cos(k * x)), 1e-3)
    speed = np.sqrt(CHARGE * VOLTS / MASS)
    assert in_si(series, "velocity")[0].mean() == pytest.approx(0.5 * speed, rel=1e-3)
    assert in_si(series, "temperature")[0].mean() == pytest.approx(2 * KELVIN, rel=1e-3)
    if solver != "fluid":
        f, _, v = in_si(series, "distribution")
        maxwellian = np.exp(-((v / speed - 0.5) ** 2) / 4) / (np.sqrt(4 * np.pi) * speed)
        assert_close(f.mean(axis=0), DENSITY * maxwellian, 0.01)


def test_each_mesh_has_its_dimension():
    meshes = exported(WAVE | {"solver": "plasma-grid"}).iterations[0].meshes
    metre, kilogram, second, ampere, kelvin = np.eye(7)[:5]
    volt = kilogram + 2 * metre - 2 * second - (ampere + second)
    expected = {
        "E": volt - metre,
        "potential": volt,
        "charge_density": ampere + second - 3 * metre,
        "density": -3 * metre,
        "velocity": metre - second,
        "temperature": kelvin,
        "distribution": -3 * metre - (metre - second),
    }
    found = {name: list(mesh.unit_dimension) for name, mesh in meshes.items()}
    assert found == {name: powers.tolist() for name, powers in expected.items()}


def test_species_between_walls_in_units_of_a_proton():
    series = exported(SHEATH | {"solver": "plasma-particles"}, UNITS | {"units.mass": 1836})
    potential, _ = in_si(series, "potential")
    assert -2 * VOLTS < potential[-1] < -VOLTS
    assert_close(in_si(series, "e_density")[0], DENSITY * np.exp(potential / VOLTS), 0.02)
    assert in_si(series, "high_charge_density")[0].mean() == pytest.approx(DENSITY, rel=1e-6)
    assert in_si(series, "high_charge_temperature_y")[0].mean() == pytest.approx(
        2 * KELVIN, rel=0.01
    )
    f, _, v = in_si(series, "high_charge_distribution")
    energy = 4 * 1836 * MASS * np.average(v**2, weights=f.sum(axis=0))
    assert energy == pytest.approx(2 * VOLTS * CHARGE, rel=0.01, abs=0)


@pytest.mark.parametrize("rule", [{"order": 1}, {"method": "sampling", "samples": 16}])
def test_an_uncertain_result_has_means_and_deviations(rule):
    law = {"parameters.a": {"uniform": [0, 0.1]}, "uncertainty": rule}
    series = exported(WAVE, UNITS | law)
    # The field is linear in the amplitude, and the runs have equal weights in both rules.
    amplitudes, (mean, x) = kinsim.load("run.h5")["nodes/parameters/a"], in_si(series, "E")
    shape = 2 * DEBYE * DENSITY * CHARGE / EPSILON * np.sin(0.5 * x / DEBYE)
    assert_close(mean, amplitudes.mean() * shape, 0.01)
    assert_close(in_si(series, "E_std")[0], amplitudes.std() * np.abs(shape), 0.01)


def test_a_reference_keeps_its_own_cells():
    series = exported(WAVE, UNITS | {"reference": {"domain": {"cells": 128}}})
    (coarse, x), (fine, fine_x) = in_si(series, "E", 3), in_si(series, "reference_E", 3)
    assert len(fine) == 128
    assert_close(np.interp(x, fine_x, fine), coarse, 0.005)


def test_units_change_no_number_and_block_no_resume():
    plain = kinsim.run(WAVE, "plain.h5", {"time.end": 0.6})
    kinsim.run(WAVE, "run.h5")
    assert kinsim.run(WAVE, "run.h5", UNITS, resume=True).case["units"]["temperature"] == VOLTS
    changed = UNITS | {"units.temperature": 1, "time.end": 0.6}
    assert_same_bits(kinsim.run(WAVE, "run.h5", changed, resume=True), plain)


def test_a_released_result_takes_its_units_from_the_command_line():
    stored = next((ROOT / "tests" / "stored" / "format-1").glob("*plasma-grid*.h5"))
    with pytest.raises(kinsim.CaseError, match=r"units: is missing.*--set units.density"):
        export(kinsim.load(stored), Path("out.h5"))
    units = ["--set", "units.density=1e18", "--set", "units.temperature=10"]
    assert command("export", stored, "-o", "out.h5", *units).returncode == 0
    assert check_h5.check_file("out.h5")[0] == 0


def test_an_export_replaces_an_export_but_never_a_result():
    result = kinsim.run(WAVE, "run.h5", UNITS)
    assert export(result) == export(result) == Path("run-openpmd.h5")
    for output, units, message in [
        ("run.h5", {}, "would be lost"),
        ("run.vtu", {}, "a plasma goes to .h5"),
        ("out.h5", {"time.end": 1}, "time.end: an export can set only"),
        ("out.h5", {"units.density": -1}, "units.density: is .* above 0"),
    ]:
        with pytest.raises(kinsim.CaseError, match=message):
            export(result, Path(output), units)
    assert_same_bits(kinsim.load("run.h5"), result)
    assert not Path("out.h5").exists()
