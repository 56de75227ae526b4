"""The strong form is right, or it warns."""

import numpy as np
import pytest

from kinsim.errors import CaseError
from kinsim.solvers.meshless import check
from meshless_cases import SMOOTH, ball, box, case_of, solid, solved

STRIP, DISK, SQUARE = [box([0, 0], [10, 1])], [ball([0, 0], 1)], [box([0, 0], [1, 1])]


def clamped(shapes, where, traction, **material):
    held = {"where": "x == 0", "displacement": [0] * len(traction)}
    boundary = [held, {"where": where, "traction": traction}, {"pressure": 0}]
    return case_of(shapes, boundary, elasticity=solid(len(traction), **material))


def grounded(shapes, laplacian):
    return case_of(shapes, [{"dirichlet": 0}], poisson={"laplacian": laplacian})


LAYERS = case_of(
    SQUARE,
    [{"where": "x == 0", "dirichlet": 0}, {"neumann": "nx"}],
    poisson={"conductivity": "where(x < 0.4, 1, 10)"},
)
# With the right extreme, from converged finite elements or a closed form.
HARD = {
    "strip": (clamped(STRIP, "x == 10", [0, 1], poisson_ratio=0.45, plane="strain"), 3190),
    "block": (clamped([box([0, 0, 0], [5, 1, 1])], "x == 5", [0, 0, 1], poisson_ratio=0.45), 500),
    "patch": (clamped(STRIP, "y == 1 and 9.8 < x < 9.95", [0, "-1/0.15"]), 3961),
    "source": (grounded(DISK, "-exp(-(x^2 + y^2)/2e-4)/(2e-4*pi)"), 0.7237),
    "layers": (LAYERS, 0.46),
}


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("strip", 2000),
        ("block", 500),
        ("patch", 1000),
        ("source", 500),
        ("source", 5000),
        ("layers", 500),
    ],
)
def test_a_wrong_answer_gets_a_warning(name, count):
    case, right = HARD[name]
    run = solved(case, {"cloud.count": count})
    assert abs((run.max_u if "poisson" in case else run.max_displacement) / right - 1) > 0.02
    assert 'solver = "meshless-galerkin"' in run.warnings[-1]


def test_a_large_constant_hides_no_error():
    assert solved(LAYERS, {"boundary.0.dirichlet": 300}).warnings


def test_a_wrong_reaction_gets_a_warning(monkeypatch):
    case = grounded(DISK, 1) | {"boundary": [{"dirichlet": 0, "name": "rim"}]}
    run = solved(case)
    assert run.rim_flux == pytest.approx(np.pi, rel=1e-3) and not run.warnings
    monkeypatch.setattr("kinsim.solvers.meshless.strong.solver._face_areas", lambda *_: 1.0)
    assert "rim_flux is off" in solved(case).warnings[0]


def test_waves_too_short_for_the_first_second_cloud_raise_no_alarm():
    run = solved(
        grounded(SQUARE, "-2*(18*pi)^2*sin(18*pi*x)*sin(18*pi*y)"), {"cloud.count": 20_000}
    )
    assert np.abs(run.u - np.sin(18 * np.pi * run.position).prod(axis=1)).max() < 0.01
    assert not run.warnings


@pytest.fixture
def no_second_solver(monkeypatch):
    def refuse(_):
        raise CaseError("cloud: has no cells")

    monkeypatch.setattr(check, "GalerkinSolver", refuse)


def test_a_result_that_cannot_be_checked_says_so(no_second_solver):
    [warning] = solved(grounded(DISK, 1)).warnings
    assert "could not be checked" in warning and "has no cells" in warning


def test_data_derived_from_an_exact_solution_need_no_second_one(no_second_solver):
    case = case_of(DISK, [{"dirichlet": "exact"}], poisson={"exact": SMOOTH[2]})
    assert not solved(case).warnings
    assert solved(case, {"poisson.exact": "exp(-1e3*(x^2 + y^2))"}).warnings
