import numpy as np
import pytest

import kinsim
from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.solvers.membrane.particles.figure import draw
from kinsim.solvers.membrane.particles.solver import MembraneParticleSolver
from support import CONFIGS, assert_same_bits

FRICTION = CONFIGS / "friction.toml"


def built(overrides):
    return MembraneParticleSolver(
        Deck.open(FRICTION, overrides).validate(MembraneParticleSolver.schema)
    )


def crept(cells, force):
    """A particle's late speed over that of theory, and the warnings."""
    overrides = {"domain": {"x": [0, 5], "cells": cells}, "parameters.force": force}
    solver = built(overrides | {"time": {"step": 0.1, "end": 300}})
    solver.start()
    speeds = []
    for step in range(3000):
        solver.advance(step)
        speeds.append(solver.velocity[0])
    return np.mean(speeds[1000:]) / solver.theory()["theory_velocity"], solver.warnings()


def test_a_pinned_particle_gets_a_warning():
    ratio, (text,) = crept(20, 0.001)
    assert abs(ratio) < 0.01 and "hold a slow particle back" in text


def test_the_warning_knows_the_loss_of_friction():
    ratio, (text,) = crept(32, 0.01)
    assert 1 - 1 / ratio == pytest.approx(0.05, abs=0.01) and "about 5%" in text
    ratio, found = crept(64, 0.001)
    assert ratio == pytest.approx(1, abs=0.03) and not found


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({"external.potential": "800*x^2"}, "frequency 40 in external.potential"),
        ({"external.potential": "0.3*x^2"}, None),
        ({"membrane.coupling": 1e5, "parameters.force": 0}, "own well"),
    ],
)
def test_a_step_too_long_for_a_well_gets_a_warning(overrides, expected):
    found = built(overrides).warnings()
    assert [expected in text for text in found] == [True] if expected else not found


def test_an_uncertain_source_radius_asks_for_a_radius(tmp_path):
    overrides = {"parameters.r": {"uniform": [0.9, 1.1]}, "membrane.source_radius": "r"}
    with pytest.raises(CaseError, match=r"membrane\.radius: is missing"):
        kinsim.run(FRICTION, tmp_path / "a.h5", overrides)


def test_a_gas_is_extended_to_the_same_bits(tmp_path):
    case = CONFIGS / "membrane" / "gas_damping.toml"
    overrides = {"measure": {}, "expect": {}, "output.field_interval": 0.2, "time.end": 0.8}
    overrides |= {"external.potential": "0.1*x", "grid.v_cells": 64}
    whole = kinsim.run(case, tmp_path / "whole.h5", overrides)
    kinsim.run(case, tmp_path / "parts.h5", overrides | {"time.end": 0.4})
    assert_same_bits(whole, kinsim.run(case, tmp_path / "parts.h5", overrides, resume=True))
    assert np.ptp(whole.series["force_norm"]) > 0


def test_the_figure_samples_all_of_a_long_row_of_particles(tmp_path):
    row = {"count": 3000, "position": "-9 + 18*i/3000", "mean_field": True}
    overrides = {"particles": row, "measure": {}, "expect": {}, "time.end": 0.04}
    dots = draw([kinsim.run(FRICTION, tmp_path / "a.h5", overrides)]).axes[3].lines[-1].get_xdata()
    assert len(dots) < 50 and np.ptp(dots) > 17
