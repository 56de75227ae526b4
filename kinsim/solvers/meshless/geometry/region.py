"""The domain that the shapes make, in coordinates in which it starts at 0 and has size 1."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.points import halton
from kinsim.solvers.meshless.geometry.schema import Shape
from kinsim.solvers.meshless.geometry.shapes.interface import Surface


class Region:
    """Every method takes and gives local coordinates; `to_local` and `to_world` convert."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        bounds = np.array([shape.solid.bounds for shape in shapes])
        added = bounds[[not shape.subtract for shape in shapes]]
        self.origin = added[:, 0].min(axis=0)
        self.scale = float((added[:, 1] - self.origin).max())
        if not 1e7 * np.spacing(np.abs(added).max()) < self.scale < 1e100:
            raise CaseError("shape: rounding hides this domain; shift it to the origin or rescale")
        self.dimension = len(self.origin)
        self.extent = self.to_local(added[:, 1]).max(axis=0)
        # Surfaces closer than this coincide.
        self.rounding = 1e-11 + 4 * float(np.spacing(np.abs(added).max())) / self.scale
        for index, (low, high) in enumerate(bounds):
            is_far = np.abs([low, high]).max() > 1e50 * self.scale
            if is_far or not 100 * self.rounding < (high - low).min() / self.scale:
                raise CaseError(
                    f"shape.{index}: rounding hides it, or the rest, in a domain of size "
                    f"{self.scale:g}; check its size, or remove it"
                )
        self.solids = [shape.solid.mapped(self.to_local) for shape in shapes]
        self.surfaces = [s for k, solid in enumerate(self.solids) for s in solid.surfaces(k)]
        self._adds, self._bounds = [not shape.subtract for shape in shapes], self.to_local(bounds)

    def beside(self, surface: Surface) -> list[Surface]:
        """The surfaces that may touch this one, itself among them."""
        (low, high), (lows, highs) = self._bounds[surface.shape], self._bounds.swapaxes(0, 1)
        near = (np.maximum(low, lows) <= np.minimum(high, highs) + self.rounding).all(axis=1)
        return [other for other in self.surfaces if near[other.shape]]

    def to_local(self, points: Array) -> Array:
        return (points - self.origin) / self.scale

    def to_world(self, points: Array) -> Array:
        return self.origin + self.scale * points

    def may_reach(self, points: Array, reach: float) -> np.ndarray:
        """Whether the bounds of a joined shape come that near along every axis."""
        near = np.zeros(len(points), bool)
        for low, high in self._bounds[self._adds]:
            near |= np.maximum(low - points, points - high).max(axis=1) < reach
        return near

    def inside(self, points: Array, without: int | None = None) -> np.ndarray:
        """`without` is the index of a shape to leave out."""
        inside = np.zeros(len(points), bool)
        for index, solid in enumerate(self.solids):
            if index != without:
                inside[solid.contains(points, self.rounding)] = self._adds[index]
        return inside

    def facing(self, surface: Surface, points: Array, direction: Array | None = None) -> Array:
        """At points of a surface: ±1 where ±`direction` leaves the domain, or else 0.

        Where surfaces coincide, the boundary belongs to the shape that made it.
        """
        step = 4 * self.rounding * (surface.direction(points) if direction is None else direction)
        sides = np.concatenate([points - step, points + step])
        inside, owner = np.zeros((2, len(points)), bool), np.full(len(points), -1)
        for index, solid in enumerate(self.solids):
            within = solid.contains(sides, self.rounding).reshape(2, -1)
            owner[(within & (inside != self._adds[index])).any(axis=0)] = index
            inside[within] = self._adds[index]
        return (owner == surface.shape) * (inside[0].astype(float) - inside[1])

    def parts_at(self, surface: Surface, points: Array) -> np.ndarray:
        """Whether the domain lies on just one side of the surface, at the points' feet."""
        foot = surface.foot(points)
        step = 4 * self.rounding * surface.direction(foot)
        return np.asarray(self.inside(foot - step) != self.inside(foot + step))

    def nearest_wall(self, points: Array, reach: float | Array) -> tuple[Array, Array]:
        """The depth, negative outside and at most `reach` in size, and that wall's outward normal.

        Only walls that a perpendicular meets count, so the tip of a corner may not.
        """
        distance, normal = np.full(len(points), reach), np.zeros_like(points)
        for surface in self.surfaces:
            offset = surface.offset(points)
            if not len(near := np.flatnonzero(np.abs(offset) < distance)):
                continue
            direction = surface.direction(points[near])
            sign = self.facing(surface, points[near] - offset[near, None] * direction, direction)
            near, outward = near[sign != 0], (sign[:, None] * direction)[sign != 0]
            distance[near], normal[near] = np.abs(offset[near]), outward
        return np.where(self.inside(points), distance, -distance), normal

    def depth(self, points: Array, reach: float | Array) -> Array:
        return self.nearest_wall(points, reach)[0]

    def confine(self, moved: Array, before: Array, margin: float | Array) -> Array:
        """Push points back to `margin` inside. One that stays outside returns to `before`."""
        moved, active = moved.copy(), np.arange(len(moved))
        margin = np.full(len(moved), margin)
        for _ in range(self.dimension):
            depth, normal = self.nearest_wall(moved[active], 4 * margin[active])
            shallow = depth < margin[active]
            if not len(active := active[shallow]):
                return moved
            moved[active] -= (margin[active] - depth[shallow])[:, None] * normal[shallow]
        lost = active[self.depth(moved[active], margin[active]) < 0.9 * margin[active]]
        moved[lost] = before[lost]
        return moved

    @cached_property
    def volume(self) -> float:
        """Exact for one shape but a ball, and otherwise sampled to about a part in a thousand."""
        return float(sum(self._volume_left(k) for k, adds in enumerate(self._adds) if adds))

    def _volume_left(self, index: int) -> float:
        """That of a solid, less what the later ones cover."""
        solid, later, (low, high) = (
            self.solids[index],
            self.solids[index + 1 :],
            self._bounds[index],
        )
        if solid.volume and not later:
            return solid.volume
        points = low + (halton(2**15, self.dimension) + 2.0**-17) * (high - low)
        own = solid.contains(points, self.rounding)
        whole = solid.volume / own.mean() if solid.volume and own.any() else (high - low).prod()
        for other in later:
            own &= ~other.contains(points, 0)
        return float(own.mean() * whole)

    @cached_property
    def area(self) -> float:
        """That of the boundary, sampled shape by shape."""
        areas = np.zeros(len(self.solids))
        for surface in self.surfaces:
            points = surface.sample(float(np.ptp(self._bounds[surface.shape], axis=0).max()) / 61)
            areas[surface.shape] += surface.area * np.abs(self.facing(surface, points)).mean()
        return float(areas.sum())
