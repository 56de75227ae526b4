import itertools
import math

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from kinsim.errors import CaseError
from kinsim.solvers.meshless.stencils.basis import Basis
from kinsim.solvers.meshless.stencils.dense import dense_weights
from kinsim.solvers.meshless.stencils.matrices import operator_matrices
from kinsim.solvers.meshless.stencils.neighbours import nearest
from kinsim.solvers.meshless.stencils.schema import (
    SHAPED,
    Stencil,
    check_stencil,
    monomials,
    stencil_warnings,
)
from kinsim.solvers.meshless.stencils.weights import fast_weights

LAPLACIAN = {(2, 0): 1, (0, 2): 1}
BASES = ["monomial", "polyharmonic", "linear", *SHAPED]
H = 0.1


def grid(side, dimension=2):
    return np.array(list(itertools.product(range(side), repeat=dimension)), float)


def jittered(side, dimension=2, seed=0):
    points = grid(side, dimension)
    return points + np.random.default_rng(seed).uniform(-0.3, 0.3, points.shape)


def stencil_of(basis, **keys):
    return Stencil(basis=basis, **keys, **({"shape": 2} if basis in SHAPED else {}))


def matrix(points, stencil, operator=LAPLACIAN, spacing=1.0):
    centres = np.arange(len(points))
    return operator_matrices(points, centres, stencil, [operator], spacing).matrices[0]


def middle_row(stencil):
    [row] = operator_matrices(H * grid(5), [12], stencil, [LAPLACIAN], H).matrices
    return row.toarray().reshape(5, 5)


def star(centre, edge, corner):
    return np.pad([[corner, edge, corner], [edge, centre, edge], [corner, edge, corner]], 1)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"exponents": [[0, 0], [1, 0], [0, 1], [2, 0], [0, 2]], "size": 5}, star(-4, 1, 0)),
        ({"exponents": grid(3).tolist(), "size": 9}, star(-4, 1, 0)),
        ({"degree": 2, "size": 9, "weight_width": 1e9}, star(-4, -1, 2) / 3),
    ],
)
def test_the_monomial_stencils_of_the_thesis(keys, expected):
    row = middle_row(Stencil(basis="monomial", **keys))
    np.testing.assert_allclose(H**2 * row, expected, atol=1e-12)


def test_25_tensor_monomials_give_the_fourth_order_difference():
    expected = np.zeros((5, 5))
    expected[2] = np.array([-1, 16, -30, 16, -1]) / 12
    row = middle_row(Stencil(basis="monomial", exponents=grid(5).tolist(), size=25))
    np.testing.assert_allclose(H**2 * row, expected + expected.T, atol=1e-10)


def test_the_gaussian_stencil_has_its_closed_form():
    sigma, e = 2 * H, math.exp(1 / 4)
    factor = 4 * H**2 / (sigma**4 * (e**2 - 1) ** 2)
    expected = star(-4 / sigma**2 - 4 * factor * e**2, factor * e**3, 0)
    np.testing.assert_allclose(middle_row(stencil_of("gaussian", size=9)), expected, atol=1e-8)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.sampled_from(BASES), st.integers(1, 3), st.integers(2, 4), st.integers(0, 999), st.data())
def test_monomials_are_differentiated_exactly(basis, dimension, degree, seed, data):
    stencil, side = stencil_of(basis, degree=degree), (30, 8, 6)[dimension - 1]
    points = jittered(side, dimension, seed) / side
    orders = data.draw(st.sampled_from(monomials(Stencil(degree=2), dimension)))
    operator = matrix(points, stencil, {orders: 1}, 1 / side)
    for powers in monomials(stencil, dimension):
        lowered = np.maximum(np.subtract(powers, orders), 0)
        exact = math.prod(map(math.perm, powers, orders)) * (points**lowered).prod(axis=1)
        np.testing.assert_allclose(operator @ (points**powers).prod(axis=1), exact, atol=1e-7)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("name", BASES)
def test_the_kernel_agrees_with_lapack(name, dimension):
    points = H * jittered((37, 7, 5)[dimension - 1], dimension)
    centres, table = np.arange(len(points)), nearest(points, np.arange(len(points)), 7 * dimension)
    operators = [{orders: 1.5} for orders in monomials(Stencil(degree=2), dimension)]
    basis = Basis.of(stencil_of(name, degree=2), dimension, operators, H)
    weights, sound = fast_weights(points, centres, table, basis, H)
    expected, holds = dense_weights((points[table] - points[:, None]) / H, basis)
    assert sound.all() and holds.all()
    for ours, theirs in zip(weights, expected.transpose(2, 0, 1), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-7 * np.abs(theirs).max())


