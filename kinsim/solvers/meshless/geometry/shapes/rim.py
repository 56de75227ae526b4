"""The outline of a polygon as one surface, so that a query costs about the same for any size."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.points import cross, lengths, pieces
from kinsim.solvers.meshless.geometry.shapes.box import Side
from kinsim.solvers.meshless.geometry.shapes.interface import Curve, Surface

_FEW = 8  # sides, which are quicker to try than to search
_AT_CORNER = 1e-10


def from_segments(points: Array, ends: Array) -> Array:
    """The shortest vectors to the points from the segments between 0 and `ends`."""
    share = np.einsum("...i,...i", points, ends) / np.einsum("...i,...i", ends, ends)
    return np.asarray(points - share.clip(0, 1)[..., None] * ends)


class Rim(Surface, Curve):
    def __init__(self, shape: int, corners: Array) -> None:
        """The corners run anticlockwise. Side k leads from corner k to the next."""
        self.corners, self.chords = corners, np.roll(corners, -1, axis=0) - corners
        self.spans = lengths(self.chords)
        self.ways = self.chords / self.spans[:, None]
        self.normals = self.ways[:, ::-1] * [1, -1]
        self.kinks, self.period = np.append(0, self.spans[:-1].cumsum()), float(self.spans.sum())
        self._convex = cross(np.roll(self.ways, 1, axis=0), self.ways) > 0
        super().__init__(shape, np.inf, self.period)

    @cached_property
    def _marks(self) -> tuple[KDTree, Indices, float]:
        """Points along the sides, ends included; the side of each; and the longest step."""
        step = self.period / len(self.spans) / 2
        counts = np.ceil(self.spans / step).astype(np.intp) + 1
        side = np.arange(len(counts)).repeat(counts)
        share = (np.arange(len(side)) - (counts.cumsum() - counts)[side]) / (counts[side] - 1)
        return KDTree(self.corners[side] + share[:, None] * self.chords[side]), side, step

    def _nearest_side(self, points: Array) -> Indices:
        if len(self.spans) <= _FEW:
            along = self.ways @ points.T - (self.ways * self.corners).sum(axis=1)[:, None]
            aside = self.normals @ points.T - (self.normals * self.corners).sum(axis=1)[:, None]
            return np.asarray(
                ((along - along.clip(0, self.spans[:, None])) ** 2 + aside**2).argmin(0)
            )
        tree, owner, step = self._marks
        best, active, count = np.empty(len(points), np.intp), np.arange(len(points)), 4
        while len(active):
            reach, mark = tree.query(points[active], min(count, tree.n))
            side = owner[mark]
            gap = lengths(
                from_segments(points[active, None] - self.corners[side], self.chords[side])
            )
            best[active] = side[np.arange(len(side)), gap.argmin(axis=1)]
            # A nearer side would have a mark within half a step of the foot on it.
            unsure = reach[:, -1] < np.hypot(gap.min(axis=1), step / 2)
            active, count = active[unsure & (count < tree.n)], 4 * count
        return best

    def _project(self, points: Array) -> tuple[Array, Array]:
        side = self._nearest_side(points)
        relative, normal = points - self.corners.take(side, 0), self.normals.take(side, 0)
        offset, along = np.einsum("ni,ni->n", relative, normal), cross(normal, relative)
        past = np.flatnonzero((along < -_AT_CORNER) | (along > self.spans[side] + _AT_CORNER))
        if len(past):  # Their foot is a corner.
            corner = (side[past] + (along[past] > 0)) % len(self.spans)
            spoke = points[past] - self.corners[corner]
            offset[past] = np.where(self._convex[corner], 1, -1) * lengths(spoke)
            normal[past] = spoke / offset[past, None]
        return offset, normal

    def offset(self, points: Array) -> Array:
        return self._project(points)[0]

    def direction(self, points: Array) -> Array:
        return self._project(points)[1]

    def sample(self, spacing: float) -> Array:
        count = max(12, pieces(self.period, spacing))
        return self.at((np.arange(count) + 0.4871) * self.period / count)

    def cuts_line(self, origin: Array, way: Array, rounding: float) -> list[float]:
        height = cross(way, self.corners - origin)
        height[np.abs(height) <= rounding] = 0
        after = np.roll(height, -1)
        side = np.flatnonzero(height * after < 0)
        share = height[side] / (height[side] - after[side])
        through = self.corners[side] + share[:, None] * self.chords[side]
        return list((np.concatenate([self.corners[height == 0], through]) - origin) @ way)

    def sides(self, center: Array, reach: float) -> list[Surface]:
        near = lengths(from_segments(center - self.corners, self.chords)) <= reach
        columns = self.corners[near], self.normals[near], self.ways[near], self.spans[near]
        return [
            Side(self.shape, normal, start @ normal, way[None], start @ way + np.array([[0, span]]))
            for start, normal, way, span in zip(*columns, strict=True)
        ]

    def beside_kinks(self, points: Array, steps: Array, slack: float) -> tuple[Indices, Array]:
        distance, corner = KDTree(self.corners).query(points, distance_upper_bound=slack)
        node = np.flatnonzero(np.isfinite(distance)).repeat(2)
        back = np.arange(len(node)) % 2 == 0
        side = corner[node] - back
        step = np.where(back, -1, 1) * np.minimum(steps[node], self.spans[side] / 4)
        return node, self.corners[corner[node]] + step[:, None] * self.ways[side]

    def as_curve(self) -> Curve:
        return self

    def at(self, arc: Array) -> Array:
        arc = arc % self.period
        side = self.kinks.searchsorted(arc, "right") - 1
        return np.asarray(self.corners[side] + (arc - self.kinks[side])[:, None] * self.ways[side])

    def crossings(self, surface: Surface, rounding: float) -> list[float]:
        distance = np.abs(surface.offset(self.corners + self.chords / 2))
        return [
            self.kinks[k] + arc
            for k in np.flatnonzero(distance <= self.spans / 2 + rounding)
            for arc in surface.cuts_line(self.corners[k], self.ways[k], rounding)
            if rounding < arc < self.spans[k] - rounding  # The ends are kinks already.
        ]
