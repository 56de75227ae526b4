import numpy as np
import pytest

import kinsim
from kinsim.errors import CaseError, RunError
from meshless_cases import SMOOTH, ball, box, case_of, checked, order_of, solved
from support import CONFIGS

DISK = CONFIGS / "poisson_disk.toml"
SQUARE = [box([0, 0], [1, 1])]
GIVEN, FLUX = {"dirichlet": "exact"}, {"neumann": "exact"}
ROBIN = {"robin": {"a": "1 + x^2", "b": 0.5, "value": "exact"}}
MONOMIAL = {"basis": "monomial", "degree": 2, "weight_width": 1}


@pytest.mark.parametrize(
    ("stencil", "errors", "order"),
    [
        ({**MONOMIAL, "size": 9}, [8.4e-3, 7.9e-4], 2.0),
        ({**MONOMIAL, "size": 13}, [1.0e-2, 9.6e-4], 2.0),
        ({"basis": "polyharmonic", "degree": 4, "size": 31}, [1.9e-4, 3.4e-6], None),
        ({"basis": "polyharmonic", "degree": 6, "size": 57}, [2.7e-6, 2.2e-9], 6.2),
        ({"basis": "gaussian", "size": 13, "shape": 40}, [2.2e-3, 6.6e-5], None),
    ],
)
def test_errors_on_the_disk(stencil, errors, order):
    runs = [solved(DISK, {"stencil": stencil, "cloud.count": count}) for count in (1000, 10_000)]
    np.testing.assert_array_less([run.l2_error for run in runs], 1.3 * np.array(errors))
    assert order is None or order_of(runs) == pytest.approx(order, abs=0.25)


SHAPES = {
    "line": ([box([0], [1])], (20, 80)),
    "disk": ([ball([0, 0], 1)], (500, 2000)),
    "square": (SQUARE, (500, 2000)),
    "ell": ([box([0, 0], [1, 1]), box([0.5, 0.5], [2, 2], subtract=True)], (500, 2000)),
    "keyhole": ([*SQUARE, ball([1, 0.5], 0.4), ball([0.5, 0.5], 0.2, subtract=True)], (500, 2000)),
    "ball": ([ball([0, 0, 0], 1)], (600, 2400)),
    "notched cube": ([box([0] * 3, [1] * 3), ball([1] * 3, 0.5, subtract=True)], (600, 2400)),
}
BOUNDARIES = {
    "dirichlet": [GIVEN],
    "mixed": [{"where": "x < 0.3", **GIVEN}, FLUX],
    "robin": [ROBIN],
    "neumann": [FLUX],
}
# 3D is slow, so each of its shapes takes only some of the conditions.
PAIRS = [(name, kind) for name in list(SHAPES)[:-2] for kind in BOUNDARIES]
PAIRS += [("ball", "mixed"), ("notched cube", "dirichlet"), ("notched cube", "robin")]


@pytest.mark.parametrize(("name", "kind"), PAIRS)
def test_the_defaults_converge(name, kind):
    boundary = BOUNDARIES[kind]
    shapes, counts = SHAPES[name]
    dimension = len(next(iter(next(iter(shapes[0].values())).values())))
    poisson = {"exact": SMOOTH[dimension]}
    runs = [solved(case_of(shapes, boundary, count, poisson=poisson)) for count in counts]
    assert order_of(runs) > 2
    assert runs[-1].l2_error < (1e-2 if dimension == 3 else 1e-3)


def test_each_face_of_a_corner_has_its_own_data():
    boundary = [
        {"where": "x == 0", "dirichlet": "y^2"},
        {"where": "x == 1", "neumann": "3*y"},
        {"where": "y == 1", "robin": {"a": 2, "b": 1, "value": "9*x + 4"}},
        {"neumann": "-3*x"},
    ]
    run = solved(case_of(SQUARE, boundary, 300, poisson={"laplacian": 2}))
    x, y = run.position.T
    np.testing.assert_allclose(run.u, y**2 + 3 * x * y, atol=1e-9)


