"""Coefficients that jump, against the closed forms of layers."""

import numpy as np
import pytest

from meshless_cases import PLANE, box, galerkin, probe, solid, solved, summary_of

ENDS = [{"where": "x == 0", "dirichlet": 0}, {"where": "x == 1", "dirichlet": 1, "name": "hot"}]


def wall(conductivity):
    table = {"conductivity": conductivity}
    return solved(galerkin(PLANE["square"], [*ENDS, {"neumann": 0}], 441, poisson=table))


@pytest.mark.parametrize(
    ("conductivity", "flux"),
    [
        ("where(x < 0.5, 1, 100)", 1 / 0.505),  # through nodes
        ("where(abs(x - 0.413) < 0.004, 1e-3, 1)", 1 / 8.992),  # between them
        ("where(abs(y - 0.413) < 0.004, 1e3, 1)", 8.992),
        ("1 + floor(2.5*x)", 1 / (0.4 + 0.4 / 2 + 0.2 / 3)),
    ],
)
def test_layers_conduct_in_series_and_in_parallel(conductivity, flux):
    run = wall(conductivity)
    assert run.hot_flux == pytest.approx(flux, rel=1e-5)
    assert not run.warnings


def test_a_checkerboard_conducts_as_the_geometric_mean():
    assert wall("where((x < 0.5) == (y < 0.5), 1, 4)").hot_flux == pytest.approx(2, rel=0.01)


def test_a_layer_that_the_cells_miss_gets_a_warning():
    assert "poisson.conductivity" in str(wall("where(abs(x - 0.4137) < 1e-4, 1e-4, 1)").warnings)


@pytest.mark.parametrize("d", [2, 3])
def test_a_skew_interface_passes_the_patch_test(d):
    side = "(x + 0.4*y - 0.613)"
    table = {"conductivity": f"where({side} < 0, 1, 50)", "laplacian": 0}
    table["exact"] = f"where({side} < 0, {side}, {side}/50) + y - 0.4*x"
    run = solved(galerkin([box([0] * d, [1] * d)], [{"dirichlet": "exact"}], 300, poisson=table))
    assert run.max_error < 1e-3  # An interface within 1% of an edge from a node moves onto it.


def test_a_floating_body_of_two_materials_is_levelled():
    table = {"conductivity": "where(x < 0.37, 1, 5)", "exact": "min(x - 0.37, (x - 0.37)/5)"}
    run = solved(
        galerkin(PLANE["square"], [{"neumann": "nx"}], 200, poisson=table | {"laplacian": 0})
    )
    assert run.max_error < 1e-5


def test_rubber_on_steel_has_the_stress_of_each_up_to_the_interface():
    table = solid(young="where(y < 0.43, 1000, 1)", plane="strain")
    table["poisson_ratio"] = "where(y < 0.43, 0.3, 0.4999)"
    sides = [{"where": "y == 1", "pressure": 1}, {"symmetry": True}]
    probes = {"steel": probe("stress.xx", [0.5, 0.429]), "rubber": probe("stress.xx", [0.5, 0.431])}
    summary = summary_of(galerkin(PLANE["square"], sides, 300, elasticity=table, probe=probes))
    ratios = np.array([0.3, 0.4999])
    assert [summary["steel"], summary["rubber"]] == pytest.approx(-ratios / (1 - ratios), rel=1e-4)


@pytest.mark.parametrize(
    ("where", "peak"),
    [
        ("y < 0.37", 1),
        ("y <= 0.37", 1),
        ("y < 0.375", 10),
        ("x == 1 and y <= 0.38", 10),
    ],
)
def test_a_peak_in_one_material_is_its_own(where, peak):
    sides = [{"where": "x == 0 or y == 0", "symmetry": True}]
    sides += [{"where": "x == 1", "displacement": [1, "free"]}, {"traction": [0, 0]}]
    probes = {"peak": {"of": "stress", "component": "xx", "by": "max", "where": where}}
    table = solid(young="where(y < 0.37, 1, 10)")
    case = galerkin([box([0, 0], [1, 1])], sides, 200, elasticity=table, probe=probes)
    assert summary_of(case)["peak"] == pytest.approx(peak)


def test_the_stress_in_a_round_inclusion_is_uniform_up_to_its_rim():
    """Eshelby's result. The walls are five radii away, and disturb it by about 1%."""
    sides = [{"where": "x == 0 or y == 0", "symmetry": True}]
    sides += [{"where": "x == 1", "traction": [1, 0]}, {"traction": [0, 0]}]
    inside = {"of": "stress", "component": "xx", "where": "hypot(x, y) < 0.2"}
    probes = {by: inside | {"by": by} for by in ("min", "max")}
    table = solid(young="where(hypot(x, y) < 0.2, 0.05, 1)")
    found = summary_of(galerkin([box([0, 0], [1, 1])], sides, elasticity=table, probe=probes))
    assert found["min"] == pytest.approx(found["max"], rel=0.04)
