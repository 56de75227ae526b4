import numba
import numpy as np
import pytest
from scipy import special, stats

from kinsim.numerics.normal import mixture_quantile, normal_quantile
from kinsim.numerics.random import fill_uniform, stream_key, uniform

COUNT = 200_000


def draws(seed=0, stream=0, step=0, first=0):
    out = np.empty(COUNT - first)
    fill_uniform(out, stream_key(seed, stream, step), first)
    return out


def test_draws_are_uniform_and_independent_of_their_neighbours():
    u = draws()
    assert stats.kstest(u, "uniform").pvalue > 1e-3
    pairs = np.histogram2d(u[::2], u[1::2], bins=32, range=[[0, 1], [0, 1]])[0]
    assert stats.chisquare(pairs.ravel()).pvalue > 1e-3


@pytest.mark.parametrize("counter", ["seed", "stream", "step"])
def test_each_counter_gives_an_unrelated_sequence(counter):
    u, other = draws(), draws(**{counter: 1})
    assert abs(np.corrcoef(u, other)[0, 1]) < 4 / np.sqrt(COUNT)
    assert np.intersect1d(u, other).size == 0


def test_a_draw_depends_on_its_counters_alone():
    np.testing.assert_array_equal(draws(3, 2, 1, first=1234), draws(3, 2, 1)[1234:])
    assert uniform(stream_key(3, 2, 1), 77) == draws(3, 2, 1)[77]


def test_normal_draws_inside_a_kernel():
    @numba.njit
    def sample(out):
        key = stream_key(5, 2, 9)
        for i in range(out.size):
            out[i] = normal_quantile(uniform(key, i))

    z = np.empty(COUNT)
    sample(z)
    np.testing.assert_allclose(z, special.ndtri(draws(5, 2, 9)), rtol=1e-14)


def test_normal_quantile_in_the_far_tails():
    u = np.concatenate([np.geomspace(1e-300, 0.4, 500), 1 - np.geomspace(1e-16, 0.4, 500)])
    np.testing.assert_allclose([normal_quantile(p) for p in u], special.ndtri(u), rtol=1e-14)


@pytest.mark.parametrize("guess", [-100.0, 0.0, 7.0])
def test_mixture_quantile_from_any_guess(guess):
    laws = np.array([[0.9, 0.0, 1.0], [0.0999, 20.0, 1e-3], [1e-4, -3.0, 30.0]])
    u = np.concatenate([np.geomspace(1e-12, 0.5, 50), np.linspace(0.5, 1 - 1e-6, 200)])
    v = np.array([mixture_quantile(p, normal_quantile(p), laws[..., None], 0, guess) for p in u])
    reached = special.ndtr((v[:, None] - laws[:, 1]) / laws[:, 2]) @ laws[:, 0]
    np.testing.assert_allclose(reached, u, rtol=1e-12)
