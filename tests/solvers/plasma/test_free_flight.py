import numpy as np
import pytest
from scipy.special import ndtr

import kinsim
from kinsim.solvers.plasma.particles.solver import PlasmaParticleSolver
from plasma_cases import plasma_case, plasma_document

SOD = {"density": "where(x < 0.5, 1, 0.125)", "temperature": "where(x < 0.5, 1, 0.8)"}
DOMAIN = {"x": [0, 1], "cells": 50, "boundary": "reflecting"}
TUBE = {"domain": DOMAIN, "field": {"enabled": False}, "time": {"step": 0.01, "end": 0.03}}


def test_the_jump_spreads_as_two_error_functions():
    solver = PlasmaParticleSolver(plasma_case(SOD, **TUBE))
    speed = (solver.case.domain.centres - 0.5) / 0.03
    density = ndtr(-speed) + 0.125 * ndtr(speed / 0.8**0.5)
    assert solver.exact_fields(3)["exact_density"] == pytest.approx(density, abs=1e-10)


@pytest.mark.parametrize(
    ("entry", "dimensions"),
    [
        (SOD | {"drift": "where(x < 0.5, 0.7, -0.2)"}, 3),
        ({"distribution": "where(x < 0.3, v^2 * exp(-v^2/2), 0)"}, 1),
    ],
)
def test_particles_follow_it_through_bounces(entry, dimensions, tmp_path):
    tables = TUBE | {
        "domain": DOMAIN | {"velocity_dimensions": dimensions},
        "time": {"step": 0.1, "end": 0.6},
        "particles": {"count": 2**20},
    }
    result = kinsim.run(plasma_document(entry, **tables), output=tmp_path / "tube.h5")
    assert result.summary["riemann_error"] < 0.005
    assert not result.warnings
    for name in ("velocity", "temperature"):
        exact = result.fields[f"exact_{name}"][-1]
        assert np.abs(result.fields[name][-1] - exact).mean() < 0.01


@pytest.mark.parametrize(("frequency", "warns"), [(10, True), (1000, False)])
def test_few_collisions_are_no_fluid(frequency, warns):
    solver = PlasmaParticleSolver(plasma_case(SOD, **TUBE, collisions={"frequency": frequency}))
    assert any("are for a fluid" in text for text in solver.warnings()) == warns
