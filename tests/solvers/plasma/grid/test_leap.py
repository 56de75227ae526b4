"""Steps taken many at a time: against single steps, and against the step that Python steers."""

import numpy as np
import pytest

import kinsim
from grid_runs import GRID, WAVE, built, finished
from kinsim.errors import RunError
from kinsim.runner.machine import using_threads
from kinsim.solvers.plasma.grid.solver import PlasmaGridSolver
from support import assert_same_bits, marched

IONS = {"species": {"e": {"charge": -1}, "i": {"charge": 2, "mass": 9}}}
TWO = [WAVE | {"species": "e"}, {"species": "i", "density": 0.5}]
CASES = {
    "plain": ([WAVE], {}),
    "odd cells": (
        [WAVE],
        {"domain": {"x": [0, "4*pi"], "cells": 21}, "grid": GRID | {"v_cells": 77}},
    ),
    "pfc": ([WAVE], {"grid": GRID | {"scheme": "pfc"}}),
    "species": (TWO, IONS),
    "threads": (
        [WAVE],
        {"domain": {"x": [0, "4*pi"], "cells": 256}, "grid": GRID | {"v_cells": 256}},
    ),
}
ON_GRID = {"solver": "plasma-grid", "grid.v_cells": 128, "domain.cells": 16}


def time(order):
    return {"step": 0.1, "end": 3.1, "order": order}


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", CASES)
def test_leaps_leave_the_bits_of_single_steps(name, order):
    entries, tables = CASES[name]
    with using_threads(1):
        single, series = finished(*entries, time=time(order), **tables)
    leaping = built(*entries, time=time(order), **tables)
    leaping.start()
    with using_threads(2):
        parts = [leaping.leap(0, 3), leaping.leap(3, 28)]
    for own in leaping.series():
        np.testing.assert_array_equal(np.append(*(p[own] for p in parts)), series[own][1:])
    np.testing.assert_equal(leaping.state(), single.state())
    np.testing.assert_equal(leaping.fields(), single.fields())
    assert leaping.warnings() == single.warnings()


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", ["odd cells", "species"])
def test_the_compiled_step_is_the_general_one(name, order):
    entries, tables = CASES[name]
    general = built(*entries, time=time(order), external={"field": "1e-300"}, **tables)
    expected = marched(general)
    assert not general.leap(31, 5)
    compiled, series = finished(*entries, time=time(order), **tables)
    for own, values in expected.items():
        np.testing.assert_allclose(series[own], values, rtol=1e-12, atol=1e-13)
    for own, values in general.state().items():
        np.testing.assert_allclose(compiled.state()[own], values, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize(
    "output", [{}, {"output.series_interval": 0.7, "output.field_interval": 9}]
)
def test_a_result_does_not_show_the_leaps(output, monkeypatch):
    monkeypatch.setattr("kinsim.results.writer.BUFFER_BYTES", 500)
    settings = ON_GRID | output | {"measure": {}, "expect": {}}
    leapt = kinsim.run("landau", overrides=settings, output="leapt.h5")
    monkeypatch.delattr(PlasmaGridSolver, "leap")
    assert_same_bits(leapt, kinsim.run("landau", overrides=settings, output="single.h5"))


def test_a_failure_within_a_leap_names_its_step_and_keeps_the_rows_before(monkeypatch):
    def spoilt(self, step, most, leap=PlasmaGridSolver.leap):
        rows = leap(self, step, 5)
        rows["momentum"][-1] = np.nan
        return rows

    monkeypatch.setattr(PlasmaGridSolver, "leap", spoilt)
    with pytest.raises(RunError, match=r"at step 5 \(t = 0.5\), momentum is not finite"):
        kinsim.run("landau", overrides=ON_GRID, output="failed.h5")
    assert list(kinsim.load("failed.h5")["t"][:5]) == [0, 0.1, 0.2, 0.3, 0.4]


def test_a_leap_stops_at_the_step_that_is_not_finite():
    solver = built(WAVE, time=time(2))
    solver.start()
    state = solver.state()
    state["f"][60, 3] = np.inf
    solver.restore(state, 0)
    norms = solver.leap(0, 20)["field_norm"]
    assert len(norms) == 1 and not np.isfinite(norms[0])
    with pytest.raises(RunError, match="acceleration is not finite"):
        solver.advance(1)


def test_a_subclass_with_a_step_of_its_own_does_not_leap():
    class Counting(PlasmaGridSolver):
        def advance(self, step):
            super().advance(step)

    solver = Counting(built(WAVE, time=time(2)).case)
    solver.start()
    assert not solver.leap(0, 5)
