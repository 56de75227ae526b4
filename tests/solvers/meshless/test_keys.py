"""The shared keys: what they refuse, and what a parameter may be called."""

import numpy as np
import pytest

import kinsim
from kinsim.errors import CaseError
from meshless_cases import box, case_of, checked, solid, solved

SQUARE = [box([0, 0], [1, 1])]
HELD = [{"where": "x == 0", "displacement": [0, 0]}, {"pressure": 0}]
SOLID = case_of(SQUARE, HELD, 200, elasticity=solid())
HEAT = case_of(SQUARE, [{"dirichlet": 0}], 200, poisson={})
WEAK = HEAT | {"solver": "meshless-weak"}
SOURCE = {"at": [0.5, 0.5], "source": 1}


@pytest.mark.parametrize(
    ("case", "overrides", "message"),
    [
        (HEAT, {"poisson.conductivity": 0}, "poisson.conductivity: is 0.*above 0"),
        (HEAT, {"poisson.conductivity": "x - 1"}, "conductivity: is -1 at x = 0, y = .*positive"),
        (HEAT, {"poisson.conductivity": "1 + z"}, "conductivity: a 2D case has no 'z'"),
        (HEAT, {"poisson.laplacian": "nx"}, "laplacian: 'nx' is known on the boundary only"),
        (HEAT, {"boundary.0.dirichlet": "nz"}, "dirichlet: a 2D case has no 'nz'"),
        (HEAT, {"boundary.0.name": "a b"}, "boundary.0.name: .*letters, digits and _"),
        (HEAT, {"boundary": [{"pressure": 1}]}, r"pressure: is no condition for \[poisson\]"),
        (HEAT, {"point": [SOURCE]}, "point: .*meshless-galerkin"),
        (WEAK, {"point": [SOURCE | {"at": [1.01, 0.5]}]}, r"point.0.at: \(1.01, 0.5\) is outside"),
        (WEAK, {"point": [SOURCE | {"at": [0.5]}]}, "point.0.at: has 1 entries; give 2"),
        (WEAK, {"boundary.0.name": "a", "operators.compatibility": "none"}, "0.name: a flux conv"),
        (SOLID, {"elasticity.young": "y"}, "elasticity.young: is 0 at x = .*, y = 0"),
        (
            SOLID,
            {"elasticity.poisson_ratio": "0.6*x"},
            "poisson_ratio: is 0.* at x = .*at most 0.5",
        ),
        (SOLID, {"boundary.0.displacement": ["free"] * 2}, "displacement: holds nothing"),
        (SOLID, {"boundary.0.displacement": [0, "free"]}, r"translation along \(0, 1\)"),
        (SOLID, {"point": [SOURCE]}, "point.0.source: .*give a force or a displacement"),
        (SOLID, {"point": [{"at": [1, 1]}]}, "point.0: has no condition"),
        (SOLID, {"point": [{"at": [1, 1], "force": [1]}]}, "point.0.force: has 1 entries"),
    ],
)
def test_bad_input_is_refused_with_its_key(case, overrides, message):
    with pytest.raises(CaseError, match=message):
        checked(case, overrides)


def test_a_parameter_hides_the_normal_and_the_word_free():
    held = [{"displacement": ["nx", "free"]}]
    run = solved(SOLID | {"parameters": {"nx": 2, "free": 3}, "boundary": held})
    np.testing.assert_allclose(run.displacement / [2, 3], 1)
    assert not run.warnings


def test_laws_feed_a_coefficient_a_pressure_and_a_reaction(tmp_path):
    boundary = [
        {"where": "x == 0", "displacement": [0, "free"], "name": "wall"},
        {"where": "y == 0", "symmetry": True},
        {"pressure": "p*(nx == 1)"},
    ]
    tables = {"parameters": {"p": {"uniform": [1, 3]}}, "uncertainty": {"order": 1}}
    elasticity = solid(young="p*(1 + x)", poisson_ratio=0)
    case = case_of(SQUARE, boundary, 200, elasticity=elasticity, **tables)
    summary = kinsim.run(case, output=tmp_path / "result.h5").summary
    assert summary["wall_force_x"] == pytest.approx(2, rel=1e-3)
    assert summary["max_displacement"] == pytest.approx(np.log(2), rel=1e-3)
