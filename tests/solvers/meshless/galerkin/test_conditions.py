"""Each kind of load and support, and the forces through them, against closed forms."""

import numpy as np
import pytest

from kinsim import CaseError
from meshless_cases import PLANE, ball, box, checked, galerkin, solid, solved

SQUARE, DISK, BAR = PLANE["square"], PLANE["disk"], [box([0, 0], [4, 1])]
FREE, GROUNDED = {"traction": [0, 0]}, [{"dirichlet": 0, "name": "rim"}]
CLAMP = {"where": "x == 0", "displacement": [0, 0], "name": "clamp"}
QUADRATIC = "1 + x - 2*y + x^2 + 3*x*y"


@pytest.mark.parametrize("a", [1e-3, 1, 300, 1e6, 1e10, 1e30])
def test_robin_conditions_of_any_stiffness(a):
    sides = [{"robin": {"a": a, "b": 1, "value": "exact"}, "name": "rim"}]
    run = solved(galerkin(SQUARE, sides, 200, poisson={"exact": QUADRATIC}))
    assert run.max_error < 1e-7
    assert run.rim_flux == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize("name", ["square", "disk", "apart"])
def test_pure_neumann_data_fix_each_body_up_to_a_constant(name):
    run = solved(galerkin(PLANE[name], [{"neumann": "exact"}], 300, poisson={"exact": QUADRATIC}))
    assert run.max_error < 1e-8
    assert not run.warnings


def test_skew_symmetry_planes_and_pressure_compress_a_wedge_evenly():
    wedge = [{"polygon": {"points": [[0, 0], [2, 0.5], [1, 2]]}}]
    sides = [{"where": "nx + ny > 1", "pressure": 2}, {"symmetry": True, "name": "cuts"}]
    run = solved(galerkin(wedge, sides, 200, elasticity=solid()))
    np.testing.assert_allclose(run.displacement, -1.4 * run.position, atol=1e-8)
    assert (run.cuts_force_x, run.cuts_force_y) == pytest.approx((3, 2), rel=1e-8)


def test_single_components_let_a_bar_contract():
    sides = [{"where": "x == 0", "displacement": [0, "free"]}]
    sides += [{"where": "x == 4", "displacement": [0.4, "free"], "name": "grip"}, FREE]
    point = [{"at": [1.234, 0.5], "displacement": ["free", 0]}]
    run = solved(galerkin(BAR, sides, 200, elasticity=solid(), point=point))
    np.testing.assert_allclose(
        run.displacement, (run.position - [0, 0.5]) * [0.1, -0.03], atol=1e-8
    )
    assert (run.grip_force_x, run.grip_force_y) == pytest.approx((0.1, 0), abs=1e-8)


@pytest.mark.parametrize("ratio", [0.3, 0.4999])
def test_reactions_balance_every_kind_of_load(ratio):
    sides = [CLAMP, {"where": "y == 1 and 1.03 < x < 1.08", "pressure": 20, "name": "patch"}, FREE]
    table = solid(poisson_ratio=ratio, plane="strain", body_force=["x", -1])
    point = [{"at": [3.21, 0.4], "force": [2, 3]}]
    run = solved(galerkin(BAR, sides, 300, elasticity=table, point=point))
    assert run.patch_force_y == pytest.approx(-1, rel=1e-6)
    assert (run.clamp_force_x, run.clamp_force_y) == pytest.approx(
        (-10, 1 - run.patch_force_y), rel=1e-8
    )


def test_two_held_sides_share_their_corner_by_the_flux():
    sides = [{"where": "x == 1", "dirichlet": "exact", "name": "right"}]
    sides += [{"dirichlet": "exact", "name": "rest"}]
    run = solved(galerkin(SQUARE, sides, 100, poisson={"exact": QUADRATIC}))
    assert (run.right_flux, run.rest_flux) == pytest.approx((4.5, -2.5), rel=1e-8)


