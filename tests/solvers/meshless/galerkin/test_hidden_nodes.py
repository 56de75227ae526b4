"""The solver warns of a fine feature only if its hidden nodes leave it unresolved."""

import pytest

from meshless_cases import ball, box, checked, galerkin, solid, solved

PULLED = [
    {"where": "x == 0 or y == 0", "symmetry": True},
    {"where": "y == 1", "traction": [0, 1]},
    {"traction": [0, 0]},
]


def perforated(rows, radius):
    centres = [(k + 0.5) / rows for k in range(rows)]
    holes = [ball([x, y], radius, subtract=True) for x in centres for y in centres]
    return [box([0, 0], [1, 1]), *holes]


def test_a_hole_far_below_the_spacing_is_right_and_silent():
    run = solved(galerkin(perforated(1, 0.002), PULLED, elasticity=solid()))
    assert run.max_von_mises == pytest.approx(3, rel=0.01)
    assert not run.warnings


def test_running_out_of_hidden_nodes_warns_of_the_stress_and_not_of_u():
    shapes = perforated(4, 0.03)
    [warning] = checked(galerkin(shapes, PULLED, elasticity=solid())).warnings()
    assert warning.startswith("cloud.count: there are too few hidden nodes")
    assert not checked(galerkin(shapes, [{"dirichlet": 0}], poisson={"laplacian": 1})).warnings()


def test_a_shape_without_effect_still_warns():
    shapes = [box([0, 0], [1, 1]), ball([0.5, 0.5], 0.2)]
    [warning] = checked(galerkin(shapes, PULLED, 200, elasticity=solid())).warnings()
    assert "shape.1: has no boundary node" in warning


def test_the_kink_under_a_point_source_on_a_line_is_resolved():
    tables = {"poisson": {}, "point": [{"at": [0.3], "source": 1}]}
    run = solved(galerkin([box([0], [1])], [{"dirichlet": 0}], 20, **tables))
    assert run.max_u == pytest.approx(0.3 * 0.7, rel=2e-3)
