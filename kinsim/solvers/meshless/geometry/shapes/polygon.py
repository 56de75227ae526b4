"""A simple polygon: its corners, their checks, and what lies inside."""

from collections.abc import Callable, Iterator
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from kinsim.case.values import FixedReal, key
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.formulas import as_tuple
from kinsim.solvers.meshless.geometry.points import cross, lengths
from kinsim.solvers.meshless.geometry.shapes.interface import Solid, Surface
from kinsim.solvers.meshless.geometry.shapes.rim import Rim, from_segments

MAX_CORNERS = 10_000
_SAME = 1e-7  # of its size. Points this close are one, and sides this close touch.
_PAIRS = 2**20  # at a time


class Polygon(Solid):
    points: tuple[tuple[FixedReal, ...], ...] = key(
        "The corners [x, y], in order either way round."
    )

    sweeps: ClassVar[int] = 3

    @model_validator(mode="after")
    def _is_simple(self) -> Self:
        if len(self.points) > MAX_CORNERS:
            raise ValueError(
                f"has {len(self.points)} points and the limit is {MAX_CORNERS}; "
                "drop some, or give a mesh in cloud.file"
            )
        for index, point in enumerate(self.points):
            if len(point) != 2:
                raise ValueError(f"point {index} has {len(point)} coordinates; write it as [x, y]")
        if len(self.points) < 3 or len(corners := _corners(np.array(self.points))) < 3:
            raise ValueError("encloses nothing; give three or more points that are not in a line")
        if (place := _contact(corners)) is not None:
            raise ValueError(
                f"crosses or touches itself at {as_tuple(place)}; list the points in order around "
                "the outline, and cut a hole with a second shape"
            )
        return self

    @property
    def bounds(self) -> Array:
        points = np.asarray(self.points)
        return np.array([points.min(axis=0), points.max(axis=0)])

    @property
    def volume(self) -> float:
        return abs(_signed_area(np.asarray(self.points)))

    def mapped(self, to_local: Callable[[Array], Array]) -> Solid:
        """Anticlockwise from the lowest corner on the left, however it was written."""
        corners = to_local(_corners(np.array(self.points)))
        corners = corners if _signed_area(corners) > 0 else corners[::-1]
        first = np.lexsort(corners.round(9).T[::-1])[0]
        return Polygon.model_construct(points=np.roll(corners, -first, axis=0))

    def contains(self, points: Array, margin: float) -> np.ndarray:
        """A ray from a point inside crosses an odd number of sides."""
        starts = np.asarray(self.points)
        ends = np.concatenate([starts[1:], starts[:1]])
        k = _sparser_axis(starts, ends)
        order = np.argsort(points[:, k])
        heights, passed = points[order, k], np.zeros(len(points), np.intp)
        near = np.zeros(len(points), bool)
        low, high = np.minimum(starts, ends)[:, k] - margin, np.maximum(starts, ends)[:, k] + margin
        for side, rank in _ranges(heights.searchsorted(low), heights.searchsorted(high, "right")):
            node = order[rank]
            a, b, p = starts.take(side, 0), ends.take(side, 0), points.take(node, 0)
            way, left = b - a, cross(b - a, p - a)
            spanned = (a[:, k] > p[:, k]) != (b[:, k] > p[:, k])
            passed += np.bincount(node[spanned & (left * way[:, k] > 0)], minlength=len(points))
            close = np.flatnonzero(np.abs(left) <= margin * lengths(way))
            near[node[close[lengths(from_segments(p[close] - a[close], way[close])) <= margin]]] = (
                True
            )
        return near | (passed % 2 == 1)

    def surfaces(self, shape: int) -> list[Surface]:
        return [Rim(shape, np.asarray(self.points))]


def _signed_area(corners: Array) -> float:
    spokes = corners - corners[0]
    return float(cross(spokes[:-1], spokes[1:]).sum() / 2)


def _corners(points: Array) -> Array:
    """Without the points that repeat the one before, or lie on the way to the next."""
    size = np.ptp(points, axis=0).max()
    kept = lengths(points - np.roll(points, 1, axis=0)) > _SAME * size
    kept[[0, -1]] = True, kept[-1] and kept[0]  # A closing point gives way to the first.
    points = points[kept]
    before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
    rounding = 1e-13 * size + 2 * np.spacing(np.abs(points).max())
    straight = np.abs(cross(before, after)) <= rounding * lengths(before + after)
    return np.asarray(points[~straight | ((before * after).sum(axis=1) < 0)])


def _contact(starts: Array) -> Array | None:
    """A point that two sides share, other than the corner between neighbours."""
    ends, slack = np.roll(starts, -1, axis=0), _SAME * np.ptp(starts, axis=0).max()
    k, count = _sparser_axis(starts, ends), len(starts)
    low, high = np.minimum(starts, ends)[:, k], np.maximum(starts, ends)[:, k] + slack
    order = np.argsort(low)
    overlapping = np.arange(1, count + 1), low[order].searchsorted(high[order], "right")
    for first, second in _ranges(*overlapping):
        i, j = order[first], order[second]
        for side, other in ((i, j), (j, i)):
            gap = from_segments(starts[other] - starts[side], (ends - starts)[side])
            if (touches := (lengths(gap) <= slack) & (other != (side + 1) % count)).any():
                return np.asarray(starts[other[touches][0]])
        u, v, apart = ends[i] - starts[i], ends[j] - starts[j], starts[j] - starts[i]
        area = cross(u, v)
        shares = np.array([cross(apart, v), cross(apart, u)]) * np.sign(area)
        crossing = ((shares > 0) & (shares < np.abs(area))).all(axis=0)
        crossing &= (np.abs(area) > 1e-12 * lengths(u) * lengths(v)) & ((i - j + 1) % count > 2)
        for n in np.flatnonzero(crossing)[:1]:
            return np.asarray(starts[i[n]] + shares[0, n] / abs(area[n]) * u[n])
    return None


def _sparser_axis(starts: Array, ends: Array) -> int:
    """The axis along which fewer sides overlap."""
    travel, size = np.abs(ends - starts).sum(axis=0), starts.max(axis=0) - starts.min(axis=0)
    return int(travel[1] * size[0] < travel[0] * size[1])


def _ranges(firsts: Indices, lasts: Indices) -> Iterator[tuple[Indices, Indices]]:
    """In blocks, every pair (i, j) with firsts[i] ≤ j < lasts[i]."""
    counts = lasts - firsts
    block = max(1, _PAIRS // max(1, counts.max()))
    for start in range(0, len(counts), block):
        own = counts[start : start + block]
        row = np.arange(len(own)).repeat(own)
        yield start + row, firsts[start + row] + np.arange(len(row)) - (own.cumsum() - own)[row]
