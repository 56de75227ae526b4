"""Too low an order is reported for whatever is read, and rounding has no Sobol indices."""

import numpy as np
import pytest

import kinsim
from meshless_cases import box, galerkin, solid
from small_cases import document

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
ANGLE = {"uniform": ["-pi", "pi"]}
SPREAD = {"spread": {"of": "kinetic_energy_std", "by": "final"}}


def doubt(result):
    return "".join(text for text in result.warnings if text.startswith("uncertainty.order"))


def still_gas(temperature, laws, order, **tables):
    return {
        "solver": "plasma-fluid",
        "parameters": dict.fromkeys(laws, ANGLE),
        "uncertainty": {"order": order},
        "domain": {"x": [0, 2], "cells": 8},
        "initial": [{"density": 1, "temperature": temperature}],
        "field": {"enabled": False},
        "collisions": {"frequency": 1e6},
        "time": {"step": 0.01, "end": 0.01},
    } | tables


@pytest.mark.parametrize("order", [5, pytest.param(10, marks=pytest.mark.slow)])
def test_ishigamis_function_needs_more_than_the_default_order(order):
    ishigami = "20 + sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"
    result = kinsim.run(still_gas(ishigami, "abc", order, measure=SPREAD))
    is_right = result.summary["spread"] == pytest.approx(3.7208, rel=1e-3)
    assert (is_right, "kinetic_energy" in doubt(result)) == (order == 10, order == 5)


@pytest.mark.parametrize(
    ("offset", "tables", "name"),
    [
        (1000, {"measure": SPREAD}, "kinetic_energy"),
        (5, {"measure": {"m": {"of": "total_energy", "by": "max"}}}, "total_energy"),
        (5, {"probe": {"heat": {"of": "temperature", "at": 1}}}, "heat"),
    ],
)
def test_measures_and_probes_are_judged(offset, tables, name):
    def run(order):
        return kinsim.run(still_gas(f"{offset} + 7*sin(b)^2", "b", order, **tables), f"{order}.h5")

    low, high = run(5), run(12)
    assert name in doubt(low) and low[f"{name}_std"][-1] != pytest.approx(7 / 8**0.5, rel=0.05)
    assert not doubt(high) and high[f"{name}_std"][-1] == pytest.approx(7 / 8**0.5, rel=1e-3)


@pytest.mark.parametrize("solver", ["meshless-galerkin", "meshless-strong", "meshless-weak"])
def test_a_steady_solvers_answers_are_judged_in_any_units(solver):
    def run(order):
        tables = {"parameters": {"b": ANGLE}, "uncertainty": {"order": order}, "solver": solver}
        sides = [{"dirichlet": "1e-15*(300 + 7*sin(b)^2)*x"}]
        return kinsim.run(
            galerkin([box([0, 0], [1, 1])], sides, 100, poisson={}) | tables, f"{order}.h5"
        )

    assert "of max_u, so its mean and deviation may be wrong;" in doubt(run(5))
    assert not doubt(high := run(12))
    assert 1e15 * high.summary["max_u_std"] == pytest.approx(7 / 8**0.5, rel=1e-3)


def test_residuals_and_a_reaction_of_rounding_raise_no_doubt():
    sides = [
        {"where": "x == 0", "displacement": [0, 0], "name": "wall"},
        {"where": "x == 1", "traction": [1e6, 0]},
        {"pressure": 0},
    ]
    tables = {"parameters": {"E": {"uniform": [1e11, 2e11]}}, "elasticity": solid(young="E")}
    assert not doubt(kinsim.run(galerkin([box([0, 0], [1, 1])], sides, 100, **tables)))


@pytest.mark.parametrize("solver", ["plasma-particles", "plasma-grid", "plasma-fluid"])
def test_measured_noise_and_rounding_raise_no_doubt(solver):
    names = ("field_norm", "electric_energy", "momentum", "flow", "ripple")
    case = {"parameters.n": {"uniform": [0.5, 1.5]}, "initial.0.density": "n", "time.end": 8}
    case["probe"] = {"flow": {"of": "velocity", "at": 1}, "ripple": {"of": "density", "mode": 2}}
    case["measure"] = {f"of_{name}": {"of": f"{name}_std", "by": "max"} for name in names}
    assert not doubt(kinsim.run(document(solver, case | {"collisions.frequency": 1})))


def rippled(alpha, density=1.0, speed=1.0, order=3):
    return {
        "solver": "plasma-grid",
        "parameters": {
            "alpha": {"uniform": [alpha / 2, 1.5 * alpha]},
            "T": {"uniform": [0.9, 1.1]},
        },
        "uncertainty": {"order": order},
        "domain": {"x": [0, 4 * np.pi * speed / density**0.5], "cells": 32},
        "initial": [
            {
                "density": f"{density}*(1 + alpha*cos({density**0.5 / speed / 2}*x))",
                "temperature": f"{speed**2}*T",
            }
        ],
        "time": {"step": 0.1 / density**0.5, "end": 1 / density**0.5},
        "grid": {"v_max": 7 * speed, "v_cells": 64},
        "probe": {"flow": {"of": "velocity", "by": "mean"}},
    }


@pytest.mark.parametrize(("density", "speed", "order"), [(1, 1, 3), (1e8, 1e6, 1), (1e-8, 1e-6, 2)])
def test_what_is_zero_by_symmetry_has_no_indices(density, speed, order):
    result = kinsim.run(rippled(0.1, density, speed, order))
    assert result["momentum_std"].any()
    for name in ("momentum", "flow", "mass"):
        assert not result[f"sobol/total/{name}"].any() and not result[f"sobol/first/{name}"].any()
    assert result["sobol/total/field_norm"][:, 0].min() > 0.9


def test_a_tiny_ripple_keeps_the_indices_of_a_larger_one():
    tiny, small = (kinsim.run(rippled(alpha, order=2), f"{alpha}.h5") for alpha in (2e-13, 1e-6))
    assert tiny["field_norm"].max() < 1.1e-12
    for name in ("sobol/total/field_norm", "sobol/total/electric_energy"):
        np.testing.assert_allclose(tiny[name], small[name], atol=0.01)


def test_a_solver_without_scales_tells_rounding_by_its_roughness():
    laws = {"parameters.g": {"uniform": [0.9, 1.1]}, "membrane.coupling": "g", "time.end": 1}
    result = kinsim.run(document("membrane-particles", laws | {"measure": {}}))
    assert result["exchange_residual_std"].any()
    assert np.mean(result["sobol/total/exchange_residual"]) < 0.05
    assert result["sobol/total/wave_energy"] == pytest.approx(1)
