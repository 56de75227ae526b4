"""What a run says of itself agrees with what it did."""

import numpy as np
import pytest

import kinsim
from meshless_cases import box, case_of, checked, solid, solved, weak_case

SQUARE = [box([0, 0], [1, 1])]
CROSS = {"basis": "monomial", "exponents": [[0, 0], [1, 0], [0, 1], [2, 0], [0, 2]], "size": 5}
FIVE_POINT = case_of(SQUARE, [{"dirichlet": 0}], 41**2, poisson={"exact": "sin(pi*x)*sin(pi*y)"})
FIVE_POINT |= {"stencil": CROSS, "cloud": {"count": 41**2, "layout": "grid"}}
GAS = {
    "domain": {"x": [-4, 4], "cells": 128},
    "membrane": {"wave_speed": 0.5, "coupling": 7.5},
    "initial": [{"density": "exp(-2*x^2) / sqrt(pi/2)", "temperature": 0.25}],
    "grid": {"v_max": 4, "v_cells": 64, "scheme": "lagrange5"},
    "particles": {
        "count": 2000,
        "mean_field": True,
        "position": "0.5*sqrt(-2*log((i + 0.5)/2000)) * cos(pi*(sqrt(5) - 1)*i)",
        "velocity": "0.5*sqrt(-2*log((i + 0.5)/2000)) * sin(pi*(sqrt(5) - 1)*i)",
    },
    "time": {"step": 0.05, "end": 5},
}


def test_the_five_point_stencil_on_a_grid_is_finite_differences_and_silent():
    run, s = solved(FIVE_POINT), np.pi / 80
    assert run.l2_error == pytest.approx((s / np.sin(s)) ** 2 - 1, rel=1e-4)
    assert not run.warnings


@pytest.mark.parametrize(
    "change",
    [
        {"cloud": {"count": 400, "layout": "halton"}, "stencil": CROSS | {"size": 9}},
        {"stencil": {"degree": 1}},
        {
            "stencil": CROSS | {"size": 9},
            "poisson": None,
            "elasticity": solid(exact=["x*y", "x*y"]),
            "boundary": [{"displacement": "exact"}],
        },
    ],
    ids=["scattered", "linear", "elastic"],
)
def test_weights_that_miss_a_quadratic_are_reported(change):
    case = {name: table for name, table in (FIVE_POINT | change).items() if table}
    assert "lacks a quadratic monomial" in str(solved(case).warnings)


@pytest.mark.parametrize("way", ["shift", "background-pressure"])
@pytest.mark.parametrize("gradient", ["r1", "mls", "r0", "sph"])
def test_the_target_is_judged_by_the_reported_defect(gradient, way):
    operators = {"gradient": gradient, "compatibility": way}
    run = solved(weak_case("square", 33**2, "halton", operators=operators))
    assert run.target_reached == (run.defect <= 1) == ("not reached" not in str(run.warnings))
    if gradient == "r1" or (gradient, way) == ("mls", "shift"):
        assert run.target_reached == (gradient == "r1")


@pytest.mark.parametrize("solver", ["membrane-grid", "membrane-particles"])
def test_a_default_that_depends_on_the_solver_is_named(solver):
    def says(case, overrides=None):
        return "depends on the solver" in str(checked(case, overrides).warnings())

    case, other = GAS | {"solver": solver}, "particles" if solver.endswith("grid") else "initial"
    assert says(case) and says(
        case, {"parameters.c": {"uniform": [1, 2]}, "membrane.coupling": "c"}
    )
    assert not says(case, {"membrane.initial": "zero"})
    assert not says(case, {"membrane.dimension": 1})
    assert not says({name: table for name, table in case.items() if name != other})


@pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
@pytest.mark.parametrize(("wave", "radiated"), [("zero", 0.0245), ("stationary", 0.00185)])
def test_the_membrane_solvers_agree_once_the_wave_is_given(wave, radiated):
    for solver in ("membrane-grid", "membrane-particles"):
        result = kinsim.run(GAS | {"solver": solver}, f"{solver}.h5", {"membrane.initial": wave})
        assert result["radiated_energy"][-1] == pytest.approx(radiated, rel=0.01)
