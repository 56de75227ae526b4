import numpy as np
import pytest
from scipy.special import xlogy

from kinsim.kinetic.phase_grid.fokker_planck import diffuse
from kinsim.kinetic.phase_grid.rows import GHOSTS


def moments(f):
    w = np.arange(len(f)) - (len(f) - 1) / 2
    return np.array([w**k @ f for k in range(3)])


def diffused(f, tau, steps=1):
    padded = np.pad(f.reshape(len(f), -1), ((GHOSTS, GHOSTS), (0, 0)))
    inner = padded[GHOSTS:-GHOSTS]
    for _ in range(steps):
        diffuse(padded, moments(inner), tau / steps)
    return inner.reshape(f.shape)


def beams(cells, tau):
    """The exact solution: each beam stays a Gaussian, and drifts and widens towards the whole."""
    v = (np.arange(cells) + 0.5) * 16 / cells - 8
    shares, drifts, variances = np.array([[0.75, 0.25], [-0.3, 1.7], [0.3, 0.1]])
    mean = shares @ drifts
    variance = shares @ (variances + (drifts - mean) ** 2)
    drifts = mean + (drifts - mean) * np.exp(-tau)
    variances = variance + (variances - variance) * np.exp(-2 * tau)
    return np.exp(-((v[:, None] - drifts) ** 2) / (2 * variances)) @ (shares / np.sqrt(variances))


def error(cells, steps):
    return np.abs(diffused(beams(cells, 0), 0.4, steps) - beams(cells, 0.4)).max()


def test_second_order_in_velocity_and_time():
    assert np.log2(error(128, 400) / error(256, 400)) == pytest.approx(2, abs=0.1)
    assert np.log2(error(8192, 8) / error(8192, 16)) == pytest.approx(2, abs=0.15)
    assert error(256, 16) < 1e-3


@pytest.mark.parametrize("tau", [1e-12, 0.1, 1e12])
@pytest.mark.parametrize("cells", [24, 64, 512])
def test_a_maxwellian_stays(cells, tau):
    f = beams(cells, np.inf)
    np.testing.assert_allclose(diffused(f, tau), f, atol=1e-10)


@pytest.mark.parametrize("tau", [20, 1e300])
def test_one_long_step_gives_the_maxwellian(tau):
    np.testing.assert_allclose(diffused(beams(256, 0), tau), beams(256, np.inf), atol=1e-9)


@pytest.mark.parametrize("tau", [1e-3, 0.1, 1, 100])
@pytest.mark.parametrize("cells", [32, 256])
def test_entropy_rises(cells, tau):
    states = [beams(cells, 0), ((np.arange(cells) * 8 // cells) % 4 == 1) * 1.0]
    f, entropies = np.transpose(states).copy(), []
    for _ in range(30):
        entropies.append(-xlogy(f, f).sum(axis=0))
        f = diffused(f, tau)
    rises = np.diff(entropies, axis=0)
    assert (rises[0] > 1e-4).all() and (rises > -1e-11).all()


@pytest.mark.parametrize("tau", [1e-6, 0.3, 1e9])
@pytest.mark.parametrize("rows", [2, 4, 9, 64, 512])
def test_every_gas_keeps_its_moments_and_sign(rows, tau):
    """Cold, hot, cut off by the range, sparse and nearly empty, at one position each."""
    random, count = np.random.default_rng(rows), 1001
    centre, width = random.uniform(0, rows - 1, count), rows ** random.uniform(0, 1.5, count) / 8
    f = np.exp(-(np.abs((np.arange(rows)[:, None] - centre) / width) ** 1.5))
    f *= (random.random(f.shape) < 0.8) * 10 ** random.uniform(-200, 5, count)
    f[:, 0] = 0
    after = diffused(f, tau)
    assert after.min() >= 0
    scale = f.sum(axis=0) * (rows / 2) ** np.arange(3)[:, None]
    assert (np.abs(moments(after) - moments(f)) <= 2e-14 * scale).all()
