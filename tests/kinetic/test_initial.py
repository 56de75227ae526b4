import numpy as np
import pytest

from kinsim.errors import CaseError
from plasma_cases import initial_state

ROOT = np.sqrt(2 * np.pi)


@pytest.mark.parametrize(
    ("entry", "mass"),
    [
        ({"density": "1 + 0.9*cos(14*pi*x)"}, 1),
        ({"density": "where(x < 0.4567, 1, 0.125)"}, 0.4567 + 0.125 * 0.5433),
        ({"density": "where(abs(x - 0.3) < 0.0007, 1, 0)"}, 0.0014),
        ({"density": "exp(-(x - 0.37)^2 / 2e-8)"}, 1e-4 * ROOT),
        ({"density": "1e-20*sqrt(x)"}, 2e-20 / 3),
        ({"distribution": "x * v^2 * exp(-v^2/2)"}, ROOT / 2),
        ({"distribution": "where(abs(v) < 1 + x/3, 1, 0)"}, 7 / 3),
        ({"distribution": "exp(-(v - 300 - x/100)^2 / 2e-6)"}, 1e-3 * ROOT),
        ({"distribution": "exp(-v^2/2) + where(abs(v - 50) < 0.005, 1, 0)"}, ROOT + 0.01),
        ({"distribution": "1 / (1 + v^2)^2"}, np.pi / 2),
        ({"distribution": "exp(v) / (1 + exp(v))^2"}, 1),
        ({"distribution": "where((x - 0.5)^2 + v^2 < 0.09, 1, 0)"}, 0.09 * np.pi),
    ],
)
def test_mass(entry, mass):
    assert initial_state(entry).mass == pytest.approx(mass, rel=1e-11, abs=0)


def test_entries_of_both_kinds_add_up():
    state = initial_state(
        {"density": "1 + x", "drift": "x", "temperature": 2},
        {"distribution": "where(abs(v + 1) < 3, 0.5, 0)"},
    )
    x = np.array([[0.7, 0.0], [0.25, 0.7]])
    n = 4 + x
    velocity = ((1 + x) * x - 3) / n
    temperature = ((1 + x) * (2 + x**2) + 3 * (3 + 1)) / n - velocity**2
    np.testing.assert_allclose(state.moments(x), [n, velocity, temperature], rtol=1e-12)
    np.testing.assert_allclose(state.density(x), n, rtol=1e-12)
    assert state.distribution(1.0, 1.0) == pytest.approx(0.5 + 2 / np.sqrt(4 * np.pi))


def test_moments_are_finite_in_a_vacuum():
    state = initial_state({"density": "where(x < 0.5, 1, 0)", "drift": 2}, {"distribution": 0})
    assert np.isfinite(state.moments([0.25, 0.75])).all()
    assert state.velocity_range() == pytest.approx((-4, 8), abs=0.01)


def test_velocity_range_of_a_water_bag():
    low, high = initial_state({"distribution": "where(2 < v < 3, 1, 0)"}).velocity_range()
    assert 1.9 < low <= 2
    assert 3 <= high < 3.15


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"density": "1 + 2*cos(2*pi*x)"}, r"initial.0.density: is -1 at x = 0.5;"),
        ({"temperature": "abs(x - 0.25)"}, r"initial.0.temperature: is 0 at x = 0.25;"),
        ({"drift": "1/x"}, r"initial.0.drift: is inf at x = 0;"),
        ({"density": "0*x"}, "initial: the mass is 0"),
        ({"distribution": "0*v"}, "initial: the mass is 0"),
        ({"distribution": "v*exp(-v^2)"}, r"initial.0.distribution: is -0.42\d+ at x = .*v = -0.7"),
        ({"distribution": "sqrt(1 - v^2)"}, "initial.0.distribution: is nan at x"),
        ({"distribution": "1 + x"}, "initial.0.distribution: does not decay"),
        ({"distribution": "1/(1 + abs(v))"}, "initial.0.distribution: does not decay"),
        ({"distribution": "exp(v^2/2)"}, "initial.0.distribution: (is inf|does not decay)"),
        ({"distribution": "where(abs(v - sin(6*x)) < 1e-4, 1, 0)"}, "too thin to integrate"),
        ({"density": "1 + sin(1e9*x^2)"}, "too rough"),
    ],
)
def test_refusals(entry, message):
    with pytest.raises(CaseError, match=message):
        initial_state(entry)


def test_all_problems_are_listed_at_once():
    with pytest.raises(CaseError) as refusal:
        initial_state({"density": "-x", "temperature": "x - 1"}, {"distribution": "v^2"})
    keys = [problem.split(":")[0] for problem in refusal.value.problems]
    assert keys == ["initial.0.density", "initial.0.temperature", "initial.1.distribution"]
