"""Where collocation is weakest: re-entrant corners, narrow gaps, and the corners of point files."""

import itertools

import numpy as np
import pytest

from kinsim.errors import CaseError
from kinsim.solvers.meshless.strong import elasticity
from meshless_cases import BENT, ball, box, case_of, checked, solid, solved

FRAME = [box([0, 0], [2, 2]), box([0.5, 0.5], [3, 1.5], subtract=True)]
PRESSED = [
    {"where": "y == 0", "displacement": [0, 0]},
    {"where": "y == 2", "traction": [0, -1]},
    {"traction": [0, 0]},
]


@pytest.mark.parametrize("count", [2000, 3000, 4000])
def test_a_frame_deflects_as_finite_elements_say(count):
    """513 is from bilinear elements of side 1/80. Collocation alone gives anything from 210."""
    run = solved(case_of(FRAME, PRESSED, count, elasticity=solid()))
    assert run.max_displacement == pytest.approx(513, rel=0.1)
    assert "meshless-galerkin" in str(run.warnings)


def test_the_upright_of_a_frame_carries_the_load():
    run = solved(case_of(FRAME, PRESSED, 4000, elasticity=solid(body_force=[0, -1])))
    x, y = run.position.T
    near = np.abs(y - 1) < 0.25
    basis = np.column_stack([np.ones(near.sum()), x[near] - 0.25, y[near] - 1])
    mean, slope, _ = np.linalg.lstsq(basis, run.stress[near, 1])[0]
    # Above y = 1 lie the load of 2, the arm's weight of 1 and a quarter of the upright's.
    assert 0.5 * mean == pytest.approx(-3.25, rel=0.03)
    assert 0.5**3 / 12 * slope == pytest.approx(-3 * 0.75, rel=0.03)


@pytest.mark.parametrize("shapes", [FRAME, [ball([0, 1], 1), ball([1.5, 1.2], 0.9)]])
def test_the_balance_leaves_a_smooth_solution_as_accurate(shapes, monkeypatch):
    held = [{"where": "y < 0.2", "displacement": ["exact"] * 2}, {"traction": ["exact"] * 2}]
    case = case_of(shapes, held, 8000, elasticity=solid(exact=BENT[2]))
    balanced = solved(case).l2_error
    monkeypatch.setattr(elasticity, "notches", lambda *_: [])
    assert balanced != (plain := solved(case).l2_error)
    assert balanced < 2 * plain


@pytest.mark.parametrize(("gap", "joined"), [(0.09, True), (0.3, False)])
def test_bodies_that_the_stencils_join_are_reported(gap, joined):
    shapes = [box([0, 0], [1, 1]), box([1 + gap, 0], [2, 1])]
    ends = [{"where": "x == 0 or x == 2", "dirichlet": "x/2"}, {"neumann": 0}]
    run = solved(case_of(shapes, ends, 2000, poisson={}))
    assert (np.abs(run.u - (run.position[:, 0] > 1)).max() > 1e-8) == joined
    assert ("across the gap" in str(run.warnings)) == joined


def test_a_short_slot_is_reported():
    shapes = [box([0, 0], [1, 1]), box([0.485, 0.8], [0.515, 2], subtract=True)]
    pulled = [{"where": "x == 0", "displacement": [0, 0]}, {"where": "x == 1", "traction": [1, 0]}]
    case = case_of(shapes, [*pulled, {"traction": [0, 0]}], 2000, elasticity=solid())
    assert "across the gap" in str(checked(case).warnings())
    assert "across the gap" not in str(checked(case, {"cloud.count": 40_000}).warnings())


def lattice_file(dimension, corner_normal):
    lines = [np.linspace(0, 1, count) for count in (15, 8, 9)[:dimension]]
    points = np.array(list(itertools.product(*lines)))
    normal = (points == 1) - (points == 0) * 1.0
    if corner_normal == "one side":
        normal *= np.cumsum(normal != 0, axis=1) == 1
    np.savetxt("points.txt", np.hstack([points, normal]))
    return {"solver": "meshless-strong", "cloud": {"file": "points.txt"}}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("corner_normal", ["diagonal", "one side"])
def test_a_corner_of_a_point_file_takes_the_condition_of_each_side(dimension, corner_normal):
    pull = np.eye(dimension)[0]
    boundary = [
        {"where": " or ".join(f"{axis} == 0" for axis in "xyz"[:dimension]), "symmetry": True},
        {"where": "x == 1", "traction": pull.tolist()},
        {"traction": [0] * dimension},
    ]
    tables = {"boundary": boundary, "elasticity": solid(dimension), "stencil": {"degree": 2}}
    run = solved(lattice_file(dimension, corner_normal) | tables)
    np.testing.assert_allclose(run.displacement, run.position * (1.3 * pull - 0.3), atol=1e-7)


def test_the_normals_of_a_hole_may_not_point_into_the_body():
    radius, angle = (a.ravel() for a in np.meshgrid(np.linspace(1, 2, 6), np.arange(40) / 6.3662))
    ways = np.column_stack([np.cos(angle), np.sin(angle)])
    rims = np.isin(radius, [1, 2])[:, None]
    np.savetxt("points.txt", np.hstack([radius[:, None] * ways, rims * ways]))
    case = {"solver": "meshless-strong", "cloud": {"file": "points.txt"}, "poisson": {}}
    with pytest.raises(CaseError, match="40 normals point into the domain"):
        checked(case | {"boundary": [{"dirichlet": 0}]})
