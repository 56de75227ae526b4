"""`cloud.subdivisions` refines any cloud, at the solver's own order."""

from pathlib import Path

import numpy as np
import pytest

from kinsim.errors import CaseError
from kinsim.solvers.meshless.galerkin.solver import GalerkinSolver
from meshless_cases import ball, box, checked, galerkin, solved

RING = Path(__file__).parents[1] / "geometry" / "meshes" / "ring41.msh"
SIDES = [{"where": "nx < -0.3", "dirichlet": "exact"}, {"neumann": "exact"}]
SQUARE = [box([0, 0], [1, 1])]


def divided(case, times):
    return case | {"cloud": case["cloud"] | {"subdivisions": times}}


def heat(shapes, count, exact="sin(2*x)*exp(y)"):
    return galerkin(shapes, SIDES, count, poisson={"exact": exact})


def from_file(path):
    return heat([], 0) | {"cloud": {"file": str(path)}}


def scattered():
    cloud = checked(heat([ball([0, 0], 1)], 120)).cloud
    table = np.hstack([cloud.position, cloud.normal])
    np.savetxt("disk.csv", table, delimiter=",", header="x,y,nx,ny", comments="")
    return from_file(Path("disk.csv").resolve())


@pytest.mark.parametrize(
    ("build", "most"),
    [
        (lambda: from_file(RING), 2),
        (scattered, 2),
        (lambda: heat([ball([0, 0], 1)], 100), 2),
        (lambda: heat([box([0], [1])], 20, "sin(3*x)"), 2),
        (lambda: heat([ball([0, 0, 0], 1)], 150, "sin(2*x)*exp(y) + z^3"), 1),
    ],
    ids=["mesh", "points", "disk", "line", "ball"],
)
def test_the_error_falls_at_third_order_on_the_same_stored_nodes(build, most):
    case = build()
    coarse, fine = solved(case), solved(divided(case, most))
    np.testing.assert_array_equal(fine.position, coarse.position)
    assert np.log2(coarse.l2_error / fine.l2_error) / most > 2.7


def test_the_spacing_at_a_reentrant_corner_halves_too():
    case = heat([*SQUARE, box([0.5, 0.5], [2, 2], subtract=True)], 200)
    nodes = (checked(divided(case, n)).space.mesh.position for n in (0, 2))
    coarse, fine = (np.sort(np.linalg.norm(own - 0.5, axis=1))[1] for own in nodes)
    assert coarse / fine == pytest.approx(4, rel=0.3)


def test_the_memory_estimate_follows():
    none, two = (
        GalerkinSolver.memory_bytes(checked(divided(from_file(RING), n)).case) for n in (0, 2)
    )
    assert 8 < two / none < 32


@pytest.mark.parametrize("solver", ["meshless-strong", "meshless-weak"])
def test_solvers_without_cells_refuse(solver):
    with pytest.raises(CaseError, match=f"cloud.subdivisions: {solver} has no cells"):
        solved(divided(heat(SQUARE, 100), 1) | {"solver": solver})
