"""A cold beam that a field speeds up cools as T = T₀ (u₀/u)², unless the cells blur its slant."""

import warnings

import pytest

import kinsim

BEAM = {
    "solver": "plasma-grid",
    "domain": {"x": [0, 2], "boundary": "open"},
    "field": {"enabled": False},
    "external": {"field": 1},
    "grid": {"v_max": 4, "v_cells": 640},
    "initial": [{"drift": 2, "temperature": 0.002}],
    "inflow": [{"wall": "left", "drift": 2, "temperature": 0.002}],
    "time": {"step": 0.01, "end": 1.5},
}


@pytest.mark.parametrize(("cells", "is_right"), [(12, False), (64, True)])
def test_a_wrong_temperature_comes_with_a_warning(cells, is_right):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = kinsim.run(BEAM, overrides={"domain.cells": cells})
    speed, temperature = (result[f"fields/{name}"][-1, -3] for name in ("velocity", "temperature"))
    assert (temperature == pytest.approx(0.002 * (2 / speed) ** 2, rel=0.1)) == is_right
    assert any("accelerated beam" in str(own.message) for own in caught) != is_right


def test_another_warning_does_not_hide_it():
    with pytest.warns(UserWarning) as caught:
        kinsim.run(BEAM, overrides={"domain.cells": 12, "grid.v_max": 2.85})
    keys = {str(own.message).partition(":")[0] for own in caught}
    assert {"grid.v_max", "domain.cells"} <= keys
