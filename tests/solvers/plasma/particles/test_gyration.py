import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import curve_fit

import kinsim
from kinsim.runner.machine import available_cores
from particle_runs import NO_FIELD, WALLS, axis, build
from plasma_cases import plasma_document
from support import assert_same_bits, marched

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
OBLIQUE = [0.6, -0.8, 1.5]
VELOCITIES = ["velocity", "velocity_y", "velocity_z"]
OPEN = {"domain.boundary": "open", "inflow": [{"wall": "left", "drift": [1, 0.5, 0]}]}


def magnet(field):
    return {"domain.velocity_dimensions": 3, "external.magnetic": field}


def mean_velocity(solver, prefix=""):
    fields = solver.fields()
    weights = fields[f"{prefix}density"]
    return [np.average(fields[prefix + name], weights=weights) for name in VELOCITIES]


@pytest.mark.parametrize("frequency", [0, 1])
@pytest.mark.parametrize(("field", "step"), [(OBLIQUE, 1.5), (OBLIQUE, 1e-3), ([2, 0, 0], 0.1)])
def test_the_mean_velocity_obeys_lorentz_at_any_step(field, step, frequency):
    settings = magnet(field) | NO_FIELD | {"external.field": 0.3, "collisions.frequency": frequency}
    settings |= {"species": {"a": {"charge": -2, "mass": 3}}}
    solver = build([{"species": "a", "drift": [1, 2, -1]}], 1003, step, 6 * step, settings)
    solver.start()
    start = mean_velocity(solver, "a_")
    marched(solver)
    force = np.zeros((4, 4))
    force[:3, :3], force[0, 3] = np.cross(np.eye(3), field).T, 0.3
    exact = expm(-2 / 3 * 6 * step * force) @ [*start, 1]
    assert mean_velocity(solver, "a_") == pytest.approx(exact[:3], abs=1e-11)


def test_the_drift_is_e_cross_b():
    """A gas at rest is at twice the drift after half a turn."""
    settings = magnet([0, 1.2, 1.6]) | {"external.field": 0.1} | NO_FIELD
    solver = build([{"temperature": 0}], 640, np.pi / 4, np.pi / 2, settings)
    marched(solver)
    drift = np.cross([0.1, 0, 0], [0, 1.2, 1.6]) / 4
    assert mean_velocity(solver) == pytest.approx(2 * drift, abs=1e-12)


@pytest.mark.parametrize("walls", [{}, WALLS, OPEN, OPEN | {"wall.right.reflect": True}])
def test_the_field_does_no_work(walls):
    entry = {"drift": [1, 0, 1], "temperature": [1, 2, 3]}
    series = marched(build([entry], 2003, 0.2, 40, magnet(OBLIQUE) | NO_FIELD | walls))
    energy = series.get("energy_balance", series["kinetic_energy"])
    assert energy == pytest.approx(energy[0], rel=1e-12)


@pytest.mark.parametrize("walls", [WALLS, OPEN | {"wall.right.reflect": True}])
def test_fields_at_walls_are_those_of_the_step_on_record(walls):
    """With rare collisions the particles are stored on time, and otherwise ahead of it."""
    settings = magnet(OBLIQUE) | walls | {"field.background": 1}
    entry = {"drift": [1, 0, 1], "temperature": [1, 2, 3]}
    ahead, on_time = (
        build([entry], 5003, 0.2, 2, settings | {"collisions.frequency": nu}) for nu in (0, 1e-14)
    )
    a, b = (marched(solver) | solver.fields() for solver in (ahead, on_time))
    for name in ["kinetic_energy", "density", *VELOCITIES, "temperature_x", "temperature_y"]:
        assert a[name] == pytest.approx(b[name], abs=1e-9), name


def test_a_cold_plasma_rings_at_both_oblique_resonances():
    field, t = np.array([0.9, 0, 1.2]), 12
    entry = {"drift": ["1e-4*sin(k*x)", 0, 0], "temperature": 0}
    solver = build([entry], 4096, 0.02, t, magnet(field.tolist()))
    marched(solver)
    motion = np.zeros((4, 4))  # of v and the displacement along x
    motion[:3, :3], motion[0, 3], motion[3, 0] = np.cross(np.eye(3), field).T, -1, 1
    for name, amplitude in zip(VELOCITIES, expm(t * motion)[:3, 0], strict=True):
        exact = 1e-4 * amplitude * np.sin(axis(solver, "x") / 2)
        assert solver.fields()[name] == pytest.approx(exact, abs=3e-7), name


