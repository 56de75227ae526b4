import math

import numpy as np
import pytest
from scipy.stats import kstest

import kinsim
from isotropic_landau import temperatures
from kinsim.solvers.plasma.particles.collisions.landau_pairs import Room, line_up
from kinsim.solvers.plasma.particles.phase import Particles
from particle_runs import NO_FIELD, WALLS, build, warned
from plasma_cases import plasma_document
from support import assert_same_bits, marched

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
COULOMB = {"domain.velocity_dimensions": 3, "domain.cells": 8}
COULOMB |= {"collisions.operator": "landau", "collisions.frequency": 1}
UNIFORM = COULOMB | NO_FIELD
PAIR = {"e": {"charge": -1}, "i": {"mass": 10}}
PANCAKE = {"temperature": [0.5, 2, 2]}


def pair(electrons, ions, counts, step, end, settings=None):
    entries = [{"species": "e"} | electrons, {"species": "i"} | ions]
    own = {f"species.{name}.count": count for name, count in zip("ei", counts, strict=True)}
    return build(entries, 1, step, end, UNIFORM | own | (settings or {}), species=PAIR)


def velocities(gas):
    own = gas.leapfrog.particles
    return np.array([own.v, own.w, own.z])


def heat(gas):
    return gas.species.mass * velocities(gas).var(axis=1)


def history(solver, look):
    """`look` at each gas, by step and gas."""
    solver.start()
    rows = [[look(gas) for gas in solver.gases]]
    for step in range(solver.case.time.steps):
        solver.advance(step)
        rows.append([look(gas) for gas in solver.gases])
    return np.array(rows)


@pytest.mark.slow
def test_anisotropy_begins_to_fade_at_the_textbook_rate():
    along = history(build([PANCAKE], 2**23, 0.01, 0.04, UNIFORM), heat)[:, 0, 0]
    assert (along[-1] - along[0]) / 0.04 / (2 * 1.5) == pytest.approx(0.055639, rel=0.03)


@pytest.mark.parametrize("cells", [4, 6000])
def test_the_parallel_temperature_follows_its_curve_even_with_ten_in_a_cell(cells):
    solver = build([PANCAKE], 60_000, 0.1, 10, UNIFORM | {"domain.cells": cells})
    along = history(solver, heat)[[10, 20, 50, 100], 0, 0]
    assert along == pytest.approx([0.645, 0.756, 0.993, 1.220], rel=0.03)


def test_the_reference_begins_at_the_textbook_rate():
    electrons, _ = temperatures([1, 10], [2, 1], [0, 1e-3])
    assert -np.diff(electrons) / 1e-3 == pytest.approx(0.017479, rel=0.005)


@pytest.mark.parametrize("counts", [(30_000, 30_000), (70_000, 25_000), (25_000, 70_000)])
def test_electrons_warm_ions_as_on_a_grid_of_speeds(counts):
    """For long enough that the noise is under 1% of the change."""
    solver = pair({"temperature": 5}, {}, counts, 0.4, 60)
    marched(solver)
    expected = temperatures([1, 10], [5, 1], [0, 60])[:, 1] - [5, 1]
    found = np.mean([heat(gas) for gas in solver.gases], axis=1) - [5, 1]
    assert found == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("counts", [(200_000, 100_000), (200_000, 5000), (50_000, 300_000)])
def test_a_beam_slows_by_chandrasekhars_friction(counts):
    """Of charge −1 on ions of charge 2 and density ½, along z."""
    beam, ions = {"drift": [0, 0, 3], "temperature": 0.5}, {"density": 0.5, "temperature": 5}
    solver = pair(beam, ions, counts, 0.01, 0.1, {"species.i.charge": 2})
    drift = history(solver, lambda gas: velocities(gas)[2].mean())
    s = 3 / math.sqrt(2 * (0.5 + 5 / 10))
    force = 2**2 * 0.5 * 1.1 * (math.erf(s) - 2 * s * math.exp(-s * s) / math.sqrt(math.pi)) / 3**2
    assert (drift[-1] - drift[0]) / 0.1 == pytest.approx([-force, force / 5], rel=0.03)


