"""Patterns of points, and the distances between points."""

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array

GOLDEN = (np.sqrt(5) - 1) / 2
UNIT_BALL = {1: 2.0, 2: np.pi, 3: 4 * np.pi / 3}


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def within(points: Array, others: Array, distance: float) -> np.ndarray:
    return np.isfinite(KDTree(others).query(points, distance_upper_bound=distance)[0])


def pieces(length: float, spacing: float) -> int:
    """Into how many steps a length divides. The offset keeps rounding from deciding a tie."""
    return max(1, int(length / spacing + 0.5001))


def lattice(ticks: list[Array]) -> Array:
    return np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, len(ticks))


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
