"""A rate far from linear theory gets a warning, but only where that theory holds."""

import pytest

import kinsim
from support import CONFIGS

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

GRID = {"solver": "plasma-grid", "expect": {}}
ENERGY = {"measure.damping_rate.of": "electric_energy"}
COARSE = {"domain.cells": 5}
EARLY = {"parameters.alpha": 1e-4, "measure.growth_rate.window": [0, 5], "time.end": 5}
GAS = {"grid.v_cells": 64, "time.step": 0.1, "expect": {}}
# The case, its changes, the rate's power, and whether it is off and whether it is doubted.
ROWS = {
    "resolved": ("landau", GRID, 1, False, False),
    "resolved energy": ("landau", GRID | ENERGY, 2, False, False),
    "coarse": ("landau", GRID | COARSE, 1, True, True),
    "coarse energy": ("landau", GRID | COARSE | ENERGY, 2, True, True),
    "trapping": ("landau", GRID | {"parameters.alpha": 0.2}, 1, True, False),
    "transient": ("two_stream", GRID | EARLY, 1, True, False),
    "gas": ("membrane/membrane_instability", GAS | {"domain.cells": 64}, 1, False, False),
    "coarse gas": (
        "membrane/membrane_instability",
        GAS | {"domain.cells": 16, "grid.v_cells": 8},
        1,
        True,
        True,
    ),
}


@pytest.mark.parametrize(("name", "changes", "power", "off", "doubted"), ROWS.values(), ids=ROWS)
def test_a_rate_is_held_to_theory_where_that_applies(name, changes, power, off, doubted):
    result = kinsim.run(CONFIGS / f"{name}.toml", overrides=changes)
    rate = result.summary.get("damping_rate") or result.summary["growth_rate"]
    assert (rate != pytest.approx(power * result.summary["theory_rate"], rel=0.1)) == off
    assert ("linear theory gives" in str(result.warnings)) == doubted
