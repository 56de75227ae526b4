"""Pressure, normals, free components, coefficients and sources, in the strong and the weak form."""

import numpy as np
import pytest

from meshless_cases import BENT, SMOOTH, ball, box, case_of, order_of, solid, solved, weak_case

RING = [
    ball([0, 0], 2),
    ball([0, 0], 1, subtract=True, name="bore"),
    box([-3, -3], [3, 0], subtract=True),
    box([-3, -3], [0, 3], subtract=True),
]
MIXED = [
    {"where": "x == 0", "dirichlet": "exact"},
    {"where": "y == 0", "robin": {"a": 2, "b": 0.5, "value": "exact"}},
    {"neumann": "exact"},
]


@pytest.mark.parametrize("load", [{"pressure": 3}, {"traction": ["-3*nx", "-3*ny"]}])
def test_a_pressed_cylinder_swells_as_lame_says(load):
    boundary = [
        {"where": "nx == -1 and x == 0", "displacement": [0, "free"], "name": "left"},
        {"where": "y == 0", "displacement": ["free", 0]},
        {"on": "bore", "name": "bore", **load},
        {"pressure": 0},
    ]
    run = solved(case_of(RING, boundary, elasticity=solid()))
    squared = (run.position**2).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(run.displacement, run.position * (0.7 + 5.2 / squared), atol=5e-3)
    assert (run.left_force_x, run.bore_force_x) == pytest.approx((-3, 3), rel=5e-3)
    assert run.left_force_y == 0 and not run.warnings


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_bar_on_rollers_is_stretched_and_moved_as_told(dimension):
    shift = np.array([0.2, -0.3, 0.4])[:dimension]
    rollers = np.where(np.eye(dimension), shift.astype(object), "free").tolist()
    boundary = [
        {"where": f"{a} == 0", "displacement": u} for a, u in zip("xyz", rollers, strict=False)
    ]
    boundary += [{"where": "x == 1", "displacement": [1.2, "free", "free"][:dimension]}]
    shapes, tables = [box([0] * dimension, [1] * dimension)], {"stencil": {"degree": 2}}
    run = solved(
        case_of(shapes, [*boundary, {"pressure": 0}], 300, elasticity=solid(dimension), **tables)
    )
    strain = np.array([1, -0.3, -0.3])[:dimension]
    np.testing.assert_allclose(run.displacement, shift + strain * run.position, atol=1e-8)


def test_a_held_component_slides_along_a_curved_symmetry_plane():
    boundary = [
        {"where": "y == 0", "displacement": ["free", 0.01]},
        {"where": "x == 0", "symmetry": True},
        {"pressure": 0},
    ]
    shapes = [box([0, 0], [2, 2]), ball([2, -0.5], 1, subtract=True, name="guide")]
    boundary.insert(0, {"on": "guide", "symmetry": True})
    run = solved(case_of(shapes, boundary, 500, elasticity=solid()))
    corner = np.linalg.norm(run.position - [2 - 0.75**0.5, 0], axis=1).argmin()
    np.testing.assert_allclose(run.displacement[corner], [0.01 / 3**0.5, 0.01], atol=1e-12)


def test_a_component_along_the_surface_may_be_held():
    """Simple shear, with a tension across it that the sides are free to follow."""
    boundary = [
        {"where": "y == 0", "displacement": "exact"},
        {"where": "x == 0 or x == 1", "displacement": ["free", "exact"]},
        {"traction": "exact"},
    ]
    elasticity = solid(exact=["y - 0.3*x", "y"], body_force=[0, 0])
    assert (
        solved(case_of([box([0, 0], [1, 1])], boundary, 300, elasticity=elasticity)).max_error
        < 1e-9
    )


@pytest.mark.parametrize("plane", ["stress", "strain"])
def test_varying_moduli_keep_the_order(plane):
    elasticity = solid(
        young="exp(x - y)", poisson_ratio="0.2 + 0.2*x*y", plane=plane, exact=BENT[2]
    )
    boundary = [{"where": "x == 0", "displacement": "exact"}, {"traction": "exact"}]
    runs = [
        solved(case_of([box([0, 0], [1, 1])], boundary, n, elasticity=elasticity))
        for n in (400, 1600)
    ]
    assert order_of(runs) > 3 and runs[-1].l2_error < 1e-4


