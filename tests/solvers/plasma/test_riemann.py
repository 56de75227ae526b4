import numpy as np
import pytest

from kinsim.solvers.plasma.riemann import Riemann, Side

VACUUM = Side(0, 0, 0)
PROBLEMS = [
    (Side(1, 0, 1), Side(0.125, 0, 0.8)),
    (Side(0.2, 0.5, 0.1), Side(3, -0.2, 2)),
    (Side(1, 3, 1), Side(2, -2, 0.3)),
    (Side(1, -1, 1), Side(2, 0.5, 0.5)),
    (Side(1, -6, 1), Side(2, 5, 0.5)),
    (Side(1, 0.5, 1), VACUUM),
    (VACUUM, Side(1, 0.5, 1)),
]


def test_sod_has_its_published_middle_states():
    sod = Riemann(*PROBLEMS[0], gamma=1.4)
    density, velocity, _ = sod.sample(np.array([0.5, 1.5]))
    assert sod.pressure == pytest.approx(0.30313, abs=1e-5)
    assert density == pytest.approx([0.42632, 0.26557], abs=1e-5)
    assert velocity == pytest.approx(0.92745, abs=1e-5)
    assert sod.fronts() == pytest.approx((-(1.4**0.5), 1.75216), abs=1e-5)


@pytest.mark.parametrize("gamma", [3, 5 / 3])
@pytest.mark.parametrize("sides", PROBLEMS)
def test_it_is_a_weak_solution(sides, gamma):
    """For a solution in s = x / t, F - s u + ∫ u ds is constant, across shocks too."""
    s, ds = np.linspace(-12, 12, 400_001, retstep=True)
    n, v, temperature = Riemann(*sides, gamma).sample(s)
    p = n * temperature
    u = np.array([n, n * v, n * v**2 / 2 + p / (gamma - 1)])
    constant = v * u + [0 * p, p, p * v] - s * u + (u.cumsum(axis=1) - u / 2) * ds
    assert (np.ptp(constant, axis=1) < 2 * ds * np.ptp(u, axis=1)).all()
    assert [n[0], v[0], temperature[0], n[-1], v[-1], temperature[-1]] == [*sides[0], *sides[1]]
