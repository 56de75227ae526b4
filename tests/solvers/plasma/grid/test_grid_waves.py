import numpy as np
import pytest

import kinsim
from grid_runs import GRID, SCHEMES
from plasma_cases import plasma_document

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.runner.observer.KinsimWarning")


def run(*entries, alpha, k=0.5, end=20, by="peak-rate", window=(4, 15), **tables):
    tables = {
        "solver": "plasma-grid",
        "parameters": {"k": k, "alpha": alpha},
        "grid": GRID | {"v_cells": 256},
        "time": {"step": 0.1, "end": end},
        "measure": {"value": {"of": "field_norm", "by": by, "window": list(window)}},
    } | tables
    return kinsim.run(plasma_document(*entries or [{"density": "1 + alpha*cos(k*x)"}], **tables))


def streams(speed, temperature):
    density = "(1 + alpha*cos(k*x))/2"
    return [{"density": density, "drift": u, "temperature": temperature} for u in (speed, -speed)]


@SCHEMES
def test_landau_damping(scheme):
    result = run(alpha=0.001, grid=GRID | {"scheme": scheme})
    assert result.summary["value"] == pytest.approx(-0.153359, rel=3e-3)


@SCHEMES
def test_two_stream_growth(scheme):
    grid = {"v_max": 10, "v_cells": 256, "scheme": scheme}
    result = run(*streams(2.4, 1), alpha=1e-7, k=0.2, end=50, by="rate", window=(40, 50), grid=grid)
    assert result.summary["value"] == pytest.approx(0.225844, rel=3e-3)


def test_collisional_landau_damping():
    result = run(alpha={"uniform": [0.05, 0.15]}, collisions={"frequency": 1})
    assert result.summary["value"] == pytest.approx(-0.0732, rel=0.04)


def test_nonlinear_landau_damping():
    first = run(alpha=0.5, end=6, window=(1, 5.5)).summary["value"]
    later = run(alpha=0.5, end=41, window=(20, 40)).summary["value"]
    assert first == pytest.approx(-0.2917, rel=0.01)
    assert later == pytest.approx(0.0816, rel=0.03)


def test_nonlinear_two_stream_saturation():
    alpha, domain = {"uniform": [0.04, 0.06]}, {"x": [0, "2*pi/k"], "cells": 128}
    result = run(*streams(0.99, 0.3), alpha=alpha, k=2 / 13, end=45, domain=domain)
    norm = np.asarray(result["field_norm"])
    assert norm.max() == pytest.approx(1.605, rel=0.01)
    assert result["t"][norm.argmax()] == pytest.approx(36, abs=0.5)
