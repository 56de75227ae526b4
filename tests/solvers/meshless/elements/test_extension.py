"""From the nodes to all points and back: the kernels against closed forms and the matrices."""

import numpy as np
import pytest
from scipy import sparse

from meshless_cases import checked, galerkin

LAYERED = {"conductivity": "where(x < 0.13, 1, 30)"}


def space_of(dimension, is_round, **poisson):
    ball = {"ball": {"center": [0] * dimension, "radius": 1}}
    box = {"box": {"low": [0] * dimension, "high": [1] * dimension}}
    tables = {"poisson": {"laplacian": 1, **poisson}}
    case = galerkin([ball if is_round else box], [{"dirichlet": 0}], 60 * dimension**2, **tables)
    return checked(case).problem.space


@pytest.mark.parametrize(("dimension", "is_round"), [(1, False), (2, True), (3, False), (3, True)])
def test_a_quadratic_is_extended_exactly(dimension, is_round):
    space = space_of(dimension, is_round)
    x = space.position
    values = np.column_stack([(1 + x @ np.arange(1, dimension + 1)) ** 2, x[:, 0] * x[:, -1]])
    values = values[:, 0] if dimension != 2 else values
    np.testing.assert_allclose(space.extend(values[: space.count]), values, atol=1e-10)


@pytest.mark.parametrize(
    ("dimension", "is_round", "poisson"), [(2, False, {}), (2, True, LAYERED), (3, True, {})]
)
def test_gathering_is_the_transpose_and_the_matrix_agrees(dimension, is_round, poisson):
    space, random = space_of(dimension, is_round, **poisson), np.random.default_rng(0)
    matrix = space.on_nodes(sparse.eye_array(len(space.position), format="csr"))
    values, loads = (random.random((size, dimension)) for size in matrix.shape[::-1])
    np.testing.assert_allclose(space.extend(values), matrix @ values, atol=1e-10)
    np.testing.assert_allclose(space.gather(loads), matrix.T @ loads, atol=1e-10)
