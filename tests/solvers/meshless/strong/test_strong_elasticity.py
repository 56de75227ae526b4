import numpy as np
import pytest

import kinsim
from kinsim.errors import CaseError
from meshless_cases import BENT, ball, box, case_of, checked, order_of, solid, solved
from support import CONFIGS

CANTILEVER = CONFIGS / "meshless" / "cantilever.toml"
KIRSCH = CONFIGS / "meshless" / "kirsch.toml"
SQUARE = [box([0, 0], [1, 1])]


def test_the_cantilever_converges_to_timoshenkos():
    runs = [solved(CANTILEVER, {"cloud.count": count}) for count in (671, 2541, 9881)]
    assert all(run.l2_error < e for run, e in zip(runs, (4.7e-3, 7.0e-4, 9.7e-5), strict=True))
    # With 13 nodes the terms in h² and h³ nearly cancel at these sizes, which hides the order.
    wider = [solved(CANTILEVER, {"cloud.count": n, "stencil.size": 21}) for n in (671, 2541)]
    assert order_of(wider) == pytest.approx(2, abs=0.25)
    x, y = runs[-1].position.T
    tip = np.argmin(np.hypot(x - 30, y))
    assert runs[-1].displacement[tip, 1] == pytest.approx(-1.22184e-5, rel=3e-4)
    beam = 96 * np.column_stack([(30 - x) * y, 0 * x, (y**2 - 6.25) / 2])
    np.testing.assert_allclose(runs[-1].stress, beam, atol=0.005 * beam.max())


def test_units_change_no_error():
    changes = [{}, {"E": 1}, {"E": 2e11}, {"L": 30e-6, "D": 5e-6}]
    overrides = [{f"parameters.{k}": v for k, v in change.items()} for change in changes]
    errors = [solved(CANTILEVER, {"cloud.count": 671, **o}).l2_error for o in overrides]
    assert errors == pytest.approx([errors[0]] * 4, rel=1e-5)


@pytest.mark.parametrize(
    ("plane", "strains", "von_mises"),
    [
        ("stress", [1, -0.3], 1),
        ("strain", [0.91, -0.39], np.sqrt(0.79)),
        (None, [1, -0.3, -0.3], 1),
    ],
)
def test_tension_between_symmetry_planes(plane, strains, von_mises):
    d = len(strains)
    boundary = [
        {"where": " or ".join(f"{axis} == 0" for axis in "xyz"[:d]), "symmetry": True},
        {"where": "x == 1", "traction": [6, 0, 0][:d]},
        {"traction": [0] * d},
    ]
    elasticity = solid(d, young=2, **({"plane": plane} if plane else {}))
    run = solved(case_of([box([0] * d, [1] * d)], boundary, 350, elasticity=elasticity))
    np.testing.assert_allclose(run.displacement, 3 * run.position * strains, atol=1e-7)
    np.testing.assert_allclose(run.von_mises, 6 * von_mises, 1e-6)


def test_a_column_sinks_under_its_weight():
    boundary = [{"where": "y == 1", "traction": [0, 0]}, {"symmetry": True}]
    elasticity = solid(plane="strain", poisson_ratio=0.25, body_force=[0, -1.2])
    run = solved(case_of(SQUARE, boundary, 300, elasticity=elasticity))
    y = run.position[:, 1]
    np.testing.assert_allclose(run.displacement.T, [0 * y, y**2 / 2 - y], atol=1e-8)


def test_a_pipe_under_pressure_matches_lame():
    shapes = [ball([0, 0], 2), ball([0, 0], 1, name="bore", subtract=True)]
    shapes += [box([-3, -3], [0, 3], subtract=True), box([-3, -3], [3, 0], subtract=True)]
    boundary = [
        {"on": "bore", "traction": ["3*x", "3*y"]},
        {"where": "x == 0 or y == 0", "symmetry": True},
        {"traction": [0, 0]},
    ]
    exact = [f"{axis}*(0.7 + 1.3*4/(x^2 + y^2))" for axis in "xy"]
    run = solved(case_of(shapes, boundary, 1500, elasticity=solid(exact=exact, body_force=[0, 0])))
    assert run.l2_error < 1e-3


