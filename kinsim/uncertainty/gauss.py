"""Orthonormal polynomials and Gauss rules of the laws, from their three-term recurrences.

    b[k + 1] p[k + 1](s) = (s − a[k]) p[k](s) − b[k] p[k − 1](s),    p[0] = 1

The variable is s = (value − mean) / scale, so a law far from zero loses no digits.
"""

from dataclasses import dataclass

import numpy as np

from kinsim.case.laws import Law
from kinsim.numerics.arrays import Array


@dataclass(frozen=True)
class GaussRule:
    law: Law
    points: Array  # in the standard variable, ascending
    weights: Array  # they add up to one
    values: Array  # the points in the parameter's own units

    @classmethod
    def of(cls, law: Law, count: int) -> "GaussRule":
        """The points are the eigenvalues of the recurrence's matrix (Golub and Welsch)."""
        a, b, scale = _recurrence(law, count)
        points = np.linalg.eigvalsh(np.diag(a) + np.diag(b[1:], -1)).astype(float)
        # Christoffel's formula keeps the relative accuracy of tiny weights; eigenvectors do not.
        weights = 1 / np.sum(polynomials(law, count - 1, points) ** 2, axis=0)
        return cls(law, points, weights / weights.sum(), law.mean + scale * points)


def polynomials(law: Law, order: int, points: Array) -> Array:
    """The values by (degree, point), with a positive leading coefficient."""
    a, b, _ = _recurrence(law, order + 1)
    values = [np.zeros_like(points), np.ones_like(points)]
    for k in range(order):
        values.append(((points - a[k]) * values[-1] - b[k] * values[-2]) / b[k + 1])
    return np.array(values[1:])


def _recurrence(law: Law, count: int) -> tuple[Array, Array, float]:
    k = np.arange(count, dtype=float)
    match law.kind, law.arguments:
        case "normal", (_, std):  # Hermite
            return np.zeros(count), np.sqrt(k), std
        case "gamma", (shape, scale):  # Laguerre
            return 2 * k, np.sqrt(k * (k - 1 + shape)), scale
        case "beta", (p, q, low, high):
            return *_jacobi(p, q, count), high - low
    return *_jacobi(1, 1, count), law.arguments[1] - law.arguments[0]  # Legendre


def _jacobi(p: float, q: float, count: int) -> tuple[Array, Array]:
    """For the density x^(p − 1) (1 − x)^(q − 1) on (0, 1), shifted to its mean."""
    a, b2, total = np.zeros(count), np.zeros(count), p + q
    for k in range(1, count):
        m = 2 * (k - 1) + total
        a[k] = 2 * k * (q - p) * (k - 1 + total) / (total * m * (m + 2))
        # At k = 1 this factor is 1, but reads 0 / 0 if p + q = 1.
        factor = (k - 2 + total) / (m - 1) if k > 1 else 1
        b2[k] = factor * k * (k - 1 + p) * (k - 1 + q) / (m * m * (m + 1))
    return a, np.sqrt(b2)
