"""Collisions near the fluid limit, against the solvers that have no particles."""

import numpy as np
import pytest

import kinsim
from particle_runs import build
from support import CONFIGS, marched


def test_landau_wave_in_the_fluid_limit_follows_the_grid():
    law = {"k": 0.5, "alpha": {"uniform": [0.05, 0.15]}}
    settings = {"collisions.frequency": 1000, "uncertainty.order": 1}
    tables = {"parameters": law, "grid": {"v_max": 8, "v_cells": 64}}
    ours, theirs = (
        marched(
            build(
                [{"density": "1 + alpha*cos(k*x)"}], 2**20, 0.1, 15, settings, solver=name, **tables
            )
        )
        for name in ("plasma-particles", "plasma-grid")
    )
    error = np.linalg.norm(ours["field_norm"] - theirs["field_norm"])
    assert error < 0.06 * np.linalg.norm(theirs["field_norm"])


@pytest.mark.parametrize(
    ("case", "bounds"), [("sod", (0.026, 0.045)), ("plasma/sod_interface", (0.015, 0.035))]
)
@pytest.mark.slow
def test_a_finer_sod_tube_comes_closer_to_the_fluid(case, bounds):
    finer = {"time.step": 0.0025, "domain.cells": 400, "output.field_interval": 0.15}
    result = kinsim.run(
        CONFIGS / f"{case}.toml", overrides=finer | {"output.keep_checkpoint": False}
    )
    for name, bound in zip(("density", "temperature"), bounds, strict=True):
        assert result.summary[f"{name}_l1_error"] < bound


def test_the_deviation_in_the_sod_tube_is_that_of_the_grid():
    alone = {"reference": {}, "expect": {}, "uncertainty.order": 2, "output.field_interval": 0.15}
    ours, theirs = (
        kinsim.run(CONFIGS / "sod.toml", overrides=alone | {"solver": name})[
            "fields/temperature_std"
        ]
        for name in ("plasma-particles", "plasma-grid")
    )
    assert np.abs(ours[-1] - theirs[-1]).sum() < 0.1 * theirs[-1].sum()
