import numpy as np
import pytest
from scipy import stats

from kinsim.numerics.random import stream_key
from kinsim.solvers.plasma.particles.collisions.bgk import complete_rule, selection_rule
from kinsim.solvers.plasma.particles.collisions.draws import PER_LOT, draw
from kinsim.solvers.plasma.particles.collisions.replacement import replace
from kinsim.solvers.plasma.particles.collisions.sums import kick_and_sum
from kinsim.solvers.plasma.particles.push import ABSENT
from kinsim.solvers.plasma.particles.transfers import CHUNK
from particle_runs import NO_FIELD, WALLS, axis, build, peak_rate, warned
from support import marched

BEAMS = [{"density": 0.5, "drift": u, "temperature": 0.25} for u in (-1.5, 1.5)]
WAVE = {"density": "1 + 0.3*cos(k*x)", "drift": 0.5}


def colliding(frequency, dimensions=1):
    return {"collisions.frequency": frequency, "domain.velocity_dimensions": dimensions}


def counter(step=0, first=0, period=2**40):
    return stream_key(0, 3, step), first, period


def draws(step, count=2**19):
    lots, normals, speeds = (np.empty(count, kind) for kind in (np.int32, np.float32, np.float32))
    draw((lots, normals, speeds), counter(step), 0, True)
    return np.array([PER_LOT * lots, normals, speeds])


def test_draws_have_their_laws_and_no_correlation():
    now, later = draws(0), draws(1)
    for values, law in zip(now, ("uniform", "norm", "rayleigh"), strict=True):
        assert stats.kstest(values, law).pvalue > 1e-3
    rows = np.vstack([now, later, np.roll(now, 1, axis=1), np.roll(now, CHUNK, axis=1)])
    assert np.corrcoef(rows) == pytest.approx(np.eye(12), abs=0.01)


@pytest.mark.parametrize("highest", [0.0, 0.05, 0.39, 0.41, 1.0])
def test_few_and_many_colliders_are_those_that_the_draws_pick(highest):
    count, cells, random = 20_011, 7, np.random.default_rng(0)
    x, (v, w) = cells * random.random(count), random.random((2, count))
    rule, cell = random.random((cells + 1, 4)), x.astype(int)
    rule[:, 0] *= highest / rule[:, 0].max()
    uniform, xi, eta = draws(0, count)
    hit = rule[cell, 0] + uniform >= 1
    terms = 1, v, v**2 + w**2, xi, xi**2 + eta**2
    sums, _ = kick_and_sum((x, v, w), np.zeros((cells + 1, 2)), 0, 0, rule, counter())
    for found, term in zip(sums.T, terms, strict=False):
        assert found == pytest.approx(np.bincount(cell, hit * term, cells + 1), abs=1e-9)
    fresh = rule[cell, 2] + rule[cell, 3] * xi, rule[cell, 3] * eta
    expected = np.where(hit, fresh, (v, w))
    replace((x, v, w), rule, counter())
    assert np.array([v, w]) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("frequency", [0.01, 1, 1e9])
@pytest.mark.parametrize("count", [3, 150, 20_011])
def test_collisions_conserve_to_rounding(count, frequency, dimensions):
    series = marched(build([WAVE], count, 0.1, 5, NO_FIELD | colliding(frequency, dimensions)))
    for name in ("mass", "momentum", "kinetic_energy"):
        assert series[name] == pytest.approx(series[name][0], rel=1e-13, abs=0)


@pytest.mark.parametrize("dimensions", [1, 3])
def test_each_snapshot_has_relaxed_for_its_own_time(dimensions):
    """Steps are long, so half of one too many or too few would show. Rings of 4 share draws."""
    solver = build(BEAMS, 4 * 2**19, 0.5, 2, NO_FIELD | colliding(1, dimensions))
    v, temperature = axis(solver, "v"), 0.25 + 2.25 / dimensions
    first = stats.norm.pdf(v, [[-1.5], [1.5]], 0.5).mean(axis=0)
    last = stats.norm.pdf(v, 0, np.sqrt(temperature))
    solver.start()
    for step in range(5):
        fields = solver.fields()
        exact = last + np.exp(-0.5 * step) * (first - last)
        assert fields["distribution"].mean(axis=0) == pytest.approx(exact, abs=4e-3)
        assert fields["temperature"].mean() == pytest.approx(temperature, rel=2e-3)
        solver.advance(step)


@pytest.mark.parametrize("colliders_a_cell", [1, 3, 10, 30, 100])
def test_few_colliders_relax_at_the_true_rate(colliders_a_cell):
    """Uncorrected, 10, 30 and 100 colliders lose 0.72, 0.90 and 0.97 of the third moment due."""
    each, share, random = 10 * colliders_a_cell, 0.1, np.random.default_rng(0)
    cells = 3_000_000 // each
    x = np.repeat(np.arange(cells) + 0.5, each)
    v = (random.random(x.size) < 0.2) - 0.2
    before, phase, key = np.mean(v**3), (x, v, ABSENT), counter()
    rule = selection_rule(np.full(cells + 1, float(each)), -np.log1p(-share), 1)
    complete_rule(rule, kick_and_sum(phase, np.zeros((cells + 1, 2)), 0, 0, rule, key)[0])
    replace(phase, rule, key)
    tolerance = 0.1 if colliders_a_cell == 1 else 0.025  # ten in a cell are no Poisson sample
    assert 1 - np.mean(v**3) / before == pytest.approx(share, rel=tolerance)


