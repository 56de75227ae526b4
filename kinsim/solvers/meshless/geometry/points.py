"""Patterns of points, and the distances between points."""

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array

GOLDEN = (np.sqrt(5) - 1) / 2
UNIT_BALL = {1: 2.0, 2: np.pi, 3: 4 * np.pi / 3}


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def cross(a: Array, b: Array) -> Array:
    """In the plane."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def across(axis: Array) -> Array:
    """Two unit vectors square to a unit vector in space, and to each other."""
    x, y, z = axis
    turned = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])  # the cross product with it
    u = turned[:, np.abs(axis).round(6).argmin()].copy()
    u /= np.linalg.norm(u)
    return np.array([u, np.cross(axis, u)])


def within(points: Array, others: Array, distance: float | Array) -> np.ndarray:
    reach = np.max(distance, initial=0)
    return np.asarray(KDTree(others).query(points, distance_upper_bound=reach)[0] < distance)


def thinned(points: Array, radii: Array, keep: int = 0) -> Array:
    """Each point that stays drops the later ones within its radius, but for the first `keep`."""
    tree, kept = KDTree(points), np.ones(len(points), bool)
    for first in np.flatnonzero(tree.query(points, [2])[0][:, 0] <= radii).tolist():
        if kept[first]:
            near = np.array(tree.query_ball_point(points[first], radii[first]))
            kept[near[near >= max(first + 1, keep)]] = False
    return points[kept]


def pieces(length: float, spacing: float) -> int:
    """Into how many steps a length divides. The offset keeps rounding from deciding a tie."""
    return max(1, int(length / spacing + 0.5001))


def lattice(ticks: list[Array]) -> Array:
    return np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, len(ticks))


def on_unit_sphere(count: int, dimension: int) -> Array:
    """Even steps around the circle, or the Fibonacci spiral on the sphere."""
    k = np.arange(count)
    z = (1 - (2 * k + 1) / count) * (dimension == 3)
    angle, ring = 2 * np.pi * k * (GOLDEN if dimension == 3 else 1 / count), np.sqrt(1 - z**2)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])[:, :dimension]


def sunflower(count: int) -> tuple[Array, Array, float]:
    """The rim, the seeds inside it and the spacing, for the disk in the unit square."""
    inner = max(1, round((np.sqrt(count + (6 / np.pi) ** 2) - 6 / np.pi) ** 2))
    outer, spacing = round(12 / np.pi * np.sqrt(inner)), np.sqrt(np.pi / inner)
    k = np.arange(inner)
    rim = np.exp(2j * np.pi * np.arange(outer) / outer)
    seeds = np.sqrt((k + 0.5) / inner) * (1 - spacing / 2) * np.exp(2j * np.pi * (1 - GOLDEN) * k)
    rim, seeds = (0.5 + 0.5 * np.column_stack([z.real, z.imag]) for z in (rim, seeds))
    return rim, seeds, float(np.sqrt(np.pi / 4 / (inner + outer / 2)))


def halton(count: int, dimension: int) -> Array:
    """The unscrambled sequence, from its first point, the origin.

    SciPy's gives the same points, but every cloud measures its volume with them, and scipy.stats
    takes half a second to import.
    """
    columns = []
    for base in (2, 3, 5)[:dimension]:
        column, digit = np.zeros(1), 1.0
        while len(column) < count:
            digit /= base
            column = np.add.outer(digit * np.arange(base), column).ravel()
        columns.append(column[:count])
    return np.column_stack(columns)


def fibonacci(count: int, extent: Array) -> Array:
    """Even steps along the longest side, and turns by the golden or plastic ratio on the others."""
    k = np.arange(count) + 0.5
    ratio = 1.618033988749895 if len(extent) == 2 else 1.324717957244746
    columns = [k / ratio**power % 1 for power in range(1, len(extent))]
    columns.insert(int(extent.round(6).argmax()), k / max(count, 1))
    return np.column_stack(columns)
