"""A lone particle against its memory equation, which needs no cells and no elements:

q″(t) = −W′(q) + g ∫ p(τ) Σ′(q(t) − q(t − τ)) dτ,    Σ = σ1⋆σ1.
"""

import tomllib

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import kinsim
from support import CONFIGS

CONFINED = CONFIGS / "membrane" / "particle_confined.toml"
SPEED, COUPLING, STIFFNESS, END = 0.5, 7.5, 0.6, 40


def bump(x):
    return np.exp(-1 / np.maximum(1 - x**2, 1e-9))


def memory_orbit(dt):
    """The final position and velocity, from rest at q = 1."""
    x, dx = np.linspace(-1, 1, 1001, retstep=True)
    overlap = CubicSpline(np.linspace(-2, 2, 2001), np.convolve(bump(x), bump(x)) * dx).derivative()
    # r ψ obeys the wave equation on a line, so p′ is 2π times the autocorrelation of r σ2.
    odd = x * bump(x)
    rise = CubicSpline(np.linspace(0, 2, 1001) / SPEED, np.correlate(odd, odd, "full")[1000:] * dx)
    lags = dt * np.arange(round(2 / SPEED / dt))
    weights = COUPLING * 2 * np.pi * rise.antiderivative()(lags)[::-1] * dt
    path, velocity, force = np.ones(len(lags) + round(END / dt)), 0.0, -STIFFNESS
    for now in range(len(lags), len(path)):
        path[now] = q = path[now - 1] + dt * (velocity + dt / 2 * force)
        earlier = force
        force = -STIFFNESS * q + weights @ overlap(q - path[now + 1 - len(lags) : now + 1])
        velocity += dt / 2 * (earlier + force)
    return np.array([path[-1], velocity])


@pytest.fixture(scope="module")
def exact():
    return (4 * memory_orbit(0.01) - memory_orbit(0.02)) / 3


def test_the_bundled_case_expects_what_the_memory_equation_gives(exact):
    expect = tomllib.loads(CONFINED.read_text())["expect"]
    expected = [expect[name]["value"] for name in ("final_position", "final_velocity")]
    assert expected == pytest.approx(exact, abs=1e-6)


def test_the_solver_converges_to_the_memory_equation(exact):
    def final(step, cells):
        summary = kinsim.run(
            CONFINED, overrides={"time.step": step, "domain.cells": cells, "expect": {}}
        ).summary
        return np.array([summary["final_position"], summary["final_velocity"]])

    assert (4 * final(0.02, 256) - final(0.04, 128)) / 3 == pytest.approx(exact, abs=1e-6)
