"""Kinetic plasmas, on the grid and by particles."""

import numpy as np
from scipy.special import erfc

from calibration.draws import final_probes, time_axis
from calibration.vlasov import Gas, maxwellian

GRID, PARTICLES = "plasma-grid", "plasma-particles"


def discretised(
    draw, solver, end, reach=(3.6, 7.0), cells=(8, 48), v_cells=(32, 160), step=(0.5, 0.04)
):
    """The number of cells, and the tables of the other knobs."""
    if solver == GRID:
        step, cells, v_cells, v_max = draw.resolution(
            step=step, cells=cells, v_cells=v_cells, v_max=reach
        )
        grid = {"v_max": v_max, "v_cells": v_cells}
        grid["scheme"] = draw.choice("lagrange5", "lagrange5", "pfc")
        return cells, {"time": time_axis(step, end), "grid": grid}
    step, cells, count = draw.resolution(
        step=(step[0], 2 * step[1]), cells=cells, count=(4000, 100_000)
    )
    particles = {
        "count": count,
        "shape": draw.choice("cubic", "cubic", "linear", "nearest"),
        "loading": draw.choice("quiet", "quiet", "random"),
    }
    return cells, {"time": time_axis(step, end), "particles": particles}


def electric_field(gas, end, drive=None):
    inverse = np.append(0, 1 / (1j * gas.wavenumbers[1:]))
    return gas.solve(lambda density, dt: inverse * density[-1], end, drive)


def damped(draw, solver, gas, end):
    cells, tables = discretised(draw, solver, end)
    window, rate, frequency = electric_field(gas, end).peak_fit()
    tables["measure"] = {
        name: {"of": "field_norm", "by": f"peak-{name}", "window": window}
        for name in ("rate", "frequency")
    }
    tables["collisions"] = {"frequency": gas.frequency}
    return gas.tables(cells) | tables, {"rate": rate, "frequency": frequency}


def landau(draw, solver):
    if solver == GRID:
        return damped(draw, solver, Gas(draw(0.35, 0.6), draw(0.001, 0.01)), 14)
    return damped(draw, solver, Gas(draw(0.4, 0.5), draw(0.05, 0.15), shape=(24, 192)), 10)


def collisional_landau(draw, solver):
    gas = Gas(draw(0.4, 0.55), draw(0.05, 0.1), frequency=draw(0.2, 1.5))
    return damped(draw, solver, gas, 10)


def strong_wave(draw, solver):
    gas, end = Gas(draw(0.4, 0.6), draw(0.2, 0.4), shape=(48, 256)), draw.integer(3, 5)
    cells, tables = discretised(draw, solver, end, reach=(4.0, 8.0))
    field = electric_field(gas, end)
    tables |= final_probes(second={"of": "electric_field", "mode": 2})
    tables["measure"]["field"] = {"of": "field_norm", "by": "final"}
    return gas.tables(cells) | tables, {"second": field.amplitude(2), "field": field.norm(end)}


def growing(draw, solver, k, beams, reach):
    gas = Gas(k, 1e-4 if solver == GRID else 0.01, beams, shape=(24, 192))
    window = [10, 18] if solver == GRID else [8, 14]
    cells, tables = discretised(draw, solver, window[1], reach, v_cells=(40, 160), step=(0.5, 0.05))
    if solver == PARTICLES:
        tables["particles"]["loading"] = "quiet"  # random noise would outgrow the ripple
    field = electric_field(gas, window[1])
    tables["measure"] = {
        "rate": {"of": "field_norm", "by": "rate", "window": window},
        "field": {"of": "field_norm", "by": "final"},
    }
    return gas.tables(cells) | tables, {"rate": field.rate(*window), "field": field.norm(window[1])}


def two_stream(draw, solver):
    u = draw(2.2, 2.8)
    return growing(draw, solver, draw(0.18, 0.25), ((0.5, u, 1), (0.5, -u, 1)), (u + 3.2, u + 6.5))


