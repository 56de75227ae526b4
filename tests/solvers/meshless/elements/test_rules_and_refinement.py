"""Quadrature against closed forms, and what refinement must keep."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from kinsim.solvers.meshless.elements import refinement, simplex
from kinsim.solvers.meshless.elements.refinement import refined
from meshless_cases import PLANE, box, checked, galerkin


@pytest.mark.parametrize("degree", range(1, 7))
@pytest.mark.parametrize("k", [1, 2, 3])
def test_a_rule_is_exact_up_to_its_degree(k, degree):
    points, weights = simplex.gauss_rule(k, degree)
    for powers in itertools.product(range(degree + 1), repeat=k + 1):
        if sum(powers) <= degree:
            exact = math.prod(map(math.factorial, (k, *powers))) / math.factorial(k + sum(powers))
            assert weights @ (points**powers).prod(axis=1) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_children_of_a_simplex_fill_it(k):
    points, weights = simplex.gauss_rule(k, 4)
    children = simplex.children(k, 3)
    np.testing.assert_allclose(abs(np.linalg.det(children)), 3.0**-k)
    np.testing.assert_allclose(
        (weights @ (points @ children) ** 4).mean(axis=0), weights @ points**4
    )


def mesh_on(shapes):
    return checked(galerkin(shapes, [{"dirichlet": 0}], 200, poisson={})).mesh


@pytest.mark.parametrize("d", [2, 3])
def test_refinement_keeps_the_volume_and_leaves_no_hanging_node(d):
    mesh, place = mesh_on([box([0] * d, [1] * d)]), np.array([[0, 0.4, 0.3][:d]])
    finer = refined(mesh, place, np.array([0.01]), 10_000)
    np.testing.assert_array_equal(finer.position[: len(mesh.position)], mesh.position)
    assert np.sort(np.linalg.norm(finer.position - place, axis=1))[d] < 0.02
    corners = finer.position[finer.cells]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / math.factorial(d)
    assert volumes.min() > -1e-15
    assert volumes.sum() == pytest.approx(1, rel=1e-12)
    both = [*finer.cells.tolist(), *finer.facets.tolist()]
    sides = Counter(side for nodes in both for side in itertools.combinations(sorted(nodes), d))
    assert set(sides.values()) == {2}


def test_new_nodes_lie_on_a_curved_boundary_and_stop_at_the_limit():
    mesh = mesh_on(PLANE["disk"])
    finer = refined(mesh, np.array([[1.0, 0]]), np.array([1e-9]), 400)
    assert len(mesh.facets) < len(finer.facets)
    assert len(finer.position) <= 400
    np.testing.assert_allclose(np.linalg.norm(finer.position[finer.facets], axis=2), 1, atol=1e-5)


@pytest.mark.parametrize("d", [2, 3])
def test_to_pass_over_distant_cells_changes_no_cell(d, monkeypatch):
    mesh = mesh_on([box([0] * d, [5] + [1] * (d - 1))])
    places, spacings = np.random.default_rng(0).random((3, d)), np.array([0.01, 0.04, 0.08])
    quick = refined(mesh, places, spacings, 5000)
    monkeypatch.setattr(refinement, "_may_feel", lambda _, cells, __: np.arange(len(cells)))
    assert len(quick.cells) > len(mesh.cells)
    np.testing.assert_array_equal(quick.cells, refined(mesh, places, spacings, 5000).cells)
