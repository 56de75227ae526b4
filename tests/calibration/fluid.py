"""The fluid: smooth waves against a Fourier method, and shock tubes against Riemann's solution."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from calibration.draws import final_probes, time_axis


def density_modes(k, ripple, gamma, charge, end, points=96):
    """Of an isentropic gas, p = ρ^γ, that starts at rest with ρ = 1 + ripple cos(kx)."""
    slope = 1j * k * np.arange(points // 2 + 1)
    inverse = np.append(0, 1 / slope[1:])

    def times(factor, values):
        return np.fft.irfft(factor * np.fft.rfft(values))

    def change(t, state):
        density, u = state.reshape(2, -1)
        head = u**2 / 2 + gamma / (gamma - 1) * density ** (gamma - 1)
        return np.append(
            -times(slope, density * u), charge * times(inverse, density) - times(slope, head)
        )

    start = np.append(1 + ripple * np.cos(2 * np.pi * np.arange(points) / points), np.zeros(points))
    last = solve_ivp(change, (0, end), start, "DOP853", rtol=1e-12, atol=1e-13).y[:points, -1]
    return 2 * np.fft.rfft(last, norm="forward")


def wave(draw, charge):
    k, ripple, dimensions = draw(0.5, 1), draw(0.03, 0.12), draw.choice(1, 3)
    gamma, end, x = 1 + 2 / dimensions, round(draw(1.5, 2.5) / k, 1), draw(0, 6)
    scheme = draw.choice("weno5", "weno5", "lax-friedrichs")
    cells, step = draw.resolution(
        cells=(10, 96) if scheme == "weno5" else (40, 400), step=(0.4, 0.02)
    )
    density = f"(1 + {ripple}*cos({k}*x))"
    case = {
        "domain": {"x": [0, f"2*pi/{k}"], "cells": cells, "velocity_dimensions": dimensions},
        "initial": [{"density": density, "temperature": f"{density}^(2/{dimensions})"}],
        "field": {"enabled": bool(charge)},
        "fluid": {"scheme": scheme},
        "time": time_axis(step, end),
    } | final_probes(
        first={"of": "density", "mode": 1},
        second={"of": "density", "mode": 2},
        density={"of": "density", "at": x},
    )
    modes = density_modes(k, ripple, gamma, charge, end)
    value = np.real(modes @ np.exp(1j * k * x * np.arange(len(modes)))) - 1
    return case, {"first": abs(modes[1]), "second": abs(modes[2]), "density": value}


def sound(draw, solver):
    return wave(draw, 0)


def langmuir(draw, solver):
    return wave(draw, 1)


def shock_tube(draw, solver):
    """A fan runs into the gas of density and pressure 1 on the left, and a shock to the right."""
    thin, cold, dimensions, end = draw(0.1, 0.3), draw(0.6, 1), draw.choice(1, 3), draw(0.12, 0.17)
    gamma, ahead = 1 + 2 / dimensions, thin * cold
    speed = gamma**0.5

    def behind_fan(p):
        return dimensions * speed * (1 - p ** ((gamma - 1) / (2 * gamma)))

    def behind_shock(p):
        return (p - ahead) * (2 / (thin * ((gamma + 1) * p + (gamma - 1) * ahead))) ** 0.5

    u = behind_fan(brentq(lambda p: behind_fan(p) - behind_shock(p), ahead, 1, xtol=1e-14))

    def left_of_contact(ray):
        flow = min(2 * (speed + ray) / (gamma + 1), u)
        return (1 - flow / (dimensions * speed)) ** dimensions, flow

    tail = (gamma + 1) * u / 2 - speed
    x = round(end * (tail - draw(0.3, 0.7) * (tail + speed)), 3)
    cells, step = draw.resolution(cells=(24, 400), step=(0.02, 0.002))
    case = {
        "domain": {
            "x": [-0.5, 0.5],
            "cells": cells,
            "boundary": "reflecting",
            "velocity_dimensions": dimensions,
        },
        "initial": [
            {"density": f"where(x < 0, 1, {thin})", "temperature": f"where(x < 0, 1, {cold})"}
        ],
        "field": {"enabled": False},
        "fluid": {"scheme": draw.in_turn("weno5", "weno5", "lax-friedrichs")},
        "time": time_axis(step, end),
    } | final_probes(
        fan={"of": "density", "at": x},
        plateau={"of": "velocity", "at": round(end * u * draw(0.7, 1.3), 3)},
        right={"of": "density", "by": "integral", "where": "x > 0"},
    )
    right = thin / 2 + end * np.prod(left_of_contact(0))
    return case, {"fan": left_of_contact(x / end)[0], "plateau": u, "right": right}


FAMILIES = [
    (sound, "plasma-fluid", 2),
    (langmuir, "plasma-fluid", 2),
    (shock_tube, "plasma-fluid", 3),
]
