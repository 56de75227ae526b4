"""Integrals over cells or facets, which are subdivided where the integrand is not resolved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from kinsim.case.expression import Formula
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.intervals import bounds_of
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.space import Elements, blend
from kinsim.solvers.meshless.formulas import AXES

_TOLERANCE = 1e-5  # what one part may leave in doubt, as a share of the integral of the magnitude
_MOST_LEVELS = 24
_MOST_PARTS = 100_000  # on one level
_AT_ONCE = 4096  # parts, so that temporaries stay in the cache


@dataclass(frozen=True)
class Parts:
    """Simplices within the elements, by the barycentric coordinates of their corners."""

    owner: Indices
    corners: Array  # by (part, corner), or one for all
    share: Array  # of the owner's size

    @classmethod
    def whole(cls, elements: Elements) -> "Parts":
        count = len(elements.points)
        return cls(np.arange(count), np.eye(elements.k + 1)[None], np.ones(count))

    @classmethod
    def joined(cls, groups: Sequence["Parts"]) -> "Parts":
        if len(groups) == 1:
            return groups[0]
        rows = [(group.owner, group._each_corners(), group.share) for group in groups]
        return cls(*(np.concatenate(column) for column in zip(*rows, strict=True)))

    def _each_corners(self) -> Array:
        return np.broadcast_to(self.corners, (len(self), *self.corners.shape[1:]))

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, which: np.ndarray | slice) -> "Parts":
        corners = self.corners if len(self.corners) == 1 else self.corners[which]
        return Parts(self.owner[which], corners, self.share[which])

    def split(self, ways: int = 2) -> "Parts":
        pattern = simplex.children(self.corners.shape[1] - 1, ways)
        corners = pattern @ self._each_corners()[:, None]
        owner, share = self.owner.repeat(len(pattern)), self.share.repeat(len(pattern))
        return Parts(owner, corners.reshape(-1, *pattern.shape[1:]), share / len(pattern))


@dataclass(frozen=True)
class Samples:
    """The Gauss points of some parts, by (part, point). `place` and `normal` are flat."""

    owner: Indices
    at: Array  # barycentric, in the owner
    weight: Array
    place: Array
    normal: Array | None  # of facets, outward

    @classmethod
    def of(cls, elements: Elements, parts: Parts) -> "Samples":
        d = elements.position.shape[1]
        points, weights = rule_for(elements.k, d)
        at = points @ parts.corners
        place, size = elements.places(parts.owner, at), elements.sizes(parts.owner, at)
        normal = None
        if size.ndim == 3:
            vector, size = size, np.linalg.norm(size, axis=2)
            normal = (vector / size[..., None]).reshape(-1, d)
        weight = size * weights * parts.share[:, None]
        return cls(parts.owner, at, weight, place.reshape(-1, d), normal)

    def against_quadratics(self, values: Array) -> Array:
        """The integrals of values, given by (part, point, component), times each quadratic."""
        return blend(simplex.quadratics(self.at).swapaxes(1, 2), values * self.weight[..., None])


def rule_for(k: int, d: int) -> tuple[Array, Array]:
    """The degree is what makes a linear stress balance exactly on curved cells."""
    return simplex.gauss_rule(k, d + 2 if k == d else d + 3)


@dataclass(frozen=True)
class Integrals:
    """For each part of the final subdivision."""

    owner: Indices
    value: Array
    centre: Array
    size: Array  # its volume or area
    low: Array  # the least and the largest magnitude among its samples
    high: Array
    gross: Array  # the integral of the magnitude

    def at_points(self, elements: Elements) -> Array:
        """Add up integrals against the quadratics, by (point, component)."""
        points, count = elements.points[self.owner].ravel(), len(elements.position)
        columns = self.value.reshape(len(points), self.value.shape[2]).T
        return np.column_stack([np.bincount(points, column, count) for column in columns])


def integrate(
    elements: Elements,
    integrand: Callable[[Samples], Array],
    formulas: Sequence[Formula] = (),
    parts: Parts | None = None,
    reduce: Callable[[Samples, Array], Array] = Samples.against_quadratics,
) -> Integrals:
    """`integrand` gives values by (sample, ...), and `reduce` makes each part's integrals of them.

    The bounds of `formulas`, which should be of the integrand's size, reveal what the samples miss.
    """
    parts, found, gross = Parts.whole(elements) if parts is None else parts, [], 0.0
    for level in range(_MOST_LEVELS + 1):
        chunks = (parts[i : i + _AT_ONCE] for i in range(0, max(len(parts), 1), _AT_ONCE))
        rows = [_measured(elements, chunk, integrand, formulas, reduce) for chunk in chunks]
        *columns, doubt = (np.concatenate(column) for column in zip(*rows, strict=True))
        unresolved = np.flatnonzero(doubt > _TOLERANCE * (gross + columns[-1].sum()))
        if level == _MOST_LEVELS or not elements.k or not len(unresolved):
            found.append(columns)
            break
        worst = np.argsort(-doubt[unresolved], kind="stable")[: _MOST_PARTS // 2**elements.k]
        parts, kept = parts[unresolved[worst]].split(), np.ones(len(doubt), bool)
        kept[unresolved[worst]] = False
        found.append([column[kept] for column in columns])
        gross += found[-1][-1].sum()
    return Integrals(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _measured(
    elements: Elements,
    parts: Parts,
    integrand: Callable[[Samples], Array],
    formulas: Sequence[Formula],
    reduce: Callable[[Samples, Array], Array],
) -> tuple[np.ndarray, ...]:
    """The columns of `Integrals`, and how much of each integral is in doubt."""
    samples, d = Samples.of(elements, parts), elements.position.shape[1]
    count, each = samples.weight.shape
    values = np.atleast_2d(integrand(samples).T).T
    values = values.reshape(count, each, values.shape[1])
    # With the parts last, the reductions run along long rows.
    across = np.ascontiguousarray(values.T)
    magnitude, weight = np.abs(across).sum(axis=0), samples.weight.T.copy()
    misfit = np.abs(_beyond_linear(elements.k, d) @ across).max(axis=(0, 1))
    seen = np.ptp(across, axis=1).max(axis=0)
    corners = np.ascontiguousarray(elements.places(parts.owner, parts.corners).T)
    box = dict(zip(AXES, zip(corners.min(axis=1), corners.max(axis=1), strict=True), strict=False))
    for formula in formulas:
        if formula.expression.names <= {*box, *formula.parameters}:
            low, high = bounds_of(formula, box)
            with np.errstate(invalid="ignore"):
                width = np.nan_to_num(high - low, posinf=0)
            misfit = np.where(width > 10 * seen, np.maximum(width, misfit), misfit)
    size, gross = weight.sum(axis=0), (magnitude * weight).sum(axis=0)
    extremes = magnitude.min(axis=0), magnitude.max(axis=0)
    centre = corners.mean(axis=1).T
    return parts.owner, reduce(samples, values), centre, size, *extremes, gross, misfit * size


@cache
def _beyond_linear(k: int, d: int) -> Array:
    """What takes the best linear function off the samples of a part."""
    points = rule_for(k, d)[0]
    return np.asarray(np.eye(len(points)) - points @ np.linalg.pinv(points))
