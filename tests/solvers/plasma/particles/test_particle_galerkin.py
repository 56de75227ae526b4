import h5py
import numpy as np
import pytest

import kinsim
from kinsim.runner.machine import available_cores, using_threads
from kinsim.solvers.plasma.particles.staged import Staged
from particle_runs import NO_FIELD, WALLS, axis, build, peak_rate, warned
from plasma_cases import plasma_document
from support import marched

LAW = {"k": 0.5, "heat": {"uniform": [0.8, 1.2]}}
BLOB = {"density": "exp(-(x - 6)^2) / sqrt(pi)", "temperature": "heat"}
WAVE = {"density": "1 + 0.2*heat*cos(k*x)", "temperature": "heat"}
SAVE = {"particles.save_coefficients": True}
COLLIDING = {"collisions.frequency": 2, "domain.velocity_dimensions": 3}


def uncertain(entry, settings, order=2, nodes=None, count=5003, end=1):
    chaos = {"order": order, "nodes": nodes or order + 1}
    return build([entry], count, 0.1, end, settings, parameters=LAW, uncertainty=chaos)


@pytest.mark.parametrize("settings", [{}, WALLS, WALLS | COLLIDING])
def test_projecting_from_as_many_nodes_as_modes_is_collocation(settings):
    nodal, projected = (uncertain(WAVE, settings | SAVE) for _ in range(2))
    projected.projects = True
    for member in projected.members:
        member.gases[0].scheme = Staged
    a, b = (marched(s) | s.fields() | s.final_fields() for s in (nodal, projected))
    for name in a:
        if not name.startswith("sobol"):
            assert b[name] == pytest.approx(a[name], abs=1e-10), name


@pytest.mark.parametrize("settings", [{}, WALLS, WALLS | COLLIDING])
def test_projected_particles_are_polynomials(settings):
    solver = uncertain(WAVE, settings, order=1, nodes=3, end=3)
    marched(solver)
    nodes = [member.gases[0].leapfrog.particles for member in solver.members]
    x, v, images = (np.array([getattr(p, name) for p in nodes]) for name in ("x", "v", "images"))
    assert (np.ptp(images, axis=0) > 0).any()
    odd = (images % 2 == 1) & bool(settings)
    for unfolded in (64 * images + np.where(odd, 64 - x, x), np.where(odd, -v, v)):
        assert np.diff(unfolded, 2, axis=0) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("extra_nodes", [0, 3])
def test_spectral_convergence(extra_nodes):
    def final_energy(order, nodes):
        solver = uncertain(BLOB, {"domain.cells": 100}, order, nodes, count=100_000)
        return solver.chaos, marched(solver)["nodes/kinetic_energy"][-1]

    finest, exact = final_energy(20, 21)
    fine = finest.rule
    errors = {}
    for order in (1, 2, 3, 4, 8):
        chaos, energy = final_energy(order, order + 1 + extra_nodes)
        difference = chaos.at_nodes_of(fine, energy) - exact
        errors[order] = np.sqrt(fine.weights @ difference**2 / (fine.weights @ exact**2))
    assert all(errors[order + 1] < errors[order] / 10 for order in (1, 2, 3))
    assert errors[4] < 5e-8
    assert errors[8] < 1e-9


@pytest.mark.parametrize(
    ("alpha", "cells", "windows"),
    [
        ([0.05, 0.15], 64, {(4, 15): (-0.1757, 0.02)}),
        ([0.4, 0.6], 100, {(0, 10, 2): (-0.2959, 0.01), (20, 40): (0.0751, 0.03)}),
    ],
)
def test_landau_damping_of_an_uncertain_wave(alpha, cells, windows):
    law, end = {"k": 0.5, "alpha": {"uniform": alpha}}, max(w[1] for w in windows) + 0.5
    wave = {"density": "1 + alpha*cos(k*x)"}
    series = marched(build([wave], 2**17, 0.1, end, {"domain.cells": cells}, parameters=law))
    for window, (rate, tolerance) in windows.items():
        assert peak_rate(series, *window) == pytest.approx(rate, rel=tolerance)


