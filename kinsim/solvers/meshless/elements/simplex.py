"""The reference simplex of k dimensions, in barycentric coordinates, which come as the last axis.

A quadratic is given by its values at the corners and then at the midpoints of the edges.
"""

import functools
import itertools

import numpy as np

from kinsim.numerics.arrays import Array, Indices

# Symmetric rules by (k, degree): a point, which stands for all its permutations, and its weight.
# They are Dunavant's and Walkington's.
_SYMMETRIC: dict[tuple[int, int], list[tuple[tuple[float, ...], float]]] = {
    (2, 4): [
        ((0.44594849091596489,) * 2, 0.22338158967801147),
        ((0.091576213509770743,) * 2, 0.10995174365532187),
    ],
    (3, 5): [
        ((0.31088591926330061,) * 3, 0.11268792571801585),
        ((0.092735250310891226,) * 3, 0.073493043116361950),
        ((0.045503704125649649,) * 2 + (0.45449629587435035,), 0.042546020777081466),
    ],
}


@functools.cache
def edges(k: int) -> Indices:
    """The two corners of each edge, by (end, edge)."""
    return np.array(np.triu_indices(k + 1, 1))


def quadratics(at: Array) -> Array:
    first, second = edges(at.shape[-1] - 1)
    return np.concatenate([at * (2 * at - 1), 4 * at[..., first] * at[..., second]], axis=-1)


def slopes(at: Array) -> Array:
    """Of `quadratics`, along the edges from corner 0, by (..., edge, function)."""
    steps = np.eye(at.shape[-1])[1:] - np.eye(at.shape[-1])[0]
    # Central differences are exact for a quadratic.
    return (quadratics(at[..., None, :] + steps) - quadratics(at[..., None, :] - steps)) / 2


@functools.cache
def gauss_rule(k: int, degree: int) -> tuple[Array, Array]:
    """Points, and weights that add up to one."""
    if orbits := _SYMMETRIC.get((k, degree)):
        rows = [
            (*point, weight)
            for first, weight in orbits
            for point in _distinct_permutations([*first, 1 - sum(first)])
        ]
        return np.array(rows)[:, :-1].copy(), np.array(rows)[:, -1].copy()
    points: np.ndarray = np.ones((1, 1))
    weights: np.ndarray = np.ones(1)
    for level in range(1, k + 1):  # each simplex is a cone over the one before
        s, w = np.polynomial.legendre.leggauss((degree + level + 1) // 2)
        s = (s + 1) / 2
        base = np.kron(s[:, None], points)
        points = np.column_stack([base, 1 - base.sum(axis=1)])
        weights = np.kron(level * w / 2 * s ** (level - 1), weights)
    return points, weights


def _distinct_permutations(point: list[float]) -> list[tuple[float, ...]]:
    return list({tuple(np.round(p, 12)): p for p in itertools.permutations(point)}.values())


@functools.cache
def children(k: int, ways: int = 2) -> Array:
    """The corners of `ways`^k simplices of equal size that fill it, by (child, corner)."""
    if not k:
        return np.ones((1, 1, 1))
    paths = [
        np.cumsum([start, *np.eye(k, dtype=int)[list(order)]], axis=0)
        for start in itertools.product(range(ways), repeat=k)
        for order in itertools.permutations(range(k))
    ]
    padded = np.pad(paths, ((0, 0), (0, 0), (1, 1)), constant_values=((0, 0), (0, 0), (ways, 0)))
    corners = -np.diff(padded, axis=2) / ways
    return np.asarray(corners[(corners >= 0).all(axis=(1, 2))])


def area_vector(tangents: Array) -> Array:
    """The generalised cross product of d − 1 vectors, given by (..., vector, axis)."""
    if tangents.shape[-1] == 3:
        return np.asarray(np.cross(tangents[..., 0, :], tangents[..., 1, :]))
    if tangents.shape[-1] == 2:
        return np.asarray(tangents[..., 0, ::-1] * [1, -1])
    return np.ones((*tangents.shape[:-2], 1))


def cofactors(tangents: Array) -> Array:
    """Row k is the determinant times the gradient of the barycentric coordinate k + 1."""
    others = (np.delete(tangents, k, axis=-2) for k in range(tangents.shape[-1]))
    return np.stack([(-1) ** k * area_vector(rows) for k, rows in enumerate(others)], axis=-2)


def determinant(tangents: Array) -> Array:
    """Several times as fast as LAPACK's, on many small matrices."""
    across = area_vector(tangents[..., 1:, :])
    return np.asarray(np.einsum("...i,...i->...", tangents[..., 0, :], across))


@functools.cache
def lattice(k: int, steps: int) -> Array:
    """Evenly spaced points, with so many steps along each edge."""
    return np.unique(children(k, steps).reshape(-1, k + 1), axis=0)


def skew_centre(k: int) -> Array:
    """An inner point that lies on no line of symmetry."""
    weights = 1 + 0.0731 * np.arange(k + 1) ** 1.5
    return weights / weights.sum()


def quadratic_points(k: int) -> Array:
    corners = np.eye(k + 1)
    return np.concatenate([corners, corners[edges(k)].mean(axis=0)])