def test_a_beam_from_a_wall_turns_back_at_its_larmor_radius():
    beam = {"wall": "left", "drift": 2, "temperature": 0}
    domain = {"x": [0, 2], "cells": 64, "boundary": "open"}
    solver = build([], 2**14, 0.05, 3, magnet([0, 0, 2]) | NO_FIELD, domain=domain, inflow=[beam])
    marched(solver)
    fields, x = solver.fields(), axis(solver, "x")
    inner = (x > 0.1) & (x < 0.8)
    assert fields["density"][inner] == pytest.approx(2 / np.sqrt(1 - x[inner] ** 2), rel=0.01)
    assert fields["velocity_y"][inner] == pytest.approx(-2 * x[inner], abs=0.005)
    assert not fields["density"][x > 1.1].any()


@pytest.mark.parametrize("nodes", [6, 8])
def test_an_uncertain_field_dephases_the_gyration(nodes):
    laws = {"k": 0.5, "b": {"uniform": [-1, 1]}}
    tables = {"parameters": laws, "uncertainty": {"order": 5, "nodes": nodes}}
    solver = build([{"drift": [0, 0, 1]}], 2000, 0.1, 1, magnet([0, "b", 0]) | NO_FIELD, **tables)
    marched(solver)
    assert np.mean(solver.fields()["velocity_z"]) == pytest.approx(np.sin(1), abs=1e-3)


@pytest.mark.parametrize("settings", [{}, OPEN, {"collisions.frequency": 1}])
def test_threads_and_a_resume_change_no_bit(settings):
    probe = {"heat": {"of": "temperature_z", "by": "mean"}}
    tables = {"particles": {"count": 40_000}, "probe": probe}
    document = plasma_document({"temperature": [1, 2, 3]}, **tables)

    def run(output, end, **options):
        overrides = magnet(OBLIQUE) | settings | {"time.end": end}
        return kinsim.run(document, output=output, overrides=overrides, **options)

    whole = run("whole.h5", 0.6, threads=1)
    run("parts.h5", 0.3, threads=min(available_cores(), 2))
    assert_same_bits(whole, run("parts.h5", 0.6, resume=True))


def longest_wave(solver):
    """The Fourier coefficient of the field at each step."""
    solver.start()
    wave = [np.fft.rfft(solver.field.at_centres())[1]]
    for step in range(solver.case.time.steps):
        solver.advance(step)
        wave.append(np.fft.rfft(solver.field.at_centres())[1])
    return np.array(wave)


@pytest.mark.parametrize("field", [[0, 0, 1], [0, 0.6, -0.8]])
def test_both_bernstein_waves(field):
    wave = longest_wave(build([{"drift": "0.01*sin(k*x)"}], 2**16, 0.05, 40, magnet(field)))

    def two_waves(t, first, second, a, b):
        return a * np.sin(first * t) + b * np.sin(second * t)

    fitted = curve_fit(two_waves, np.linspace(0, 40, 801), wave.imag, [1.3, 2.05, 0.1, 0.1])[0]
    assert fitted[:2] == pytest.approx([1.311908, 2.063137], rel=0.002)


@pytest.mark.parametrize("field", [OBLIQUE, [1.6, 1.2, 0]])
def test_a_hot_wave_at_a_slant_follows_the_linear_volterra_equation(field):
    """A free ripple fades as exp(−k² σ²/2), where σ² is the variance of the displacement."""
    wave = longest_wave(build([{"density": "1 + 0.02*cos(k*x)"}], 2**17, 0.05, 10, magnet(field)))
    t, omega = np.linspace(0, 10, 1001), np.linalg.norm(field)
    along = (field[0] / omega) ** 2
    free = np.exp(-(along * t**2 + (1 - along) * 2 * (1 - np.cos(omega * t)) / omega**2) / 8)
    response = 0.01 * (along * t + (1 - along) * np.sin(omega * t) / omega) * free
    ripple = free.copy()
    for i in range(1, t.size):
        ripple[i] -= response[i:0:-1] @ ripple[:i] - response[i] * ripple[0] / 2
    assert wave / wave[0] == pytest.approx(ripple[::5], abs=1e-3)


def test_a_spike_of_the_quiet_start_is_not_taken_for_the_wave():
    measures = {name: {"of": name, "by": "max", "window": [1.5, 9]} for name in ("field_norm", "e")}
    overrides = magnet([0, 0.36, 0.48]) | {"parameters.k": 1, "particles.count": 2**16}
    overrides |= {"domain.cells": 32, "time.step": 0.1, "time.end": 9}
    overrides |= {"measure": {f"top_{name}": table for name, table in measures.items()}}
    overrides |= {"probe.e": {"of": "electric_field", "mode": 1}}
    result = kinsim.run(plasma_document({"density": "1 + 0.01*cos(k*x)"}), overrides=overrides)
    doubted = {text.partition(":")[0] for text in result.warnings}
    assert doubted & {"measure.top_field_norm", "measure.top_e"} == {"measure.top_field_norm"}
