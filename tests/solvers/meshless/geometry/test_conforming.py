"""The cells follow the boundary of real parts, with added nodes where need be."""

import numpy as np
import pytest

from engineering_parts import PARTS, random_part
from kinsim.errors import CaseError
from kinsim.solvers.meshless.geometry.cloud_builder import build_cloud
from kinsim.solvers.meshless.geometry.conforming import conforming
from kinsim.solvers.meshless.geometry.mesh import mesh_of
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.schema import CloudTable
from kinsim.solvers.meshless.geometry.thin_parts import check_resolved
from meshless_cases import case_of, solved
from parts import O2, O3, assert_on_the_true_boundary, box, polygon

slow = pytest.mark.slow
REFUSED = "tangent hole", "cusps", "tangent boss"


def patch_test(shapes, count):
    exact = "1 + x - 2*y + x^2 + x*y/2" + " + z^2 - y*z" * (shapes[0].dimension == 3)
    tables = [shape.model_dump(mode="json", exclude_none=True) for shape in shapes]
    sides = [{"where": "nx < -0.3", "dirichlet": "exact"}, {"neumann": "exact"}]
    case = case_of(tables, sides, count, poisson={"exact": exact}, solver="meshless-galerkin")
    return solved(case)


@pytest.mark.parametrize(
    "shapes",
    [
        pytest.param(PARTS["centre crack"], id="staggered sides"),
        pytest.param(random_part(12), id="narrow faces"),
        pytest.param(PARTS["penny crack"], id="inner nodes over a crack", marks=slow),
        pytest.param(random_part(10), id="low step", marks=slow),
    ],
)
def test_added_nodes_cure_the_flaws_and_leave_the_others_alone(shapes):
    cloud, region = build_cloud(shapes, CloudTable(), 0), Region(shapes)
    richer = conforming(cloud, region)
    assert richer is not cloud
    np.testing.assert_array_equal(richer.position[: len(cloud.position)], cloud.position)
    check_resolved(richer, region)
    np.testing.assert_array_equal(
        np.unique(mesh_of(richer, region).facets), np.flatnonzero(richer.on_boundary)
    )


def test_added_nodes_lie_on_the_true_boundary_and_pass_the_patch_test():
    run = patch_test(PARTS["centre crack"], 2000)
    assert_on_the_true_boundary(PARTS["centre crack"], run.solver.cloud)
    assert run.max_error < 1e-8


def test_a_sound_cloud_stays_as_it_is_where_equal_holes_cross():
    shapes = PARTS["crossing holes"]
    cloud = build_cloud(shapes, CloudTable(), 0)
    assert conforming(cloud, Region(shapes)) is cloud
    assert not len(mesh_of(cloud, Region(shapes)).flaws)


@pytest.mark.parametrize(
    "shapes",
    [
        [box(O2, [2, 1]), polygon([[1, 0], [1.3, 0.5], [0.7, 0.5]], cut=True)],
        pytest.param([box(O3, [1, 1, 1]), box([1, 1, 0], [2, 2, 1])], marks=slow),
    ],
)
def test_a_pinch_is_named_and_no_count_is_advised(shapes):
    with pytest.raises(CaseError, match=r"touches itself at \(1, "):
        patch_test(shapes, 500)


@slow
@pytest.mark.parametrize("name", [name for name in PARTS if name not in REFUSED])
def test_real_parts_pass_the_patch_test(name, request):
    if name == "wedge":
        request.applymarker(pytest.mark.xfail(reason="this 7° wedge is exact to only 5e-6"))
    assert patch_test(PARTS[name], 3400 if name == "I beam" else 2000).max_error < 1e-7