def bump_on_tail(draw, solver):
    beams = ((0.9, 0, 1), (0.1, draw(4.2, 4.8), draw(0.25, 0.4)))
    return growing(draw, solver, draw(0.26, 0.32), beams, (6.2, 8.5))


def driven(draw, solver):
    k, omega, strength = draw(0.4, 0.6), draw(0.9, 1.6), 0.001 if solver == GRID else 0.02
    gas = Gas(k, 0, shape=(24, 192))
    cells, tables = discretised(draw, solver, 10)
    field = electric_field(gas, 10, lambda x, t: strength * np.sin(k * x - omega * t))
    tables["external"] = {"field": f"{strength}*sin({k}*x - {omega}*t)"}
    tables |= final_probes(wave={"of": "electric_field", "mode": 1})
    tables["measure"]["response"] = {"of": "field_norm", "by": "mean", "window": [5, 10]}
    return gas.tables(cells) | tables, {"wave": field.amplitude(1), "response": field.mean(5, 10)}


def free_streaming(draw, solver):
    k, ripple, drift, temperature = draw(0.5, 1), draw(0.2, 0.5), draw(-0.7, 0.7), draw(0.6, 1.2)
    end, x = round(draw(1, 2) / k, 1), draw(0, 6)
    cells, tables = discretised(draw, solver, end, v_cells=(12, 96))
    tables |= final_probes(wave={"of": "density", "mode": 1}, density={"of": "density", "at": x})
    tables["field"] = {"enabled": False}
    wave = ripple * np.exp(-temperature * (k * end) ** 2 / 2)
    truth = {"wave": wave, "density": 1 + wave * np.cos(k * (x - drift * end))}
    return Gas(k, ripple, ((1, drift, temperature),)).tables(cells) | tables, truth


def free_expansion(draw, solver):
    """Two gases meet without collisions, and their fronts stay far from the walls."""
    thin, cold, x = draw(0.1, 0.5), draw(0.5, 1), draw(-1, 1)
    cells, tables = discretised(
        draw, solver, 1, cells=(20, 160), v_cells=(16, 128), step=(0.25, 0.02)
    )
    tables |= final_probes(
        density={"of": "density", "at": x},
        right={"of": "density", "by": "integral", "where": "x > 0"},
    )
    tables["domain"] = {"x": [-5, 5], "cells": cells, "boundary": "reflecting"}
    tables["initial"] = [
        {"density": f"where(x < 0, 1, {thin})", "temperature": f"where(x < 0, 1, {cold})"}
    ]
    return tables | {"field": {"enabled": False}}, {
        "density": (erfc(x / 2**0.5) + thin * erfc(-x / (2 * cold) ** 0.5)) / 2,
        "right": 5 * thin + (1 - thin * cold**0.5) / (2 * np.pi) ** 0.5,
    }


def relaxation(draw, solver):
    """Two uniform beams relax to their Maxwellian."""
    u, temperature, frequency, v = draw(1, 1.5), draw(0.3, 0.5), draw(0.5, 1.5), draw(0, 1.5)
    gas = Gas(1, 0, ((0.5, u, temperature), (0.5, -u, temperature)))
    cells, tables = discretised(draw, solver, 1, (4.0, 9.0), (8, 16), (20, 128), (0.5, 0.05))
    tables.setdefault("grid", {"v_max": 8, "v_cells": draw.integer(24, 64)})
    tables |= final_probes(value={"of": "distribution", "at": [3, v]})
    tables |= {"field": {"enabled": False}, "collisions": {"frequency": frequency}}
    first, last = sum(maxwellian(v, *b) for b in gas.beams), maxwellian(v, 1, 0, temperature + u**2)
    return gas.tables(cells) | tables, {"value": last + (first - last) * np.exp(-frequency)}


FAMILIES = [
    (landau, GRID, 3),
    (landau, PARTICLES, 3),
    (bump_on_tail, GRID, 1),
    *(
        (family, solver, 1)
        for family in (
            collisional_landau,
            strong_wave,
            two_stream,
            driven,
            free_streaming,
            free_expansion,
            relaxation,
        )
        for solver in (GRID, PARTICLES)
    ),
]
