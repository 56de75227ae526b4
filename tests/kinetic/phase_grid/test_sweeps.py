import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator

from kinsim.kinetic.phase_grid.rows import GHOSTS
from kinsim.kinetic.phase_grid.sweeps import sweep

NONE = np.empty(0)
SCHEMES = pytest.mark.parametrize("ceiling", [None, np.inf], ids=["lagrange5", "pfc"])


def swept(f, kicks=NONE, drifts=NONE, walls=False, ceiling=None):
    padded = np.pad(f, ((GHOSTS, GHOSTS), (0, 0)))
    out = np.zeros(padded.shape)
    sums = sweep(padded, out, kicks, drifts, walls, ceiling)
    assert not out[:GHOSTS].any() and not out[-GHOSTS:].any()
    return out[GHOSTS:-GHOSTS], sums


def test_lagrange_is_the_polynomial_through_six_points():
    f, drifts = 5 + np.random.default_rng(0).random((3, 11)), np.array([0.3, -14.6, 1e3 + 0.5])
    for row, drift, moved in zip(f, drifts, swept(f, drifts=drifts)[0], strict=True):
        for i, value in enumerate(moved):
            nodes = int(np.floor(i - drift)) + np.arange(-2, 4)
            assert value == pytest.approx(
                BarycentricInterpolator(nodes, row[nodes % 11])(i - drift)
            )


@pytest.mark.parametrize(("ceiling", "order"), [(None, 5), (np.inf, 3)])
@pytest.mark.parametrize("axis", ["x", "v"])
def test_design_order_at_a_fixed_courant_number(ceiling, order, axis):
    def error(n):
        s, steps, shift = (np.arange(n) + 0.5) / n, n // 8, np.array([0.7])
        profile = lambda s: np.exp(-200 * (s - 0.45) ** 2)  # noqa: E731
        f = profile(s)[None] if axis == "x" else profile(s)[:, None]
        for _ in range(steps):
            f, _ = swept(f, *((NONE, shift) if axis == "x" else (shift, NONE)), ceiling=ceiling)
        return np.abs(f.ravel() - profile(s - 0.7 / 8)).max()

    coarse, fine = error(128), error(256)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)
    # Lagrange's remainder, summed over the steps, is 4.4e-7.
    assert fine < {5: 4.4e-7, 3: 1e-4}[order]


@SCHEMES
@pytest.mark.parametrize("shape", [(4, 1), (5, 2), (7, 3), (66, 13), (131, 37)])
def test_rough_data_keep_their_mass_and_sign_for_any_shift(ceiling, shape):
    random = np.random.default_rng(1)
    f = random.random(shape) * (random.random(shape) < 0.5)
    kicks, drifts = (random.normal(size=n) * 10 ** random.uniform(-2, 3, n) for n in shape[::-1])
    kicked, _ = swept(f, kicks, ceiling=ceiling)
    np.testing.assert_allclose(kicked.sum(axis=0), f.sum(axis=0), rtol=1e-13)
    both, sums = swept(f, kicks, drifts, ceiling=ceiling)
    np.testing.assert_allclose(both, swept(kicked, NONE, drifts, ceiling=ceiling)[0], atol=1e-13)
    np.testing.assert_allclose(both.sum(axis=1), kicked.sum(axis=1), rtol=1e-13)
    assert min(kicked.min(), both.min()) >= 0
    w = np.arange(len(f)) - (len(f) - 1) / 2
    np.testing.assert_allclose(sums, [w**k @ both for k in range(3)], atol=1e-12 * len(f) ** 2)


def test_the_upper_limiter_keeps_the_maximum():
    free = limited = np.repeat([0.0, 1.0, 0.0], 10)[None]
    for _ in range(20):
        free, _ = swept(free, drifts=np.array([0.4]), ceiling=np.inf)
        limited, _ = swept(limited, drifts=np.array([0.4]), ceiling=1.0)
    assert limited.max() <= 1 + 1e-15 and free.max() > 1.01


@SCHEMES
def test_shifts_that_are_not_finite_index_nothing(ceiling):
    f, wild = np.ones((4, 4)), np.array([np.nan, np.inf, -np.inf, 1e300])
    kicked, _ = swept(f, wild, ceiling=ceiling)
    assert kicked[-1, 1] == kicked[0, 2] == kicked[-1, 3] == 4
    assert np.isnan(swept(f, drifts=wild, ceiling=ceiling)[0]).all()
