"""Probes of the meshless solvers, against closed forms."""

import re

import numpy as np
import pytest

import kinsim
from kinsim.solvers.meshless.probing import CloudInterpolant
from meshless_cases import PLANE, ball, box, case_of, checked, solid, solved, weak_case
from small_cases import document
from support import marched

HELD = [{"dirichlet": "exact"}]
STEADY = ["meshless-strong", "meshless-galerkin"]


def probed(shapes, exact, probes, count=400, **tables):
    return case_of(shapes, HELD, count, poisson={"exact": exact}, probe=probes, **tables)


def assert_read(case, known, **tolerance):
    run = solved(case, {"probe": {name: {"of": "u", **own} for name, (own, _) in known.items()}})
    for name, (_, value) in known.items():
        assert getattr(run, name) == pytest.approx(value, **tolerance), name


@pytest.mark.parametrize("solver", STEADY)
def test_a_quadratic_is_read_exactly(solver):
    known = {
        "inner": ({"at": [0.31, 0.47]}, 0.31**2 + 0.47),
        "side": ({"at": [1, 0.123]}, 1.123),
        "corner": ({"at": [1, 1]}, 2),
        "whole": ({"by": "integral"}, 5 / 6),
        "left": ({"by": "mean", "where": "x < 0.37"}, 0.37**2 / 3 + 0.5),
        "skew": ({"by": "integral", "where": "x + y < 1"}, 1 / 4),
        "most": ({"by": "max", "where": "x < 0.37"}, 1 + 0.37**2),
        "edge": ({"by": "min", "where": "x == 1"}, 1),
    }
    assert_read(probed(PLANE["square"], "x^2 + y", {}, solver=solver), known, abs=1e-8)


def test_curved_cornered_and_tiny_parts_are_cut_inside_the_cells():
    known = {
        "whole": ({"by": "integral"}, np.pi / 2),
        "disk": ({"by": "integral", "where": "hypot(x, y) < 0.6"}, np.pi * 0.6**4 / 2),
        "quarter": ({"by": "integral", "where": "x > 0 and y > 0"}, np.pi / 8),
        "speck": ({"by": "mean", "where": "hypot(x - 0.5, y) < 1e-3"}, 0.25),
        "rim": ({"at": ["cos(1)", "sin(1)"]}, 1),
    }
    assert_read(probed(PLANE["disk"], "x^2 + y^2", {}), known, rel=1e-4)


def test_a_peak_between_the_nodes_is_found():
    case = probed(PLANE["square"], "1 - (x - 0.43)^2 - (y - 0.52)^2", {}, 100)
    assert_read(case, {"peak": ({"by": "max"}, 1)}, abs=1e-4)


def test_a_line_has_modes_and_a_solid_has_parts():
    line = probed([box([1], [3])], "2 + 0.3*cos(2*pi*x + 1)", {}, 200)
    assert_read(line, {"a": ({"mode": 2}, 0.3), "b": ({"mode": 0}, 2)}, rel=1e-4)
    known = {
        "point": ({"at": [0.2, 0.3, 0.9]}, 0.96),
        "part": ({"by": "integral", "where": "z < 0.3"}, 0.3 / 4 + 0.045),
    }
    assert_read(probed([box([0, 0, 0], [1, 1, 1])], "x*y + z", {}, 500), known, abs=1e-8)


@pytest.mark.parametrize(("degree", "order"), [(2, 3), (4, 5)])
def test_interpolation_has_at_least_the_order_of_its_degree(degree, order):
    places, errors = np.random.default_rng(0).random((30, 2)), []
    for count in (300, 2700):
        cloud = checked(probed(PLANE["square"], "x", {}, count)).cloud
        interpolant, u = CloudInterpolant(cloud, None, degree), np.sin(cloud.position @ [3, 2])
        found = np.array([interpolant.at(place)(u) for place in places])
        errors.append((cloud.spacing, np.linalg.norm(found - np.sin(places @ [3, 2]))))
    assert np.polyfit(*np.log(errors).T, 1)[0] > order
    assert errors[1][1] < (4 * cloud.spacing) ** order