def test_kirschs_plate_triples_the_stress():
    runs = [solved(KIRSCH, {"cloud.count": count}) for count in (750, 3000)]
    assert order_of(runs) > 2
    assert runs[-1].stress[:, 0].max() == pytest.approx(3e8, rel=0.01)


@pytest.mark.parametrize(
    ("shapes", "dimension", "counts"),
    [
        ([ball([0, 0], 1)], 2, (500, 2000)),
        ([*SQUARE, ball([0.6, 0.5], 0.2, subtract=True)], 2, (500, 2000)),
        ([*SQUARE, box([0.5, 0.5], [2, 2], subtract=True)], 2, (500, 2000)),
        ([ball([0, 0, 0], 1)], 3, (400, 1600)),
    ],
    ids=["disk", "hole", "ell", "ball"],
)
def test_the_defaults_converge_with_traction(shapes, dimension, counts):
    boundary = [{"where": "x <= 0", "displacement": "exact"}, {"traction": "exact"}]
    elasticity = solid(dimension, exact=BENT[dimension])
    runs = [solved(case_of(shapes, boundary, n, elasticity=elasticity)) for n in counts]
    assert order_of(runs) > 2
    assert runs[-1].l2_error < 3e-3


@pytest.mark.parametrize("method", ["amg", "ilu"])
def test_iterations_agree_with_superlu(method):
    direct, other = (
        solved(KIRSCH, {"cloud.count": 750, "linear_solver.method": name})
        for name in ("direct", method)
    )
    assert other.iterations > 0 == direct.iterations
    np.testing.assert_allclose(other.von_mises, direct.von_mises, 1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"boundary": [{"traction": [0, 0]}]}, "free rigid motion, translation and rotation"),
        ({"boundary.0": {"where": "x == 0", "symmetry": True}}, r"translation along \(0, 1\)"),
        ({"boundary.0.where": "x == 0 and y == 0"}, "free rigid motion, rotation"),
        ({"shape": [ball([0, 0], 1)], "boundary": [{"symmetry": True}]}, "motion, rotation"),
        ({"boundary.1.traction": [0, 0, 0]}, "traction: has 3 entries; give 2"),
        ({"elasticity": {"young": 1, "poisson_ratio": 0.3}}, "elasticity.plane: is missing"),
        ({"elasticity.plane": "strain", "elasticity.poisson_ratio": 0.5}, "incompressible"),
        ({"poisson.laplacian": 0}, "keep one of them"),
    ],
)
def test_refusals_need_no_run(change, message):
    boundary = [{"where": "x == 0", "displacement": [0, 0]}, {"traction": [0, 0]}]
    with pytest.raises(CaseError, match=message):
        checked(case_of(SQUARE, boundary, 100, elasticity=solid()), change)


def test_a_loose_second_body_is_refused():
    shapes = [ball([0, 0], 1, name="held"), ball([4, 0], 1)]
    boundary = [{"on": "held", "displacement": [0, 0]}, {"traction": [0, 0]}]
    with pytest.raises(CaseError, match=r"the part that includes .* free rigid motion"):
        solved(case_of(shapes, boundary, 400, elasticity=solid()))


def test_superlu_on_a_large_solid_is_refused_for_its_memory():
    case = case_of([ball([0] * 3, 1)], [{"displacement": [0] * 3}], 10**7, elasticity=solid(3))
    with pytest.raises(CaseError, match="of memory"):
        checked(case, {"linear_solver.method": "direct"})


def test_an_uncertain_load_spreads_the_deflection(tmp_path):
    overrides = {"cloud.count": 671, "parameters.P": {"normal": [1000, 100]}}
    overrides |= {"uncertainty.order": 1}
    summary = kinsim.run(CANTILEVER, output=tmp_path / "p.h5", overrides=overrides).summary
    assert summary["max_displacement_std"] == pytest.approx(0.1 * summary["max_displacement"])
