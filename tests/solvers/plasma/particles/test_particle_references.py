"""Collisions near the fluid limit, against the solvers that have no particles."""

import h5py
import numpy as np
import pytest

import kinsim
from particle_runs import build, run


def test_landau_wave_in_the_fluid_limit_follows_the_grid():
    law = {"k": 0.5, "alpha": {"uniform": [0.05, 0.15]}}
    settings = {"collisions.frequency": 1000, "uncertainty.order": 1}
    tables = {"parameters": law, "grid": {"v_max": 8, "v_cells": 64}}
    ours, theirs = (
        run(
            build(
                [{"density": "1 + alpha*cos(k*x)"}], 2**20, 0.1, 15, settings, solver=name, **tables
            )
        )
        for name in ("plasma-particles", "plasma-grid")
    )
    error = np.linalg.norm(ours["field_norm"] - theirs["field_norm"])
    assert error < 0.06 * np.linalg.norm(theirs["field_norm"])


@pytest.mark.parametrize(
    ("law", "bounds"),
    [
        ({"heating": {"uniform": [0, 0.25]}}, (0.05, 0.08)),
        ({"interface": {"uniform": [0.45, 0.55]}}, (0.03, 0.06)),
    ],
)
def test_sod_tube_follows_the_fluid(tmp_path, law, bounds):
    left = "where(x < interface, 1, {})".format
    document = {
        "solver": "plasma-particles",
        "parameters": {"heating": 0, "interface": 0.5} | law,
        "domain": {"x": [0, 1], "cells": 100, "boundary": "reflecting"},
        "initial": [{"density": left(0.125), "temperature": left(0.8) + " + heating"}],
        "field": {"background": 1},
        "collisions": {"frequency": 1000},
        "time": {"step": 0.01, "end": 0.15},
        "output": {"field_interval": 0.15},
        "particles": {"count": 1e6},
        "reference": {
            "solver": "plasma-fluid",
            "domain": {"cells": 200},
            "uncertainty": {"order": 10},
        },
    }
    kinsim.run(document, output=tmp_path / "sod.h5")
    with h5py.File(tmp_path / "sod.h5") as result:
        for name, bound in zip(("density", "temperature"), bounds, strict=True):
            assert result[f"summary/{name}_l1_error"][()] < bound
