"""Formulas of x, y and z, and their exact derivatives. The dimension says which are coordinates."""

import itertools
from collections.abc import Sequence
from typing import Literal

import numpy as np

from kinsim.case.expression import Formula
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.numerics.derivatives import derivative

AXES = ("x", "y", "z")
NORMALS = ("nx", "ny", "nz")
EXACT: Literal["exact"] = "exact"
FREE: Literal["free"] = "free"
# Pairs of distances, in units of the extent. The first serves where large terms cancel.
_APPROACHES = ((1e-4, 1e-5), (1e-9, 1e-12))


def axis_problems(key: str, formula: Formula, dimension: int) -> list[str]:
    clashes = [axis for axis in AXES[:dimension] if axis in formula.parameters]
    missing = [name for name in AXES[dimension:] + NORMALS[dimension:] if formula.uses(name)]
    return [
        *(f"{key}: '{a}' is a coordinate here; rename the parameter '{a}'" for a in clashes),
        *(
            f"{key}: a {dimension}D case has no '{a}'; remove it, or define it under [parameters]"
            for a in missing
        ),
    ]


def coordinates(points: Array) -> dict[str, Array]:
    return dict(zip(AXES, points.T, strict=False))


def normals_in(formula: Formula, normal: Array | None) -> dict[str, Array]:
    """The components of the normal that a formula uses."""
    components = zip(NORMALS, () if normal is None else normal.T, strict=False)
    return {name: values for name, values in components if formula.uses(name)}


def at(formula: Formula, points: Array, normal: Array | None = None) -> Array:
    """The values at points given by (node, axis). One that is not finite refuses the case."""
    return formula.finite(**coordinates(points), **normals_in(formula, normal))


def place(point: Array) -> str:
    return ", ".join(f"{a} = {value:.6g}" for a, value in zip(AXES, point, strict=False))


def as_tuple(point: Array) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in point) + ")"


def extent(points: Array) -> float:
    """The longest side of the bounding box."""
    return max(float(np.ptp(column)) for column in points.T)


def derivative_at(formula: Formula, points: Array, *terms: Sequence[int]) -> Array:
    """A sum of derivatives, each named by its axes: (0, 0), (1, 1) is the plane Laplacian."""

    def sum_and_size(at: Array) -> tuple[Array, Array]:
        parts = np.empty((len(terms), len(at)))
        for part, axes in zip(parts, terms, strict=True):
            part[:] = derivative(formula, coordinates(at), [AXES[axis] for axis in axes])
        return parts.sum(axis=0), np.abs(parts).sum(axis=0)

    with np.errstate(all="ignore"):
        values, size = sum_and_size(points)
        if (finite := np.isfinite(values)).all():
            return values
        # Where the formula for a derivative is 0/0, as for r^3 at r = 0, approach the point.
        tolerance = (1e-4 * np.abs(values) + 1e-7 * size)[finite].max(initial=0)
        step = extent(points) * np.array([1, 0.7, 0.4])[: points.shape[1]]
        singular, limit = points[~finite], np.full(np.count_nonzero(~finite), np.nan)
        for distances, side in itertools.product(_APPROACHES, (1, -1)):
            (far, _), (near, size) = (sum_and_size(singular + side * e * step) for e in distances)
            rounding = 1e-15 * size
            settled = np.abs(far - near) + rounding <= tolerance
            limit[settled] = np.where(np.abs(near) > rounding, near, 0.0)[settled]
    if np.isnan(limit).any():
        raise CaseError(
            f"{formula.key}: has no finite derivative at {place(singular[np.isnan(limit)][0])}; "
            "make it smooth there, or write out the data that are derived from it"
        )
    values[~finite] = limit
    return values
