import math

import numpy as np
import pytest
from scipy.spatial import Delaunay, KDTree

from kinsim.numerics.delaunay import delaunay, sheared


def as_set(cells):
    return set(map(tuple, np.sort(cells).tolist()))


def volumes(points, cells):
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    return np.linalg.det(edges) / math.factorial(points.shape[1])


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("power", [1, 3])
def test_the_cells_are_qhulls_on_even_and_on_crowded_points(d, power):
    corners = np.indices([2] * d).reshape(d, -1).T
    points = np.vstack([corners, 0.1 + 0.8 * np.random.default_rng(1).random((1500, d)) ** power])
    cells = delaunay(points)[0]
    theirs = Delaunay(sheared(points)).simplices
    is_flat = np.ptp(points[theirs], axis=1).min(axis=1) == 0  # on a side of the cube
    assert as_set(cells) == as_set(theirs[~is_flat])
    assert volumes(points, cells).min() > 0


@pytest.mark.parametrize("shape", [(9,), (12, 7), (6, 5, 8)])
def test_a_grid_gets_kuhns_cells(shape):
    ticks = np.indices(shape).reshape(len(shape), -1).T
    points = ticks / (np.array(shape) - 1)
    cells = delaunay(points)[0]
    assert len(cells) == math.factorial(len(shape)) * np.prod(np.array(shape) - 1)
    np.testing.assert_allclose(volumes(points, cells), 1 / len(cells))
    steps = np.diff(ticks[np.sort(cells)], axis=1)
    assert (steps.sum(axis=1) == 1).all()
    assert (steps >= 0).all()


def test_points_on_a_sphere_and_weights_lose_no_point():
    ways = np.random.default_rng(2).normal(size=(800, 3))
    points = 0.5 + 0.5 * np.vstack([ways / np.linalg.norm(ways, axis=1)[:, None], [0, 0, 0]])
    weights = 0.95 * KDTree(points).query(points, [2])[0][:, 0] ** 2 * (np.arange(801) % 2)
    cells = delaunay(points, weights)[0]
    assert len(np.unique(cells)) == len(points)
    assert volumes(points, cells).sum() == pytest.approx(np.pi / 6, rel=0.02)
