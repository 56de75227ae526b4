"""Means and deviations under laws, from closed forms or from a fine rule over a closed form."""

import numpy as np
from scipy.special import roots_jacobi

from calibration.draws import final_probes, time_axis


def bounded_law(draw, low, high):
    """A uniform or beta law, and the nodes and weights of a fine rule for it."""
    a, b = draw.choice((1, 1), (2, 3))
    nodes, weights = roots_jacobi(80, b - 1, a - 1)
    law = {"uniform": [low, high]} if a == 1 else {"beta": [a, b, low, high]}
    return law, low + (high - low) * (nodes + 1) / 2, weights / weights.sum()


def statistics(name, values, weights):
    mean = weights @ values
    return {name: mean, f"{name}_std": (weights @ (values - mean) ** 2) ** 0.5}


def rod(draw, solver, law, conductivity, laplacian):
    order, count = draw.resolution(order=(1, 7), count=(12, 100))
    return {
        "parameters": {"a": law},
        "uncertainty": {"order": order},
        "shape": [{"box": {"low": [0], "high": [1]}}],
        "cloud": {"count": count},
        "poisson": {"conductivity": conductivity, "laplacian": laplacian},
        "boundary": [{"dirichlet": 0}],
        "probe": {"value": {"of": "u", "at": [0.37]}},
    }


def uncertain_conductivity(draw, solver):
    """k = exp(a), so u is lognormal."""
    spread = draw(0.4, 1)
    case = rod(draw, solver, {"normal": [0, spread]}, "exp(a)", "-pi^2*sin(pi*x)")
    mean = np.sin(0.37 * np.pi) * np.exp(spread**2 / 2)
    return case, {"value": mean, "value_std": mean * np.expm1(spread**2) ** 0.5}


def uncertain_source(draw, solver):
    law, a, weights = bounded_law(draw, 1, draw(6, 10))
    case = rod(draw, solver, law, 1, "-a^2*sin(a*x)")
    return case, statistics("value", np.sin(0.37 * a) - 0.37 * np.sin(a), weights)


def with_deviation(name, probe):
    tables = final_probes(**{name: probe})
    tables["measure"][f"{name}_std"] = {"of": f"{name}_series_std", "by": "final"}
    return tables


def uncertain_drift(draw, solver):
    """A ripple streams freely past a probe."""
    (law, drift, weights), x = bounded_law(draw, -0.5, draw(1, 2)), draw(0, 6)
    order, cells, fineness = draw.resolution(order=(1, 6), cells=(8, 32), fineness=(24, 96))
    case = {
        "parameters": {"a": law},
        "uncertainty": {"order": order},
        "domain": {"x": [0, "2*pi"], "cells": cells},
        "initial": [{"density": "1 + 0.5*cos(x)", "drift": "a", "temperature": 0.4}],
        "field": {"enabled": False},
        "time": time_axis(0.2, 2),
    } | with_deviation("density", {"of": "density", "at": x})
    if solver == "plasma-grid":
        case["grid"] = {"v_max": 6, "v_cells": fineness}
    else:
        case["particles"] = {"count": 4 * fineness**2}
    return case, statistics("density", 1 + 0.5 * np.exp(-0.8) * np.cos(x - 2 * drift), weights)


def uncertain_wind(draw, solver):
    """A uniform wind and pressure carry a ripple unchanged. Its height has a second law."""
    (law, wind, weights), x = bounded_law(draw, 0, draw(1.5, 3)), draw(0, 6)
    order, cells = draw.resolution(order=(1, 4), cells=(10, 40))
    density = "(1 + b*cos(x))"
    case = {
        "parameters": {"a": law, "b": {"gamma": [9, 0.02]}},
        "uncertainty": {"order": order},
        "domain": {"x": [0, "2*pi"], "cells": cells},
        "initial": [{"density": density, "drift": "a", "temperature": f"1/{density}"}],
        "field": {"enabled": False},
        "time": time_axis(0.25, 1),
    } | with_deviation("density", {"of": "density", "at": x})
    shape = np.cos(x - wind)
    mean, square = 9 * 0.02 * weights @ shape, 90 * 0.02**2 * weights @ shape**2
    return case, {"density": 1 + mean, "density_std": (square - mean**2) ** 0.5}


FAMILIES = [
    (uncertain_conductivity, "meshless-strong", 1),
    (uncertain_source, "meshless-strong", 1),
    (uncertain_source, "meshless-galerkin", 1),
    (uncertain_drift, "plasma-grid", 1),
    (uncertain_drift, "plasma-particles", 1),
    (uncertain_wind, "plasma-fluid", 1),
]
