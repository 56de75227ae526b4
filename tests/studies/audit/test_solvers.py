"""The audit on the real solvers. `make study` calibrates it."""

import numpy as np
import pytest

import kinsim
from calibration import cases
from kinsim.case.deck import Deck
from kinsim.runner.plan import prepare
from kinsim.studies.audit.cross_checks import CrossChecks
from kinsim.studies.audit.subject import subject_of
from meshless_cases import box, case_of, solid
from small_cases import SOLVERS, document
from support import CONFIGS

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
GRID = {"solver": "plasma-grid", "domain.cells": 32, "grid.v_cells": 64}
REPORTED_SEED = 3  # The rules were set on seeds 1 and 2.


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_knob_and_check_makes_another_valid_case(solver):
    subject = subject_of(Deck(document(solver)), [])
    knobs = subject.knobs({}).values()
    turned = [knob.turned(knob.ratio**level) for knob in knobs for level in (-1, 1)]
    others = [case for case in CrossChecks(subject, {}).cases if case]
    texts = {
        prepare(subject.deck.with_overrides(case)).case_text for case in [{}, *turned, *others]
    }
    assert len(texts) > len(turned) > 0


def test_landau_damping_has_an_error_that_covers_the_finest_run():
    rate = kinsim.audit(CONFIGS / "landau.toml", GRID, of="damping_rate").values["damping_rate"]
    fine = {"solver": "plasma-grid", "time.step": 0.005}
    true = kinsim.run(CONFIGS / "landau.toml", overrides=fine).summary["damping_rate"]
    assert rate.limited_by == "time.step"
    assert 1 < rate.error / abs(rate.value - true) < 4


def test_an_instability_that_grows_from_rounding_has_no_error():
    streams = [{"density": 0.5, "drift": drift, "temperature": 0.04} for drift in (1, -1)]
    case = {
        "domain": {"x": [0, 10], "cells": 16},
        "initial": streams,
        "time": {"step": 0.2, "end": 50},
        "grid": {"v_max": 4, "v_cells": 64},
    }
    found = kinsim.audit(case, {"solver": "plasma-grid"}).values["field_norm"]
    assert (found.error, found.limited_by) == (None, "rounding")


def test_the_deflection_of_a_clamped_strip_is_covered_and_its_corner_stress_is_not():
    held = [{"where": "x == 0", "displacement": [0, 0]}, {"where": "x == 10", "traction": [0, 1]}]
    material = solid(poisson_ratio=0.45, plane="strain")
    case = case_of([box([0, 0], [10, 1])], [*held, {"traction": [0, 0]}], 600, elasticity=material)
    case["probe"] = {"tip": {"of": "displacement", "component": "y", "at": [10, 0.5]}}
    strong = kinsim.audit(case).values["tip"]
    assert 1 < strong.error / abs(strong.value - 3190) < 4
    found = kinsim.audit(case, {"solver": "meshless-galerkin"}, of=["tip", "max_von_mises"]).values
    assert abs(found["tip"].value - 3190) < found["tip"].error < 32
    assert found["max_von_mises"].error is None


@pytest.mark.slow
@pytest.mark.parametrize("name", ["landau", "sod", "friction", "poisson_disk"])
def test_bundled_cases_get_finite_errors(name):
    values = kinsim.audit(CONFIGS / f"{name}.toml").values
    print(values)
    assert all(np.isfinite(found.error) for found in values.values())


@pytest.mark.slow
def test_calibration():
    ratios, covered, costs, unstated = [], [], [], 0
    for known in cases(REPORTED_SEED):
        found = kinsim.audit(known.case, of=list(known.truth))
        pairs = [(found.values[name], true) for name, true in known.truth.items()]
        own = [one.error / abs(one.value - true) for one, true in pairs if one.error is not None]
        unstated += len(own) < len(pairs)
        covered.append(len(own) == len(pairs) and min(own) >= 1)
        ratios += own
        costs.append(found.seconds / found.plain_seconds)
    print(
        f"{sum(covered)} of {len(covered)} cases covered, {unstated} with an unstated error; "
        f"{np.mean(np.array(ratios) >= 1):.1%} of {len(ratios)} stated errors cover; "
        f"median ratio {np.median(ratios):.2f}; median cost {np.median(costs):.1f}"
    )
    assert np.mean(covered) >= 0.95
    assert np.median(ratios) < 5
    assert np.median(costs) <= 12
