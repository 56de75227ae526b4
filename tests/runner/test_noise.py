"""A measure of noise gets a warning, and its sound twin the right value and none."""

import numpy as np
import pytest

import kinsim
from support import CONFIGS

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

PARTICLES, UNSEEDED = "the particles' noise", "that nothing seeds"
GRID = {"solver": "plasma-grid"}


def plasma(k, alpha, initial, end, measure, **tables):
    return {
        "solver": "plasma-particles",
        "parameters": {"k": k, "alpha": alpha},
        "domain": {"x": [0, "2*pi/k"], "cells": 64},
        "initial": initial,
        "time": {"step": 0.1, "end": end},
        "particles": {"count": 2**16},
        "grid": {"v_max": 8, "v_cells": 512},
        "measure": {"m": dict(zip(("of", "by", "window"), measure, strict=True))},
        **tables,
    }


RIPPLE = "(1 + alpha*cos(k*x))"
KICK = {"field": "alpha * sin(2*k*x) * exp(-4*(t - 15)^2)"}
ECHO = plasma(1, 0.002, [{"density": RIPPLE}], 36, ("field_norm", "max", [25, 36]), external=KICK)
TAIL = [{"density": f"0.998 * {RIPPLE}"}, {"density": 0.002, "drift": 4.8, "temperature": 0.09}]
BEAM = plasma(0.25, 1e-4, TAIL, 80, ("field_norm", "rate", [40, 80]))
PAIR = [{"density": f"{RIPPLE} / 2", "drift": drift, "temperature": 0.01} for drift in (1, -1)]
STREAMS = plasma("sqrt(3/8)", 0, PAIR, 30, ("field_norm", "rate", [12, 25]))
STREAMS["domain"]["cells"] = 128
LARGE, SEEDED = {"parameters.alpha": 0.05}, {"parameters.alpha": 1e-4}
MODE = {"probe.e": {"of": "electric_field", "mode": 1}, "measure.m.of": "e"}
LAW = {"uncertainty.order": 1, "particles.count": 2**15}
LATE = {**GRID, "grid.v_max": 4, "time.end": 60, "measure.m.window": [40, 60]}

# The case, what is changed, and the words of the warning.
NOISY = [
    (ECHO, {"particles.count": 2**18}, PARTICLES),
    (ECHO, {"particles.count": 50_001, "measure.m.by": "final"}, PARTICLES),
    (ECHO, {"measure.m.of": "electric_energy", "measure.m.by": "mean"}, PARTICLES),
    (ECHO, {"particles.loading": "random", **LARGE, **MODE}, PARTICLES),
    (ECHO, {"probe.e": {"of": "electric_field", "at": 1}, "measure.m.of": "e"}, PARTICLES),
    (ECHO, {"parameters.alpha": {"uniform": [0.001, 0.003]}, **LAW}, PARTICLES),
    (BEAM, {}, PARTICLES),
    (STREAMS, {}, UNSEEDED),
    (STREAMS, {"domain.boundary": "reflecting"}, UNSEEDED),
    (STREAMS, {**LATE, "parameters.alpha": 1e-15}, UNSEEDED),
    (STREAMS, {**LATE, "initial.0.density": "0.5 + 1e-10*cos(3*k*x)"}, UNSEEDED),
]
# The rates are roots of the dispersion relation. The echoes are those of a refined grid.
SOUND = [
    (ECHO, GRID, 2.92e-5),
    (ECHO, LARGE, 0.0178),
    (ECHO, LARGE | MODE, 0.0100),
    (BEAM, GRID, 0.04795),
    (STREAMS, SEEDED, 0.3494),
    (STREAMS, {"external.field": "1e-3*sin(k*x)*exp(-4*(t - 2)^2)"}, 0.3494),
    (STREAMS, {**LATE, "parameters.alpha": 1e-11}, 0.3494),
]


@pytest.mark.parametrize(("case", "changes", "words"), NOISY)
def test_a_measure_of_noise_is_doubted(case, changes, words):
    said = kinsim.run(case, overrides=changes).warnings
    assert any(text.startswith("measure.m: ") and words in text for text in said)


@pytest.mark.parametrize(("case", "changes", "right"), SOUND)
def test_a_measure_above_the_noise_is_right_and_silent(case, changes, right):
    result = kinsim.run(case, overrides=changes)
    assert result.summary["m"] == pytest.approx(right, rel=0.02)
    assert not result.warnings


def test_a_gas_that_clumps_from_rounding_is_doubted():
    changes = {"domain.cells": 32, "grid.v_cells": 64, "time.step": 0.1, "expect": {}}
    changes["initial.0.density"] = "1 + 1e-15*cos(pi*x/2)"
    said = kinsim.run(CONFIGS / "membrane/membrane_instability.toml", overrides=changes).warnings
    assert UNSEEDED in str(said)


def test_a_wave_that_has_damped_to_rounding_has_a_size_but_no_rate():
    late = {**GRID, "external": {}, "parameters.alpha": 1e-8}
    assert not kinsim.run(ECHO, overrides=late).warnings
    assert "rounding is" in str(
        kinsim.run(ECHO, overrides=late | {"measure.m.by": "rate"}).warnings
    )


def test_a_resumed_run_gives_the_same_verdict():
    whole = kinsim.run(ECHO).warnings
    kinsim.run(ECHO, "a.h5", {"time.end": 33})
    assert kinsim.run(ECHO, "a.h5", resume=True).warnings == whole


def test_a_measure_that_is_added_on_resume_is_judged_too():
    kinsim.run(ECHO, "a.h5", {"time.end": 35, "measure": {}})
    assert PARTICLES in str(kinsim.run(ECHO, "a.h5", resume=True).warnings)


@pytest.mark.parametrize(("cells", "doubted"), [(64, True), (1024, False)])
def test_shear_that_passes_for_heat_is_doubted(cells, doubted):
    sheared = [{"drift": "4*sin(x) + alpha", "temperature": 0.01}]
    changes = {"domain.cells": cells, "particles.count": 2**18, "time.step": 0.001, "measure": {}}
    result = kinsim.run(plasma(1, 0, sheared, 0.001, ("mass", "max", [0, 1])), overrides=changes)
    assert ("change of velocity about a cell" in str(result.warnings)) == doubted
    assert np.allclose(result.fields["temperature"][0], 0.01, rtol=0.1, atol=0) != doubted