@pytest.mark.parametrize("frequency", [1, 1e9])
@pytest.mark.parametrize("counts", [(3000, 3000), (5001, 700), (9, 30)])
def test_momentum_and_energy_are_kept(counts, frequency):
    lumpy = {"density": "1 + 0.9*cos(k*x)", "drift": [1, -2, 0.5]}
    solver = pair(lumpy, PANCAKE, counts, 0.1, 2, {"collisions.frequency": frequency})

    def totals(gas):
        v = velocities(gas)
        return gas.weight * gas.species.mass * np.append(v.sum(axis=1), (v**2).sum())

    found = history(solver, totals)
    assert np.ptp(found[:, 0], axis=0).min() > 1e-3
    assert np.ptp(found.sum(axis=1), axis=0).max() < 1e-10
    assert solver.series()["kinetic_energy"] == pytest.approx(found[-1, :, 3].sum() / 2, rel=1e-12)


def test_maxwellians_of_one_temperature_stay_so():
    solver = pair({}, {}, (40_000, 15_000), 0.1, 5, {"collisions.frequency": 2})
    marched(solver)
    for gas in solver.gases:
        for along in velocities(gas) * math.sqrt(gas.species.mass):
            assert kstest(along, "norm").pvalue > 1e-3


def test_entropy_rises_to_that_of_a_maxwellian():
    def entropy(gas):
        counts = np.histogramdd(velocities(gas).T, 16, [(-6, 6)] * 3)[0]
        shares = counts[counts > 0] / counts.sum()
        return -(shares * np.log(shares / 0.75**3)).sum()

    beams = [{"density": 0.5, "drift": drift, "temperature": 0.25} for drift in (-1.5, 1.5)]
    found = history(build(beams, 30_000, 0.2, 20, UNIFORM), entropy)[:, 0]
    assert (np.diff(found[:31:5]) > 0).all()
    # The bins add a twelfth of their width squared to the temperature, which is 1.
    assert found[-1] == pytest.approx(1.5 * math.log(math.tau * math.e * (1 + 0.75**2 / 12)), 0.005)


def test_a_neutral_species_is_left_alone():
    solver = pair(PANCAKE, PANCAKE, (500, 500), 0.1, 1, {"species.i.charge": 0})
    electrons, neutrals = np.ptp(history(solver, heat), axis=0)
    assert neutrals.max() == 0 < electrons.min()


def test_every_order_of_a_cell_is_equally_likely():
    x = np.tile(np.arange(6000) + 0.5, 3)
    queues = line_up(Particles(x, x, x, x, x), 6000, np.int64(1), Room())
    assert (queues.velocities == np.repeat(np.arange(6000) + 0.5, 9)).all()
    counts = np.unique(queues.order.reshape(-1, 3), axis=0, return_counts=True)[1]
    assert counts == pytest.approx([1000] * 6, rel=0.1)


@pytest.mark.parametrize(
    ("count", "step", "keys"),
    [(4000, 0.1, []), (40, 0.1, ["particles.count"]), (4000, 0.5, ["time.step"])],
)
def test_few_particles_and_a_long_step_are_warned_of(count, step, keys):
    assert warned(build([{}], count, step, 1, UNIFORM)) == keys


def test_the_warning_of_the_step_counts_all_axes_and_names_the_species():
    assert not warned(build([{"temperature": [0.01, 2, 2]}], 4000, 0.1, 1, UNIFORM))
    (warning,) = pair({}, {"temperature": 0.1}, (400, 400), 0.1, 1).warnings()
    assert "Coulomb collisions of i," in warning


INFLOW = {"domain.boundary": "open", "inflow": [{"species": "i", "wall": "left", "drift": 1}]}
LAW = {"parameters.nu": {"uniform": [0.5, 1]}, "collisions.frequency": "nu", "uncertainty.order": 1}


@pytest.mark.parametrize(
    "settings",
    [{}, WALLS | {"external.magnetic": [1, 0, 1]}, INFLOW, LAW, LAW | {"uncertainty.nodes": 3}],
)
def test_resume_and_threads_keep_the_bits(settings):
    entries = {"species": "e", "density": "1 + 0.1*cos(k*x)"}, {"species": "i"} | PANCAKE
    case = plasma_document(*entries, time={"step": 0.1, "end": 0.6}, species=PAIR)
    settings = COULOMB | {"species.e.count": 40_001, "species.i.count": 3000} | settings
    whole = kinsim.run(case, "whole.h5", settings, threads=1)
    kinsim.run(case, "parts.h5", settings | {"time.end": 0.3}, threads=2)
    parts = kinsim.run(case, "parts.h5", settings, resume=True, threads=2)
    assert_same_bits(whole, parts)