@pytest.mark.parametrize("nodes", [2, 4])
@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
def test_saved_coefficients_are_those_of_a_uniform_acceleration(tmp_path, boundary, nodes):
    """Between walls there is no force, and the particles bounce several times."""
    force = 0.5 * (boundary == "periodic")
    document = plasma_document(
        {"drift": "speed", "temperature": 1e-24},
        parameters={"speed": {"normal": [3, 0.5]}},
        domain={"x": [1, 2], "cells": 8, "boundary": boundary},
        time={"step": 0.1, "end": 2},
        particles={"count": 100, "save_coefficients": True},
        uncertainty={"order": 1, "nodes": nodes},
        field={"enabled": False},
        external={"field": force},
        grid={"v_max": 8, "v_cells": 16},
    )
    kinsim.run(document, output=tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as result:
        x, v = (result[f"fields/{name}_coefficients"][:] for name in ("position", "velocity"))
    assert v == pytest.approx(np.tile([3 + 2 * force, 0.5], (100, 1)), abs=1e-9)
    assert x[:, 1] == pytest.approx(1, abs=1e-9)
    assert np.sort(x[:, 0]) == pytest.approx(7 + 2 * force + (np.arange(100) + 0.5) / 100, abs=0.01)


def test_saved_velocities_have_collided_until_the_end():
    beams = [{"density": "heat", "drift": u, "temperature": 1e-12} for u in (-1, 1)]
    settings = NO_FIELD | SAVE | {"collisions.frequency": 1, "uncertainty.order": 0}
    solver = build(beams, 2**17, 0.5, 1, settings, parameters=LAW)
    marched(solver)
    v = solver.final_fields()["velocity_coefficients"]
    assert np.mean(abs(abs(v) - 1) < 1e-5) == pytest.approx(np.exp(-1), abs=0.01)


@pytest.mark.parametrize(
    ("settings", "nodes"), [(COLLIDING, 2), (WALLS | SAVE, 2), (WALLS | COLLIDING | SAVE, 3)]
)
def test_threads_resuming_and_looking_change_no_bit(settings, nodes):
    straight, first, second = (uncertain(WAVE, settings, 1, nodes, 50_021) for _ in range(3))

    def bits(solver):
        reported = solver.series() | solver.fields() | solver.final_fields() | solver.state()
        return {name: np.asarray(value).tobytes() for name, value in reported.items()}

    with using_threads(1):
        marched(straight)
    with using_threads(min(available_cores(), 2)):
        first.start()
        for step in range(4):
            bits(first)
            first.advance(step)
        second.restore({name: array.copy() for name, array in first.state().items()}, 4)
        assert bits(second) == bits(first)
        for step in range(4, 10):
            second.advance(step)
    assert bits(second) == bits(straight)


def test_nodes_share_their_draws():
    """A uniform drift changes nothing in its own frame, if the particles stay in one cell."""
    settings = NO_FIELD | {"collisions.frequency": 5, "domain.x": [0, 1e12], "domain.cells": 4}
    solver = uncertain({"drift": "heat"}, settings | SAVE)
    marched(solver)
    v = solver.final_fields()["velocity_coefficients"]
    assert v[:, 1:] == pytest.approx(np.tile([0.4 / 12**0.5, 0], (5003, 1)), abs=1e-10)


def test_one_velocity_axis_holds_every_node():
    solver = uncertain({"temperature": "heat^8"}, {}, count=2**16)
    solver.start()
    v = axis(solver, "v")
    assert solver.fields()["distribution"].mean() * 128 * (v[1] - v[0]) == pytest.approx(1)


def test_nodal_particles_are_not_unfolded_unless_asked():
    solver = uncertain(WAVE, WALLS)
    solver.start()
    assert sum(array.nbytes for array in solver.state().values()) < 3 * 17 * 5003
    assert not solver.layout().final_fields


def test_warnings():
    assert warned(uncertain(WAVE, COLLIDING | SAVE, count=10**5)) == []
    assert warned(uncertain(WAVE, {}, nodes=5)) == []
    assert warned(uncertain(WAVE, COLLIDING, nodes=5, count=10**5)) == ["uncertainty.nodes"]
    assert warned(build([{"density": 1}], 99, 0.1, 1, SAVE)) == ["particles.save_coefficients"]
