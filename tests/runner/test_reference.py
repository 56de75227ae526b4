import numpy as np
import pytest

import kinsim
from kinsim.numerics.regrid import on_coarser_cells


def test_errors_are_relative_and_on_the_coarser_grid(toy):
    summary = kinsim.run(toy, overrides={"reference": {"amplitude": 1.25, "cells": 13}}).summary
    for name in ("ramp_l1_error", "ramp_l2_error", "wave_l1_error", "size_l2_error"):
        assert summary[name] == pytest.approx(0.2)


def test_the_profiles_of_the_reference_are_those_of_its_own_run(toy):
    fields = kinsim.run(toy, overrides={"reference": {"amplitude": 1.25, "cells": 13}}).fields
    alone = kinsim.run(toy, overrides={"amplitude": 1.25, "cells": 13}).fields
    np.testing.assert_array_equal(fields["reference_x"], alone["x"])
    np.testing.assert_array_equal(fields["reference_ramp"], alone["ramp"][-1])


def test_a_series_is_compared_in_the_random_variable(toy):
    overrides = {"parameters.z": {"uniform": [-1, 1]}, "amplitude": "1 + z^2"}
    overrides |= {"uncertainty.order": 1, "reference.uncertainty.order": 6}
    summary = kinsim.run(toy, overrides=overrides).summary
    # Two nodes see the constant 4/3: the error is z² − 1/3, and the mean is right.
    assert summary["size_l2_error"] == pytest.approx(np.sqrt((4 / 45) / (28 / 15)))
    assert summary["ramp_l2_error"] < 1e-13


@pytest.mark.parametrize(
    ("reference", "message"),
    [({"omeg": 1}, "reference: omeg: unknown key"), ({"time": {"end": 3}}, "time.end: differs")],
)
def test_a_bad_reference_is_refused_before_the_run(toy, reference, message):
    with pytest.raises(kinsim.CaseError, match=message):
        kinsim.run(toy, overrides={"reference": reference})


def test_a_reference_that_blows_up_fails_the_run(toy):
    with pytest.raises(kinsim.RunError, match="in the reference run"):
        kinsim.run(toy, overrides={"reference.rate": 1000})


def test_point_values_carry_over_without_the_error_of_averaging():
    fine, coarse = ((np.arange(cells) + 0.5) * 3 / cells for cells in (101, 10))
    a, b = on_coarser_cells(np.sin(fine), fine, np.sin(coarse), coarse, axis=0, sampled=True)
    np.testing.assert_allclose(a, b, atol=1e-10)


def test_cell_averages_of_a_sine_carry_over_between_unrelated_grids():
    def averages(low, high, cells):
        edges = np.linspace(low, high, cells + 1)
        return np.diff(-np.cos(edges)) / np.diff(edges), (edges[1:] + edges[:-1]) / 2

    fine, coarse = on_coarser_cells(*averages(0, 3, 101), *averages(-1, 3, 20), axis=0)
    assert len(coarse) == 15
    np.testing.assert_allclose(fine, coarse, atol=1e-7)
