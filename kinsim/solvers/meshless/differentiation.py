"""Exact derivatives of a formula at the nodes, with its removable singularities filled."""

import itertools
from collections.abc import Sequence

import numpy as np

from kinsim.case.expression import Formula
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.numerics.derivatives import derivative
from kinsim.solvers.meshless.formulas import AXES, coordinates, extent, place

# Pairs of distances, in units of the extent. The first serves where large terms cancel.
_APPROACHES = ((1e-4, 1e-5), (1e-9, 1e-12))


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
