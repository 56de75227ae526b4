"""Particles and a gas in the medium, against memory equations that need no cells or elements.

q″(t) = −W′(q) + g Σ_j ∫ p(τ) Σ′(q(t) − q_j(t − τ)) dτ,    Σ = σ1⋆σ1
φ̂(t, k) = −g σ̂1(k)² ∫ p(τ) ρ̂(t − τ, k) dτ
"""

import numpy as np
from scipy.interpolate import CubicSpline

from calibration.draws import time_axis
from calibration.vlasov import Gas

X, DX = np.linspace(-1, 1, 1001, retstep=True)
BUMP = np.exp(-1 / np.maximum(1 - X**2, 1e-9))
OVERLAP_SLOPE = CubicSpline(np.linspace(-2, 2, 2001), np.convolve(BUMP, BUMP) * DX).derivative()


def memory(speed, dimension=3):
    """p, whose slope is the autocorrelation of σ2 for n = 1, and 2π times that of r σ2 for 3."""
    form = BUMP if dimension == 1 else (2 * np.pi) ** 0.5 * X * BUMP
    slope = CubicSpline((X + 1) / speed, np.correlate(form, form, "full")[len(X) - 1 :] * DX)
    kernel = slope.antiderivative()
    return lambda t: kernel(np.minimum(t, 2 / speed))


def orbit(speed, coupling, applied, position, velocity, end, dt):
    """The first particle's final position and the mean velocity. All were at rest before t = 0."""
    lags = dt * np.arange(round(2 / speed / dt) + 1)
    weights = coupling * dt * memory(speed)(lags)[::-1]
    path = np.tile(np.array(position, float), (len(lags) + round(end / dt), 1))

    def force(past):
        gaps = np.clip(past[-1][:, None, None] - past.T, -2, 2)
        return applied(past[-1]) + OVERLAP_SLOPE(gaps).sum(axis=1) @ weights

    velocity, push = np.array(velocity, float), force(path[: len(lags)])
    for now in range(len(lags), len(path)):
        path[now] = path[now - 1] + dt * (velocity + dt / 2 * push)
        earlier, push = push, force(path[now + 1 - len(lags) : now + 1])
        velocity += dt / 2 * (earlier + push)
    return np.array([path[-1, 0], velocity.mean()])


def moving(draw, position, velocity, stiffness=0, push=0):
    speed, coupling, end = draw(0.45, 0.8), draw(4, 9), draw.integer(6, 10)
    step, cells, elements = draw.resolution(step=(0.4, 0.015), cells=(40, 700), elements=(4, 48))
    case = {
        "domain": {"x": [-6, 6], "cells": cells},
        "membrane": {"wave_speed": speed, "coupling": coupling, "elements": elements},
        "external": {"potential": f"{stiffness}*x^2/2 - {push}*x"},
        "particles": {"position": position, "velocity": velocity},
        "time": time_axis(step, end),
        "measure": {
            "position": {"of": "first_position", "by": "final"},
            "velocity": {"of": "mean_velocity", "by": "final"},
        },
    }
    coarse, fine = (
        orbit(speed, coupling, lambda q: push - stiffness * q, position, velocity, end, dt)
        for dt in (0.02, 0.01)
    )
    return case, dict(zip(case["measure"], (4 * fine - coarse) / 3, strict=True))


def confined(draw, solver):
    return moving(draw, [draw(0.5, 1.2)], [0], stiffness=draw(0.3, 0.9))


def pushed(draw, solver):
    return moving(draw, [draw(-3, -2)], [0], push=draw(0.02, 0.05))


def coasting(draw, solver):
    return moving(draw, [draw(-3, -2)], [draw(0.2, 0.45)])


def pair(draw, solver):
    return moving(draw, [draw(-1.2, -0.8), draw(0.2, 0.6)], [draw(0, 0.3), 0], draw(0.3, 0.7))


def rippled_gas(draw, speed, dimension, window):
    gas, coupling = (
        Gas(draw(1.2, 1.7), 0.001, ((1, 0, draw(0.7, 1.1)),), shape=(8, 256)),
        draw(6, 9),
    )
    step, cells, v_cells, v_max, elements = draw.resolution(
        step=(0.4, 0.03), cells=(8, 40), v_cells=(56, 160), v_max=(3.2, 6.5), elements=(4, 48)
    )
    k, kernel, end = gas.wavenumbers, memory(speed, dimension), window[1]
    response = 1j * k * coupling * (np.cos(np.outer(k, X)) @ BUMP * DX) ** 2

    def force(density, dt):
        weights = dt * kernel(dt * np.arange(len(density)))[::-1]
        weights[0] /= 2
        return response * (weights @ density)

    case = gas.tables(cells) | {
        "membrane": {
            "wave_speed": speed,
            "coupling": coupling,
            "dimension": dimension,
            "elements": elements,
        },
        "grid": {"v_max": v_max, "v_cells": v_cells, "scheme": draw.choice("pfc", "lagrange5")},
        "time": time_axis(step, end),
        "measure": {
            "rate": {"of": "force_norm", "by": "rate", "window": window},
            "force": {"of": "force_norm", "by": "final"},
        },
    }
    solution = gas.solve(force, end)
    return case, {"rate": solution.rate(*window), "force": solution.norm(end)}


def clumping(draw, solver):
    dimension = draw.in_turn(3, 1, 3)
    return rippled_gas(
        draw, draw(0.06, 0.1) if dimension == 3 else draw(0.3, 0.6), dimension, [6, 12]
    )


def damping(draw, solver):
    return rippled_gas(draw, draw(0.3, 0.45), 3, [3, 6])


FAMILIES = [
    (confined, "membrane-particles", 2),
    (pushed, "membrane-particles", 2),
    (coasting, "membrane-particles", 1),
    (pair, "membrane-particles", 1),
    (clumping, "membrane-grid", 3),
    (damping, "membrane-grid", 3),
]
