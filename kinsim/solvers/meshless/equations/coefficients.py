"""Coefficients that are numbers or formulas: their values, their slopes and their ranges."""

import numpy as np
from numpy.typing import NDArray

from kinsim.case.expression import Formula
from kinsim.case.values import LARGEST, SMALLEST
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.formulas import at, derivative_at, place

Coefficient = float | Formula


def values_of(coefficient: Coefficient, points: Array) -> Array:
    if isinstance(coefficient, Formula):
        return at(coefficient, points)
    return np.full(len(points), coefficient)


def gradient_of(coefficient: Coefficient, points: Array) -> Array:
    """By (point, axis). A jump has no slope."""
    if not isinstance(coefficient, Formula):
        return np.zeros_like(points)
    return np.column_stack(
        [derivative_at(coefficient, points, [k]) for k in range(points.shape[1])]
    )


def require(coefficient: Coefficient, points: Array, valid: NDArray[np.bool_], wanted: str) -> None:
    """The schema has checked a plain number."""
    if isinstance(coefficient, Formula) and not valid.all():
        point = points[~valid][:1]
        value = at(coefficient, point)[0] + 0
        raise CaseError(f"{coefficient.key}: is {value:.6g} at {place(point[0])}; make it {wanted}")


def positive_values(coefficient: Coefficient, points: Array) -> Array:
    values = values_of(coefficient, points)
    require(coefficient, points, values > 0, "positive everywhere in the body")
    moderate = (values >= SMALLEST) & (values <= LARGEST)
    require(coefficient, points, moderate, f"lie between {SMALLEST:g} and {LARGEST:g}")
    return values