@pytest.mark.parametrize("method", ["direct", "amg", "ilu"])
def test_size_and_place_change_no_error(method):
    def error(size, offset):
        x, y = f"((x - {offset})/{size})", f"((y - {offset})/{size})"
        boundary = [{"on": "hole", **FLUX}, {"where": f"{x}^2 + {y}^2 == 1", **GIVEN}]
        center = [offset, offset]
        shapes = [ball(center, size), ball(center, size / 3, name="hole", subtract=True)]
        poisson = {"exact": f"exp({x})*cos(5*{y})"}
        case = case_of(shapes, boundary, poisson=poisson, linear_solver={"method": method})
        return solved(case).l2_error

    assert [error(1e-6, 0), error(1, 1e6)] == pytest.approx([error(1, 0)] * 2, rel=1e-3)


def test_pure_neumann_has_mean_zero_and_must_balance():
    case = case_of([ball([0, 0], 1)], [{"neumann": 2}], poisson={"laplacian": 4})
    run = solved(case)
    square = (run.position**2).sum(axis=1)
    np.testing.assert_allclose(run.u, square - square.mean(), atol=1e-8)
    assert not run.warnings
    assert "does not balance" in solved(case, {"boundary.0.neumann": 2.15}).warnings[0]
    with pytest.raises(CaseError, match=r"does not balance .* by 20%"):
        solved(case, {"boundary.0.neumann": 3})


def test_a_separate_body_floats_on_its_own():
    shapes = [ball([0, 0], 1, name="held"), ball([4, 0], 1)]
    case = case_of(shapes, [{"on": "held", "dirichlet": 1}, {"neumann": 2}], poisson={})
    with pytest.raises(CaseError, match=r"body around x = [34]"):
        solved(case)
    run = solved(case, {"poisson.laplacian": 4})
    assert run.u[run.position[:, 0] > 2].mean() == pytest.approx(0, abs=1e-12)
    assert run.u[run.position[:, 0] < 2].min() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"boundary.0.where": "x == 0"}, "boundary nodes have no condition, such as x ="),
        ({"boundary": []}, "have no condition"),
        ({"boundary.0.neumann": 0}, "boundary.0: has dirichlet and neumann"),
        ({"boundary.0.on": "rim"}, "no shape is called 'rim'"),
        ({"boundary": [{"traction": [0, 0]}]}, r"no condition for \[poisson\]"),
        ({"boundary": [{"robin": {"a": 0, "b": 0, "value": 1}}]}, "both 0"),
        ({"poisson": {"laplacian": 1}}, "no poisson.exact to derive it from"),
        ({"poisson.exact": "x*z"}, "a 2D case has no 'z'"),
        ({"parameters.y": 2}, "rename the parameter 'y'"),
        ({"poisson.exact": "1/x"}, "poisson.exact: is inf at x = 0"),
    ],
)
def test_refusals_need_no_run(change, message):
    with pytest.raises(CaseError, match=message):
        checked(case_of(SQUARE, [GIVEN], 100, poisson={"exact": "x*y"}), change)


def test_an_entry_that_matches_nothing_warns():
    case = case_of(SQUARE, [{"where": "x == 2", **FLUX}, GIVEN], 100, poisson={"exact": "x"})
    assert checked(case).warnings()[0].startswith("boundary.0: holds at no boundary node")


def test_an_unreachable_tolerance_fails_the_run():
    with pytest.raises(RunError, match="linear solve failed"):
        solved(DISK, {"cloud.count": 500, "linear_solver.tolerance": 1e-30})


def test_an_uncertain_source_called_z(tmp_path):
    case = case_of([ball([0, 0], 1)], [{"dirichlet": 0}], 200, poisson={"laplacian": "-4*z"})
    case |= {"parameters": {"z": {"normal": [2, 0.5]}}, "uncertainty": {"order": 1}}
    result = kinsim.run(case, output=tmp_path / "u.h5")
    bowl = 1 - (result["fields/position"] ** 2).sum(axis=1)
    np.testing.assert_allclose(result["fields/u"], 2 * bowl, atol=1e-9)
    np.testing.assert_allclose(result["fields/u_std"], 0.5 * bowl, atol=1e-9)