@pytest.mark.parametrize("degree", [2, 3, 4])
@pytest.mark.parametrize("basis", ["monomial", "polyharmonic"])
def test_the_laplacian_is_one_order_below_the_degree(basis, degree):
    errors = []
    for h in (0.02, 0.01):
        points = h * jittered(8)
        u = np.exp(points @ [1, 2])
        operator = matrix(points, Stencil(basis=basis, degree=degree), spacing=h)
        errors.append(np.linalg.norm(operator @ u / u - 5))
    assert math.log2(errors[0] / errors[1]) == pytest.approx(degree - 1, abs=0.15)


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (0.1, 1e5), (3e7, -1e9)])
@pytest.mark.parametrize("basis", BASES)
def test_scale_and_offset_change_neither_ties_nor_weights(basis, scale, offset):
    stencil = stencil_of(basis, degree=2, size=15)
    plain, moved = (
        matrix(grid(9), stencil),
        matrix(scale * grid(9) + offset, stencil, spacing=scale),
    )
    np.testing.assert_array_equal(moved.indices, plain.indices)
    np.testing.assert_allclose(scale**2 * moved.data, plain.data, atol=1e-6)


def test_threads_change_no_bit():
    points, threads = jittered(75), numba.get_num_threads()
    try:
        numba.set_num_threads(1)
        one = matrix(points, Stencil())
        numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
        assert matrix(points, Stencil()).data.tobytes() == one.data.tobytes()
    finally:
        numba.set_num_threads(threads)


@pytest.mark.parametrize("basis", ["monomial", "polyharmonic"])
def test_a_monomial_that_the_operator_does_not_need_may_be_unfixed(basis):
    row = middle_row(Stencil(basis=basis, degree=3, size=13))
    x, y = (H * (grid(5) - 2)).T
    assert row.ravel() @ (1 + x**2 + 2 * y**2 + x**2 * y) == pytest.approx(6)
    cross = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [2, 0], [-2, 0.0]])  # xy is zero
    [row] = operator_matrices(cross, [0], Stencil(basis=basis, degree=2, size=7), [LAPLACIAN], 1)[0]
    assert row @ (3 + cross[:, 0] + np.square(cross).sum(axis=1)) == pytest.approx(4)


@pytest.mark.parametrize("basis", BASES)
def test_degenerate_points_are_named(basis):
    with pytest.raises(CaseError, match=r"nearest to \(0, 0\)"):
        matrix(np.outer(np.arange(40.0), [0.6, 0.8]), stencil_of(basis))
    with pytest.raises(CaseError, match=r"coincide at \(2, 3\)"):
        matrix(np.vstack([grid(7), [2, 3]]), stencil_of(basis))


def test_radial_bases_warn_when_flat_or_without_monomials():
    def warnings(shape):
        stencil = Stencil(basis="gaussian", shape=shape)
        return operator_matrices(jittered(6), [14], stencil, [LAPLACIAN], 1).warnings

    assert not warnings(3) and "condition number" in warnings(500)[0]
    assert "stops converging" in stencil_warnings(Stencil(basis="gaussian"), 2, 1000)[0]
    assert not stencil_warnings(Stencil(basis="gaussian", degree=2), 2, 1000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"size": 10}, "at least 15"),
        ({"size": 200}, "the cloud has 100"),
        ({"exponents": [[0], [1]]}, "2D"),
        ({"exponents": [[0, 0], [0, 0]]}, "twice"),
        ({"basis": "monomial", "degree": 1}, "degree 2"),
        ({"degree": 2, "exponents": [[0, 0]]}, "keep one"),
        ({"shape": 2}, "no shape"),
        ({"weight_width": 2}, "least squares"),
        ({"degree": 99}, "rounding"),
    ],
)
def test_bad_tables_are_refused(keys, message):
    with pytest.raises((CaseError, ValidationError), match=message):
        check_stencil(Stencil(**keys), 2, 100)


@pytest.mark.parametrize("count", [9, 23, 24, 700])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_neighbours_are_the_nearest_in_a_strongly_graded_cloud(dimension, count):
    points = np.random.default_rng(count).normal(size=(count, dimension)) ** 5
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    found = np.take_along_axis(distance, nearest(points, np.arange(count), 9), axis=1)
    np.testing.assert_allclose(np.sort(found), np.sort(distance)[:, :9], rtol=2e-6)


@pytest.mark.parametrize(("dimension", "size"), [(1, 4), (2, 7), (2, 31), (3, 12), (3, 71)])
def test_ties_on_a_grid_go_by_direction(dimension, size):
    points = grid((12, 9, 6)[dimension - 1], dimension)
    offsets = points - points[:, None]
    along = offsets @ [1, 0.3819660112501051, 0.1353352832366127][:dimension]
    expected = np.lexsort((1e-3 * along - np.abs(along), (offsets**2).sum(axis=2)))[:, :size]
    found = nearest(0.1 * points + 7, np.arange(len(points)), size)
    np.testing.assert_array_equal(np.sort(found), np.sort(expected))


def test_more_ties_than_the_search_expects():
    angle = 2 * np.pi * np.arange(200) / 200
    points = np.vstack([[0, 0], np.column_stack([np.cos(angle), np.sin(angle)])])
    assert sorted(nearest(points, [0], 3)[0]) == [0, 112, 113]  # either side of -(1, 0.382)
    assert len(set(nearest(np.ones((200, 2)), [0], 3)[0])) == 3
    with pytest.raises(ValueError, match="finite"):
        nearest(points * np.nan, [0], 3)
