import numpy as np
import pytest

from kinsim.solvers.plasma.particles.folding import orientation, unfolded_positions
from kinsim.solvers.plasma.particles.push import push
from particle_runs import NO_FIELD, SHAPES, WALLS, axis, build
from support import marched

SOD = {"density": "where(x < 0.5, 1, 0.125)", "temperature": "where(x < 0.5, 1, 0.8)"}
UNIT = {"x": [0, 1], "cells": 100, "boundary": "reflecting"}


@pytest.mark.parametrize("shape", SHAPES)
def test_sod_field_at_the_walls(shape):
    settings = {"particles.shape": shape, "field.background": 1}
    solver = build([SOD], 90_000, 0.01, 0.01, settings, domain=UNIT)
    solver.start()
    x, force = axis(solver, "x"), solver.field.force
    exact = 7 / 64 - 0.875 * np.maximum(x - 0.5, 0)
    assert solver.fields()["electric_field"] == pytest.approx(exact, abs=1e-3)
    tolerance = 3e-3 if shape == "nearest" else 1e-4  # half a cell of the periodic part
    assert [force[0, 0], force[-1, 0]] == pytest.approx([7 / 64, -21 / 64], abs=tolerance)


@pytest.mark.parametrize("walls", [False, True])
def test_unfolded_particles_move_in_straight_lines(walls):
    random = np.random.default_rng(0)
    x0, v0 = random.uniform(0, 7, 203), random.normal(0, 12, 203)
    x, v, images = x0.copy(), v0.copy(), np.zeros(203)
    for _ in range(5):
        push(x, v, np.zeros((8, 2)), drift=1.0, walls=walls, images=images)
    assert np.all((x >= 0) & (x <= 7))
    assert unfolded_positions(x, images, 7, walls) == pytest.approx(x0 + 5 * v0, abs=1e-11)
    assert np.array_equal(orientation(images, walls) * v, v0)


@pytest.mark.parametrize("shape", SHAPES)
def test_walls_hold_half_of_a_symmetric_periodic_plasma(shape):
    """The mode cos(2 k x) has no mean field between the walls, so their potentials agree."""
    wave = {"density": "1 + 0.3*cos(2*k*x)", "drift": "0.2*sin(2*k*x)"}
    settings = {"particles.shape": shape, "external.field": "0.1*sin(2*k*x)*cos(t)"}
    # The two sample differently, which the nearest shape feels most.
    count, tolerance = (2**20, 2e-3) if shape == "nearest" else (2**18, 1e-4)
    whole = build([wave], count, 0.1, 3, settings, k=0.25)
    half = build(
        [wave], count // 2, 0.1, 3, settings, k=0.25, domain=UNIT | {"x": [0, "pi/k"], "cells": 32}
    )
    a, b = marched(whole), marched(half)
    assert 2 * b["electric_energy"] == pytest.approx(a["electric_energy"], abs=tolerance)
    for name in ("density", "velocity", "temperature", "electric_field"):
        assert half.fields()[name] == pytest.approx(whole.fields()[name][:32], abs=0.02)


@pytest.mark.parametrize("frequency", [0, 1e-9])
def test_a_beam_comes_back_from_the_wall(frequency):
    beam = {"density": "where(abs(x - 0.7) < 0.1, 1, 0)", "drift": 1, "temperature": 1e-12}
    settings = NO_FIELD | {"collisions.frequency": frequency}
    solver = build([beam], 4001, 0.05, 0.55, settings, domain=UNIT)
    series, fields, x, v = marched(solver), solver.fields(), axis(solver, "x"), axis(solver, "v")
    assert series["momentum"] == pytest.approx(np.clip(0.6 - 2 * series["t"], -0.2, 0.2), abs=2e-4)
    assert np.average(x, weights=fields["density"]) == pytest.approx(0.75, abs=1e-4)
    assert fields["velocity"][70:80] == pytest.approx(-1, abs=1e-5)
    assert not fields["distribution"][:, v > 0].any()


@pytest.mark.parametrize("shape", SHAPES)
def test_a_charged_plasma_between_walls_keeps_its_energy(shape):
    entry = {"density": "1 + x", "temperature": 0.05}
    settings = {"particles.shape": shape, "field.background": 0.5, "external.field": 0.3}
    solver = build([entry], 2**16, 0.01, 2, settings, domain=UNIT)
    solver.start()
    x = axis(solver, "x")
    before = solver.fields()["density"] @ x / 100
    series = marched(solver)
    work = 0.3 * (solver.fields()["density"] @ x / 100 - before)
    gain = series["total_energy"][-1] - series["total_energy"][0]
    assert np.ptp(series["kinetic_energy"]) > 0.02
    assert gain == pytest.approx(work, abs=2e-4)


@pytest.mark.parametrize("dimensions", [1, 3])
def test_snapshots_between_walls_agree_with_the_series(dimensions):
    settings = WALLS | {"domain.velocity_dimensions": dimensions}
    solver = build([{"density": "1 + 0.3*cos(k*x/2)", "drift": 0.5}], 5003, 0.1, 1, settings)
    series, fields, dx = marched(solver), solver.fields(), solver.case.domain.dx
    n, u, temperature = (fields[name] for name in ("density", "velocity", "temperature"))
    assert dx * n.sum() == pytest.approx(series["mass"][-1], rel=1e-12)
    energy = dx * n @ (u**2 + dimensions * temperature) / 2
    assert energy == pytest.approx(series["kinetic_energy"][-1], rel=1e-12)
    v = axis(solver, "v")
    momentum = dx * (v[1] - v[0]) * (fields["distribution"] @ v).sum()
    assert momentum == pytest.approx(series["momentum"][-1], abs=0.02)
