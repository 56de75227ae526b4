"""A run that went wrong in a way that only its course shows ends with a warning."""

import warnings

import pytest

import kinsim
from small_cases import document

SHEATH = {"domain.boundary": "reflecting", "field.background": 0.5, "time.end": 20, "measure": {}}
SHEATH |= {"domain.x": [0, 4], "domain.cells": 128, "initial.0.density": 1}
STREAMING = {"field.enabled": False, "parameters.u": {"normal": [0, 1]}, "measure": {}}
STREAMING |= {"initial.0.drift": "u", "initial.0.temperature": 0.04, "parameters.alpha": 0.5}
STREAMING |= {"grid.v_max": 6, "grid.v_cells": 160, "domain.cells": 16, "time.step": 0.25}
STREAMS = {"parameters.alpha": {"uniform": [0.4, 0.6]}, "uncertainty.order": 2, "measure": {}}
STREAMS |= {"uncertainty.nodes": 4}
BARRIER = {"external.potential": "2/(1 + exp(-40*(x - 1)))", "particles.position": [0.25]}
BARRIER |= {"particles.velocity": [1.5], "membrane.coupling": 0, "time.end": 2, "measure": {}}
STEEP = {"parameters.alpha": 0.5, "time.end": 20, "measure": {}}
WAVE = {"particles.count": 50_000, "time.end": 15}
# The solver, the case, what spoils it, what mends it, and the words of the warning.
ROWS = [
    ("plasma-grid", SHEATH, "time.step", 0.4, 0.025, "should be constant"),
    ("plasma-particles", SHEATH, "time.step", 0.4, 0.025, "should be constant"),
    ("plasma-grid", SHEATH | {"external.field": 0}, "time.step", 0.4, 0.025, "should be constant"),
    ("plasma-fluid", STEEP, "domain.cells", 16, 128, "domain.cells: total_energy"),
    ("plasma-particles", WAVE, "parameters.alpha", 1e-5, 0.05, "the particles' noise"),
    ("plasma-grid", STREAMING, "time.end", 15, 1, "uncertainty.order: "),
    ("plasma-particles", STREAMS, "time.end", 40, 5, "projection distorts"),
    ("membrane-particles", BARRIER, "time.step", 0.2, 0.002, "has drifted"),
]


@pytest.mark.parametrize(("solver", "case", "key", "spoilt", "sound", "words"), ROWS)
def test_a_doubt_appears_only_with_its_cause(solver, case, key, spoilt, sound, words):
    def said(value):
        overrides = case | {key: value, "expect": {}}
        with warnings.catch_warnings(action="ignore"):
            return str(kinsim.run(document(solver), overrides=overrides).warnings)

    assert words in said(spoilt)
    assert words not in said(sound)


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
def test_a_resumed_run_remembers_an_unconverged_snapshot():
    case = document("plasma-grid", STREAMING | {"time.end": 15, "output.field_interval": 1})
    first = kinsim.run(case, "a.h5").warnings
    assert "uncertainty.order: " in str(first)
    assert kinsim.run(case, "a.h5", {"time.end": 15.25}, resume=True).warnings == first


@pytest.mark.parametrize("solver", ["plasma-particles", "plasma-fluid"])
def test_noise_and_rounding_are_no_unconverged_expansion(solver):
    uniform = {"parameters.n": {"uniform": [0.5, 1.5]}, "initial.0.density": "n", "measure": {}}
    with warnings.catch_warnings(action="ignore"):
        assert "uncertainty.order" not in str(kinsim.run(document(solver, uniform)).warnings)


def test_the_orbits_of_a_cold_beam_get_no_percentage_of_its_spread(tmp_path):
    cold = {"initial.0.temperature": 1e-28, "initial.0.drift": "exp(alpha)", "field.enabled": False}
    settings = STREAMS | cold | {"time.end": 1, "particles.count": 2000}
    with pytest.warns(kinsim.KinsimWarning) as caught:
        kinsim.run(document("plasma-particles"), tmp_path / "cold.h5", settings)
    assert any("hold more than the spread" in str(warning.message) for warning in caught)