def test_the_strong_form_reads_a_quartic_exactly_and_not_across_a_slit():
    shapes = [box([0, 0], [1, 1]), box([0.495, 0.3], [0.505, 2], subtract=True)]
    solver = checked(probed(shapes, "x", {}, 900))
    x, y = solver.cloud.position.T
    u = np.where(x < 0.5, x**4 + x * y**3, 100.0)
    value = solver.interpolant_of("u").at(np.array([0.49, 0.81]))(u)
    assert value == pytest.approx(0.49**4 + 0.49 * 0.81**3, abs=1e-9)


@pytest.mark.parametrize("solver", STEADY)
def test_components_are_picked_by_name(solver):
    probes = {
        "tip": {"of": "displacement", "component": "Y", "at": [1, 0.5]},
        "shear": {"of": "stress", "component": "yx", "by": "mean"},
    }
    tables = {"elasticity": solid(exact=["0", "0.1*x"]), "probe": probes, "solver": solver}
    run = solved(case_of(PLANE["square"], [{"displacement": "exact"}], 200, **tables))
    assert (run.tip, run.shear) == pytest.approx((0.1, 0.1 / 2.6))


def test_the_galerkin_solver_is_read_at_its_hidden_nodes():
    """Outside a round source of total 1, u = −log(r)/2π."""
    source = "-exp(-(x^2 + y^2)/0.01^2)/(pi*0.01^2)"
    tables = {"solver": "meshless-galerkin", "poisson": {"laplacian": source}}
    case = case_of([ball([0, 0], 1)], [{"dirichlet": 0}], 400, **tables)
    assert_read(case, {"near": ({"at": [0.03, 0]}, -np.log(0.03) / (2 * np.pi))}, rel=0.01)


def test_the_weak_form_is_read_on_its_moved_nodes():
    probes = {"x": {"of": "position", "component": "x", "at": [0.3, 0.6]}}
    probes["u_there"] = {"of": "u", "at": [0.3, 0.6]}
    tables = {"operators": {"compatibility": "shift"}, "probe": probes}
    run = solved(weak_case("square", 400, "halton", exact="x + 2*y", **tables))
    assert run.moves > 0
    assert run.x == pytest.approx(0.3, abs=1e-12)
    assert run.u_there == pytest.approx(1.5, abs=2 * run.max_error * 3)


def test_a_moving_cloud_gives_series_on_its_nodes_and_a_summary_of_its_solution():
    probes = {"y": {"of": "position", "component": "y", "at": [0.3, 0.6]}}
    probes["at_end"] = {"of": "exact", "at": [0.3, 0.6]}
    tables = {"probe": probes, "poisson": {"exact": "x*y"}, "boundary": HELD, "measure": {}}
    solver = checked(document("meshless-advection", tables | {"time": {"step": 0.05, "end": 0.2}}))
    np.testing.assert_allclose(marched(solver)["y"], 0.6, atol=1e-12)
    assert solver.summary()["at_end"] == pytest.approx(0.18)


@pytest.mark.parametrize(
    ("probe", "message"),
    [
        ({"of": "von_mises", "at": [0.7, 0.5]}, "p.at: (0.7, 0.5) is outside the domain"),
        ({"of": "von_mises", "at": [2.001, 0.5]}, "p.at: (2.001, 0.5) is outside the domain"),
        ({"of": "von_mises", "at": 1}, "p.at: 'von_mises' needs the coordinates [x, y]"),
        ({"of": "von_mises", "mode": 1}, "p.mode: needs a field of one coordinate"),
        ({"of": "von_mises", "by": "mean", "where": "x >= 2"}, "p.where: holds in no part"),
        ({"of": "von_mises", "by": "max", "where": "x > 3"}, "p.where: holds in no part"),
        ({"of": "displacement", "by": "max"}, "p.component: is missing; choose from x, y"),
        ({"of": "stress", "by": "max", "component": "zz"}, "choose from xx, yy, xy"),
    ],
)
def test_a_wrong_probe_is_refused_before_the_run(probe, message):
    case = case_of(PLANE["hole"], [{"displacement": [0, 0]}], 300, elasticity=solid())
    with pytest.raises(kinsim.CaseError, match=re.escape(message)):
        checked(case, {"probe.p": probe})