def test_separate_sets_of_particles_collide_as_one():
    random, field = np.random.default_rng(0), np.zeros((6, 2))
    whole = random.uniform(0, 5, 1000), random.normal(size=1000), random.rayleigh(size=1000)
    parts = {i: tuple(a[i : i + 601].copy() for a in whole) for i in (0, 601)}
    for sets in ({0: whole}, parts):
        rule = selection_rule(np.full(6, 200.0), 0.5, 3)
        sums = sum(
            kick_and_sum(p, field, 0, 0, rule, counter(0, i, 333))[0] for i, p in sets.items()
        )
        complete_rule(rule, sums)
        for i, phase in sets.items():
            replace(phase, rule, counter(0, i, 333))
    assert np.hstack(list(parts.values())) == pytest.approx(np.array(whole), abs=1e-12)


def test_rare_collisions_leave_the_collisionless_run():
    settings = {"external.field": "0.1*sin(k*x - t)", "domain.velocity_dimensions": 3}
    free, rare = (
        marched(build([WAVE], 5003, 0.1, 2, settings | {"collisions.frequency": frequency}))
        for frequency in (0, 1e-30)
    )
    for name, values in free.items():
        assert rare[name] == pytest.approx(values, rel=1e-11)


@pytest.mark.parametrize("loading", ["quiet", "random"])
@pytest.mark.parametrize(
    "entry",
    [
        {"temperature": "1 + 0.5*cos(k*x)"},
        {"distribution": "exp(-v^2/(2 + cos(k*x))) / sqrt(pi*(2 + cos(k*x)))"},
    ],
)
def test_transverse_velocities_have_the_local_temperature(entry, loading):
    solver = build([entry], 2**19, 0.1, 1, colliding(0, 3) | {"particles.loading": loading})
    solver.start()
    tolerance = 3e-3 if loading == "quiet" else 0.03
    exact = 1 + 0.5 * np.cos(axis(solver, "x") / 2)
    assert solver.fields()["temperature"] == pytest.approx(exact, rel=tolerance)
    assert solver.series()["kinetic_energy"] == pytest.approx(6 * np.pi, rel=tolerance / 10)


@pytest.mark.parametrize(("dimensions", "index"), [(1, 3), (3, 5 / 3)])
def test_the_fluid_limit_has_the_adiabatic_speed_of_sound(dimensions, index):
    wave = {"density": "1 + 0.05*cos(k*x)", "temperature": f"(1 + 0.05*cos(k*x))^{index - 1}"}
    quarter = np.pi / np.sqrt(index)
    solver = build([wave], 2**18, quarter / 25, quarter, NO_FIELD | colliding(1000, dimensions))
    marched(solver)
    x, fields = axis(solver, "x"), solver.fields()
    assert 2 * np.mean(fields["density"] * np.cos(x / 2)) == pytest.approx(0, abs=0.005)
    speed = 2 * np.mean(fields["velocity"] * np.sin(x / 2))
    assert speed == pytest.approx(0.05 * np.sqrt(index), rel=0.08)


def test_splitting_errs_as_the_grids_second_order_splitting_does():
    """Steps are long, so that their error stands above the noise."""
    wave, settings = {"density": "1 + 0.5*cos(k*x)"}, NO_FIELD | colliding(1)

    def amplitude(step, **tables):
        solver = build([wave], 2**22, step, 4, settings, **tables)
        marched(solver)
        return 2 * np.mean(solver.fields()["density"] * np.cos(axis(solver, "x") / 2))

    grid = {"solver": "plasma-grid", "grid": {"v_max": 8, "v_cells": 64}}
    exact, errors = amplitude(0.05, **grid), {}
    for step in (2, 1, 0.5):
        errors[step] = amplitude(step, **grid) - exact
        assert amplitude(step) - exact == pytest.approx(errors[step], abs=6e-4)
    assert np.log2(errors[1] / errors[0.5]) == pytest.approx(2, abs=0.2)


def test_collisions_weaken_landau_damping():
    law = {"k": 0.5, "alpha": {"uniform": [0.05, 0.15]}}
    settings = colliding(1) | {"uncertainty.order": 1}
    wave = {"density": "1 + alpha*cos(k*x)"}
    series = marched(build([wave], 2**20, 0.1, 15.5, settings, parameters=law))
    assert peak_rate(series, 4, 15) == pytest.approx(-0.0732, rel=0.04)


@pytest.mark.parametrize("count", [2**17, 130_003])
def test_a_quiet_start_stays_quiet_in_the_longest_wave(count):
    """Independent draws would leave an amplitude near √(2 / count) = 4e-3."""
    solver = build([{"density": 1}], count, 0.1, 5, colliding(1))
    marched(solver)
    assert 2 * abs(np.fft.rfft(solver.fields()["density"])[1]) / 64 < 5e-4


@pytest.mark.parametrize(
    ("count", "frequency", "keys"), [(60_000, 1, ["particles.count"]), (70_000, 1, []), (99, 0, [])]
)
def test_few_colliders_are_warned_of(count, frequency, keys):
    assert warned(build([WAVE], count, 0.1, 1, WALLS | colliding(frequency))) == keys
