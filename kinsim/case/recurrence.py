"""The three-term recurrence of a law's orthonormal polynomials,

    b[k + 1] p[k + 1](s) = (s − a[k]) p[k](s) − b[k] p[k − 1](s),    p[0] = 1,

and how to find it for a density that has no classical polynomials.
"""

import functools
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Recurrence(NamedTuple):
    a: Array
    b: Array
    scale: float


def special() -> ModuleType:
    import scipy.special  # slow to import, and most cases have no law

    return scipy.special


@functools.cache
def unit_rule(count: int) -> tuple[Array, Array]:
    """Gauss and Legendre's points and weights on (0, 1)."""
    points, weights = special().roots_legendre(count)
    return (points + 1) / 2, weights / 2


def stieltjes(points: Array, roots: Array, count: int, scale: float) -> Recurrence:
    """From a rule with many more points than `count`, and the square roots of its weights.

    The polynomials are orthogonalised one by one. Moments would lose a digit with each degree.
    """
    points = points - np.average(points, weights=roots**2)
    a, b = np.zeros(count), np.zeros(count + 1)
    before, now = np.zeros_like(roots), roots / np.sqrt(np.sum(roots**2))
    for k in range(count):
        a[k] = np.sum(points * now**2)
        following = (points - a[k]) * now - b[k] * before
        b[k + 1] = np.sqrt(np.sum(following**2))
        before, now = now, following / b[k + 1]
    return Recurrence(a, b[:count], scale)