def test_point_supports_obey_the_lever_rule():
    point = [{"at": [0.5, 0], "displacement": [0, 0], "name": "left"}]
    point += [{"at": [3.5, 0.31], "displacement": ["free", 0], "name": "right"}]
    point += [{"at": [1.5, 1], "force": [0, -3]}]
    run = solved(galerkin(BAR, [FREE], 200, elasticity=solid(), point=point))
    assert (run.left_force_x, run.left_force_y, run.right_force_y) == pytest.approx(
        (0, 2, 1), abs=1e-8
    )


def test_a_point_source_gives_greens_function():
    run = solved(galerkin(DISK, GROUNDED, 600, poisson={}, point=[{"at": [0.3, 0], "source": 2}]))
    z = run.position @ [1, 1j]
    far = abs(z - 0.3) > 0.4
    green = np.log(abs((1 - 0.3 * z[far]) / (z[far] - 0.3))) / np.pi
    np.testing.assert_allclose(run.u[far], green, atol=1e-3)
    assert run.rim_flux == pytest.approx(-2, rel=1e-8)


def bent_bar(size=1.0, offset=0.0, young=1.0):
    shapes = [box([offset] * 2, [offset + 4 * size, offset + size])]
    sides = [
        CLAMP | {"where": "nx < -0.5"},
        {"where": "nx > 0.5", "traction": [0, young / size]},
        FREE,
    ]
    return galerkin(shapes, sides, 300, elasticity=solid(young=young))


@pytest.mark.parametrize("change", [(1e-9, 0, 1), (1e6, 0, 2e11), (1, 1e5, 1e-9)])
def test_size_offset_and_units_do_not_matter(change):
    expected = solved(bent_bar()).max_displacement
    assert solved(bent_bar(*change)).max_displacement == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", ["amg", "ilu"])
@pytest.mark.parametrize("ratio", [0.3, 0.4999])
def test_the_linear_solvers_agree(method, ratio):
    keys = {"elasticity.plane": "strain", "elasticity.poisson_ratio": ratio}
    runs = [solved(bent_bar(), keys | {"linear_solver.method": m}) for m in ("direct", method)]
    np.testing.assert_allclose(*(run.displacement for run in runs), atol=1e-5)


PIN = {"at": [0, 0], "displacement": [0, 0]}
BOW_TIE = {"polygon": {"points": [[0, 0], [1, 1], [1, 0], [0, 1]]}}
SHELL = [ball([0, 0], 1), ball([0, 0], 0.995, subtract=True)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shape": [BOW_TIE]}, "shape.0.polygon.*cross"),
        ({"shape.0.name": "bar", "boundary.0.on": "wall"}, "boundary.0.on: .*bar"),
        ({"point": [{"at": [5, 0], "force": [0, 1]}]}, "point.0.at: .*outside"),
        ({"probe.p": {"of": "von_mises", "at": [5, 0]}}, "probe.p.at: .*outside"),
        ({"elasticity.young": "x - 1"}, "elasticity.young: .*x = "),
        ({"cloud.grading": "x - 1"}, "cloud.grading: .*x = "),
        ({"boundary": [FREE]}, "boundary: .*rigid"),
        ({"boundary": [FREE], "point": [PIN]}, "boundary: .*(turn|rotat)"),
        ({"boundary.0.displacement": [0, "free"]}, "boundary: .*rigid"),
        ({"point": [PIN | {"displacement": [1, 0]}]}, "point.0.displacement: another condition"),
        ({"shape": SHELL}, "cloud.count: .*raise it"),
    ],
)
def test_bad_input_is_refused_with_its_key(changes, message):
    with pytest.raises(CaseError, match=message):
        checked(bent_bar(), changes)


def test_a_source_that_no_flux_balances_is_refused():
    with pytest.raises(CaseError, match=r"boundary: .*flux"):
        checked(galerkin(SQUARE, [{"neumann": 0}], 200, poisson={"laplacian": 1}))


def test_repeated_runs_give_the_same_bits():
    """Sums that the compiler may reorder depend on where their arrays happen to lie."""
    case = galerkin(DISK, GROUNDED, 200, poisson={"laplacian": "x"})
    runs = [solved(case) for _ in range(20)]
    assert len({run.u.tobytes() for run in runs}) == 1