def test_a_graded_bar_stretches_as_the_integral_of_its_compliance():
    boundary = [
        {"where": "x == 0", "displacement": [0, 0]},
        {"where": "x == 1", "pressure": -1},
        {"pressure": 0},
    ]
    elasticity = solid(young="1 + x", poisson_ratio=0, exact=["log(1 + x)", 0], body_force=[0, 0])
    assert (
        solved(case_of([box([0, 0], [1, 1])], boundary, 400, elasticity=elasticity)).max_error
        < 1e-4
    )


@pytest.mark.parametrize(("solver", "error"), [("meshless-strong", 1e-4), ("meshless-weak", 5e-3)])
@pytest.mark.parametrize(("k", "u"), [("1 + 3*x", "log(1 + 3*x)"), (3, "x")])
def test_a_flux_is_the_conductivity_times_the_slope(solver, error, k, u):
    poisson = {"conductivity": k, "laplacian": 0, "exact": u}
    boundary = [{"where": "x == 0", "dirichlet": 0}, {"neumann": "3*nx"}]
    case = weak_case("square", 1500, None, boundary, poisson=poisson, solver=solver)
    assert solved(case).max_error < error


@pytest.mark.parametrize(("solver", "order"), [("meshless-strong", 3), ("meshless-weak", 1.7)])
@pytest.mark.parametrize("boundary", [MIXED, MIXED[2:]])
def test_a_varying_conductivity_keeps_the_order(solver, order, boundary):
    tables = {"solver": solver, "poisson": {"conductivity": "exp(2*x - y)", "exact": SMOOTH[2]}}
    assert (
        order_of([solved(weak_case("square", n, None, boundary, **tables)) for n in (500, 2000)])
        > order
    )


def test_the_weak_form_conducts_through_two_layers():
    poisson = {"conductivity": "where(x < 0.43, 1, 10)", "exact": "min(x, 0.387 + x/10)"}
    boundary = [{"where": "x == 0", "dirichlet": 0}, {"neumann": "nx"}]
    run = solved(weak_case("square", 2000, None, boundary, poisson=poisson))
    # The nodes place the interface to within a spacing, and the slope jumps by 0.9 there.
    assert np.abs(run.error).max() < 0.9 * run.spacing


@pytest.mark.parametrize("solver", ["meshless-weak", "meshless-advection"])
def test_a_point_source_gives_greens_function(solver):
    tables = {"solver": solver, "time": {"step": 1, "end": 1}, "poisson": {"conductivity": 2}}
    tables["point"] = [{"at": [0.3, 0], "source": 4, "name": "heater"}]
    run = solved(weak_case("disk", 2000, None, [{"dirichlet": 0, "name": "rim"}], **tables))
    z = (run.position if solver == "meshless-weak" else run.solver.fields()["position"]) @ [1, 1j]
    far = np.abs(z - 0.3) > 0.25
    green = -np.log(np.abs((z - 0.3) / (1 - 0.3 * z))) / np.pi
    np.testing.assert_allclose(run.u[far], green[far], atol=5e-3)
    assert (run.rim_flux, run.heater_flux) == pytest.approx((-4, 4), rel=1e-9)


@pytest.mark.parametrize(("solver", "error"), [("meshless-strong", 1e-3), ("meshless-weak", 5e-3)])
@pytest.mark.parametrize("others", ["dirichlet", "neumann"])
def test_each_named_side_has_its_flux(solver, error, others):
    boundary = [
        {"where": "x == 0", "dirichlet": "exact", "name": "left"},
        {"where": "y == 0", others: "exact", "name": "ends"},
        {"where": "y == 1", others: "exact", "name": "ends"},
        {others: "exact", "name": "right"},
    ]
    poisson = {"conductivity": 2, "exact": "exp(x)*cos(y)"}
    run = solved(weak_case("square", 2000, None, boundary, poisson=poisson, solver=solver))
    expected = 2 * np.sin(1) * np.array([-1, 1 - np.e, np.e])
    assert [run.left_flux, run.ends_flux, run.right_flux] == pytest.approx(expected, rel=error)


@pytest.mark.parametrize(("source", "total"), [(1, 1), ("1/sqrt(x)", 2)])
def test_the_weak_flux_includes_the_source_beside_a_held_wall(source, total):
    boundary = [{"dirichlet": 0, "name": "rim"}]
    run = solved(weak_case("square", 400, None, boundary, poisson={"laplacian": source}))
    assert run.rim_flux == pytest.approx(total, rel=1e-9 if source == 1 else 0.06)
