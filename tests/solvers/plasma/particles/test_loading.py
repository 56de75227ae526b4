import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from scipy import special

from kinsim.kinetic.particles.loading import load_particles
from plasma_cases import initial_state

WAVY = {"density": "1 + 0.5*cos(2*pi*x)", "drift": "sin(2*pi*x)", "temperature": "1 + x"}
BEAM = {"density": "0.3*x", "drift": 6, "temperature": 0.01}
BAG = {"distribution": "where(abs(v - 2) < 1 + x/2, 1, 0)"}
STATES = {
    "maxwellian": [WAVY],
    "beams": [WAVY, BEAM, {"density": "where(x < 0.5, 0, 0.2)", "drift": -4}],
    "sod": [{"density": "where(x < 0.5, 1, 0.125)", "temperature": "where(x < 0.5, 1, 0.8)"}],
    "both kinds": [BAG, BEAM],
}


@pytest.mark.parametrize(("loading", "tolerance"), [("quiet", 2e-3), ("random", 4e-2)])
@pytest.mark.parametrize("name", STATES)
def test_each_eighth_of_the_box_has_the_moments_asked_for(name, loading, tolerance):
    state, count = initial_state(*STATES[name]), 777_777
    x, v = load_particles(state, count, loading, seed=1)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    n, drift, temperature = state.moments((np.arange(8)[:, None] + (nodes + 1) / 2) / 8)
    for power, exact in enumerate([n, n * drift, n * (temperature + drift**2)]):
        loaded = np.bincount((8 * x).astype(int), v**power) * state.mass / count
        scale = n * (temperature + drift**2) ** (power / 2) @ weights / 16
        np.testing.assert_array_less(np.abs(loaded - exact @ weights / 16), tolerance * scale)


def test_a_weak_beam_gets_its_share():
    state = initial_state({"density": 0.999}, {"density": 0.001, "drift": 20, "temperature": 0.25})
    v = load_particles(state, 1_000_003, "quiet", 0)[1]
    beam = v[v > 10]
    assert (beam.size, beam.mean(), beam.var()) == pytest.approx((1000, 20, 0.25), rel=0.01)


@pytest.mark.parametrize("count", [1, 2, 3, 7, 1023, 1024, 1027])
def test_small_counts_are_centred_and_inside_the_box(count):
    x, v = load_particles(initial_state({"drift": 3}, x=(-2, 5)), count, "quiet", 0)
    assert np.unique(x).size == count
    assert ((x >= -2) & (x < 5)).all()
    assert (x.mean(), v.mean()) == pytest.approx((1.5, 3), abs=0.01)


def test_no_particle_lies_in_a_vacuum():
    state = initial_state({"density": "where(0.2 < abs(x - 0.5) < 0.3, 1, 0)"})
    x = load_particles(state, 100_000, "random", 0)[0]
    assert np.abs(np.abs(x - 0.5) - 0.25).max() <= 0.05


def test_particles_invert_the_distribution_functions_to_rounding():
    s, z = load_particles(initial_state({}), 20_000, "random", 4)
    x, v = load_particles(initial_state(WAVY, BEAM), 20_000, "random", 4)
    left = x + np.sin(2 * np.pi * x) / (4 * np.pi) + 0.15 * x**2
    np.testing.assert_allclose(left / 1.15, s, rtol=0, atol=1e-13)
    n = 1 + 0.5 * np.cos(2 * np.pi * x)
    below = n * special.ndtr((v - np.sin(2 * np.pi * x)) / np.sqrt(1 + x))
    below += 0.3 * x * special.ndtr((v - 6) / 0.1)
    np.testing.assert_allclose(below / (n + 0.3 * x), special.ndtr(z), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    "entries",
    [
        lambda p: [{"density": f"1 + {0.3 + p}*cos(2*pi*x)", "temperature": 1 + p}],
        lambda p: [{"density": 0.5 + p, "drift": 1}, {"density": 0.5 - p, "drift": -1 + p}],
        lambda p: [{"distribution": f"(1 + {p}*x + v^2) * exp(-v^2 / {2 + p})"}],
    ],
    ids=["amplitude and temperature", "beam shares", "distribution"],
)
def test_particles_are_smooth_in_a_parameter(entries):
    """The sixth difference of a smooth function is rounding, magnified about thirtyfold."""
    values = 1e-3 * np.arange(7)
    loads = [load_particles(initial_state(*entries(p)), 500, "quiet", 0) for p in values]
    assert np.abs(np.diff(loads, 1, axis=0)).max() > 1e-4
    assert np.abs(np.diff(loads, 6, axis=0)).max() < 3e-11


@pytest.mark.parametrize(
    ("entries", "loading"),
    [([WAVY], "random"), ([WAVY, BEAM], "quiet"), ([{"distribution": "exp(x - v^4)"}], "quiet")],
)
def test_slices_are_the_same_particles(entries, loading):
    state, cuts = initial_state(*entries), [0, 17_001, 17_001, 40_001, 40_003]
    parts = [load_particles(state, 40_003, loading, 2, *ends) for ends in pairwise(cuts)]
    np.testing.assert_array_equal(np.hstack(parts), load_particles(state, 40_003, loading, 2))


def test_the_seed_moves_random_particles():
    first, second = (load_particles(initial_state({}), 100, "random", seed) for seed in (0, 1))
    assert np.not_equal(first, second).all()


@pytest.mark.parametrize("entries", [[{}], [{"drift": 2.4}, {"density": 0.3, "drift": -2.4}]])
@pytest.mark.parametrize("count", [2**17, 100_003, 3 * 2**15, 177_777, 100_002])
def test_free_streaming_keeps_the_quiet_start_quiet(count, entries):
    """Random particles would give 1 / sqrt(count), which is over 300 / count."""
    x, v = load_particles(initial_state(*entries, x=(0, 4 * np.pi)), count, "quiet", 0)
    for t in (0, 5, 10, 15):
        wave = np.exp(0.5j * (x + v * t))
        assert abs(wave.sum()) < 1e-6
        assert max(abs((wave**m).sum()) / m for m in range(2, 9)) < 10


def test_loading_needs_little_more_than_the_particles():
    state, count = initial_state(WAVY, BEAM), 2**20
    load_particles(state, 10, "quiet", 0)
    tracemalloc.start()
    load_particles(state, count, "quiet", 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 16 * count < peak < 16 * count + 4e6


def test_particles_follow_a_moving_interface_exactly():
    s = load_particles(initial_state({}), 5000, "quiet", 0)[0]
    for interface in (0.45, 0.4871, 0.55):
        state = initial_state({"density": f"where(x < {interface}, 1, 0.125)"})
        left = s * (interface + (1 - interface) / 8)
        exact = np.where(left < interface, left, interface + 8 * (left - interface))
        x = load_particles(state, 5000, "quiet", 0)[0]
        np.testing.assert_allclose(x, exact, rtol=0, atol=1e-12)
