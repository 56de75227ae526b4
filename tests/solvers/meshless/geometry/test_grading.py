import numpy as np
import pytest
from scipy.spatial import KDTree

from kinsim.errors import CaseError
from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud
from kinsim.solvers.meshless.geometry.schema import CloudTable
from meshless_cases import BENT, PLANE, SMOOTH, case_of, checked, order_of, solid, solved
from parts import DOMAINS, ELL, O2, assert_on_the_true_boundary, ball, box, level, tables_of

SQUARE = [box(O2, [1, 1])]
GRADED = {  # with the least ratio of the spacings
    "line": ([box([0], [1])], "0.01 + x", 200, 95),
    "LE1": (DOMAINS["LE1"][0], "0.05 + sqrt((x - 2)^2 + y^2)", 1000, 60),
    "corner": ([ELL], "0.005 + sqrt((x - 1)^2 + (y - 1)^2)", 1000, 200),
    "step": (SQUARE, "1 + 99*(x > 0.1)", 1000, 20),
    "spot": (SQUARE, "1 - 0.99*((x - 0.6)^2 + (y - 0.4)^2 < 0.01^2)", 1000, 95),
    "tangent": (DOMAINS["fillet"][0], "0.001 + sqrt((x - 1.5)^2 + (y - 1)^2)", 1000, 1000),
    "root of the rim": ([ball(O2, 1)], "0.2 + sqrt(1 - x^2 - y^2)", 500, 3),
    "drilled": (DOMAINS["drilled"][0], "sqrt(x^2 + y^2) - 0.3", 3000, 3),
}


def graded(shapes, grading, count=1000, **keys):
    return build_cloud(shapes, CloudTable(count=count, grading=grading, **keys), 0)


@pytest.mark.parametrize("name", GRADED)
def test_graded_clouds_have_the_count_and_are_locally_even(name):
    shapes, grading, count, ratio = GRADED[name]
    cloud = graded(shapes, grading, count)
    points, h = cloud.position, cloud.local_spacing
    assert_on_the_true_boundary(shapes, cloud)
    assert len(points) == pytest.approx(count, rel=0.03)
    assert h.max() / h.min() > ratio
    distance, nearest = (column[:, 0] for column in KDTree(points).query(points, [2]))
    assert 0.45 < (distance / h).min() <= (distance / h).max() < 1.5
    assert (np.abs(h[nearest] - h) <= 0.4001 * distance).all()
    if len(shapes) == 1:
        assert (level(shapes[0], points) / h)[~cloud.on_boundary].max() < -0.45
    assert not cloud.warnings


def test_the_density_follows_the_expression():
    x = graded(SQUARE, "1 + 3*x", 4000).position[:, 0]
    # The integral of (1 + 3x)⁻² from 0 to x is x / (1 + 3x).
    for end in (0.1, 0.3, 0.6):
        assert (x < end).mean() == pytest.approx(4 * end / (1 + 3 * end), abs=0.02)


def test_only_the_ratios_matter_and_a_new_expression_makes_a_new_cloud():
    first, other, scaled = (graded(SQUARE, g, 300) for g in ("1 + x", "1 + y", "1024*(1 + x)"))
    np.testing.assert_array_equal(first.position, scaled.position)
    assert not np.array_equal(first.position, other.position)


def test_doubts_follow_the_local_spacing():
    shapes = [*SQUARE, ball([0.3, 0.5], 0.01, cut=True), box([1, 0.5], [1.2, 0.52])]
    assert "radius is below" in graded(shapes, "0.02 + abs(x - 1.1)").warnings[0]
    assert "too thin" in graded([*SQUARE, box([1, 0.5], [3, 0.52])], "0.1 + x").warnings[0]
    near = "min(0.01 + sqrt((x - 0.3)^2 + (y - 0.5)^2), 0.05 + 5*max(1 - x, abs(y - 0.51)))"
    assert not graded(shapes, near, 3000).warnings


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"cloud.grading": "x - 0.5"}, r"cloud.grading: is -0.4\d* at x = 0.0"),
        ({"cloud.grading": "x + y"}, "cloud.grading: is 0 at x = 0, y = 0"),
        ({"cloud.grading": "1/x"}, "cloud.grading: is inf at x = 0"),
        ({"cloud.grading": "sqrt(0.5 - x)"}, "cloud.grading: is nan at x = 0.5"),
        ({"cloud.grading": "abs(x - 0.31) + abs(y - 0.7)"}, "y = 0.7, which is too near zero"),
        ({"cloud.grading": "1 + z"}, "cloud.grading: a 2D case has no 'z'"),
        ({"cloud.layout": "halton"}, "grading and layout each place"),
        ({"cloud.grading": "a + x", "parameters.a": {"uniform": [1, 2]}}, "'a' is uncertain"),
        ({"solver": "meshless-weak"}, "cloud.grading: meshless-weak has one kernel"),
        ({"stencil.basis": "gaussian"}, "one width for all nodes"),
    ],
)
def test_refusals(tables, cause):
    case = case_of(PLANE["square"], [{"dirichlet": 0}], poisson={})
    with pytest.raises(CaseError, match=cause):
        checked(case, {"cloud.grading": "1 + x"} | tables)


@pytest.mark.parametrize("name", ["LE1", "corner"])
@pytest.mark.parametrize("equation", ["poisson", "elasticity"])
def test_the_strong_form_converges(name, equation):
    shapes, grading = tables_of({"corner": "L"}.get(name, name)), GRADED[name][1]
    held, free, table = {
        "poisson": ("dirichlet", "neumann", {"exact": SMOOTH[2]}),
        "elasticity": ("displacement", "traction", solid(exact=BENT[2])),
    }[equation]
    boundary = [{"where": "x == 0", held: "exact"}, {free: "exact"}]
    case = case_of(shapes, boundary, **{equation: table})
    runs = [solved(case, {"cloud.count": n, "cloud.grading": grading}) for n in (1500, 6000)]
    assert order_of(runs) > 2
    assert runs[-1].l2_error < 1e-3
