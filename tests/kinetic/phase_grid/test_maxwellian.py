import numpy as np
import pytest

from kinsim.kinetic.phase_grid.maxwellian import fit, relax
from kinsim.kinetic.phase_grid.rows import GHOSTS


def moments(f):
    w = np.arange(len(f)) - (len(f) - 1) / 2
    return np.array([w**k @ f for k in range(3)])


def test_a_resolved_fit_is_the_gaussian():
    out = np.empty(200)
    assert fit(3.0, 90.3, 100.0, out)
    exact = 3 * np.exp(-((np.arange(200) - 90.3) ** 2) / 200) / np.sqrt(200 * np.pi)
    np.testing.assert_allclose(out, exact, rtol=1e-10)


@pytest.mark.parametrize("rows", [4, 9, 64, 1024])
def test_every_gas_relaxes_with_its_moments_and_sign(rows):
    """Cold, hot, cut off by the range, sparse and nearly empty, at one position each."""
    random, count = np.random.default_rng(rows), 2000
    centre, width = random.uniform(0, rows - 1, count), rows ** random.uniform(0, 1.5, count) / 8
    f = np.exp(-(np.abs((np.arange(rows)[:, None] - centre) / width) ** 1.5))
    f *= (random.random(f.shape) < 0.8) * 10 ** random.uniform(-200, 5, count)
    f[:, 0] = 0
    padded = np.pad(f, ((GHOSTS, GHOSTS), (0, 0)))
    relax(padded, moments(f), 1.0)
    after = padded[GHOSTS:-GHOSTS]
    assert after.min() >= 0
    scale = f.sum(axis=0) * (rows / 2) ** np.arange(3)[:, None]
    assert (np.abs(moments(after) - moments(f)) <= 2e-14 * scale).all()
    # Wherever there is room for a Maxwellian, one was found: its logarithm is a parabola.
    spread = np.flatnonzero((f > 1e-3 * f.max(axis=0)).sum(axis=0) >= 4)
    for column in after.T[spread]:
        logarithm = np.log(np.where(column > 1e-8 * column.max(), column, np.nan))
        assert not (np.abs(np.diff(logarithm, 3)) > 1e-6).any()
    assert len(spread) > 100
