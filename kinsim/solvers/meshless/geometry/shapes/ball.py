"""An interval, a disk or a ball, and its sphere."""

from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from kinsim.case.values import FixedPositive, FixedReal, key
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.points import (
    UNIT_BALL,
    across,
    lengths,
    on_unit_sphere,
    pieces,
    sunflower,
)
from kinsim.solvers.meshless.geometry.shapes.box import Box, Side
from kinsim.solvers.meshless.geometry.shapes.curves import Circle
from kinsim.solvers.meshless.geometry.shapes.interface import Curve, Solid, Surface
from kinsim.solvers.meshless.geometry.shapes.quadric import Quadric


class Ball(Solid):
    center: tuple[FixedReal, ...] = key("The centre: 1, 2 or 3 coordinates.")
    radius: FixedPositive = key("The radius.")

    marks_seams: ClassVar[bool] = False  # as in stored results

    @property
    def bounds(self) -> Array:
        return np.add.outer([-self.radius, self.radius], self.center)

    def mapped(self, to_local: Callable[[Array], Array]) -> Solid:
        low, high = to_local(self.bounds)
        if len(low) == 1:
            return Box.model_construct(low=low, high=high)
        return Ball.model_construct(center=(low + high) / 2, radius=float(high[0] - low[0]) / 2)

    def contains(self, points: Array, margin: float) -> np.ndarray:
        return lengths(points - self.center) <= self.radius + margin

    def surfaces(self, shape: int) -> list[Surface]:
        return [Sphere(shape, np.asarray(self.center), self.radius)]

    def own_nodes(self, layout: str | None, count: int) -> tuple[Array, Array, float] | None:
        return sunflower(count) if layout == "fibonacci" and len(self.center) == 2 else None


class Sphere(Quadric):
    """It meets lines, planes and other spheres by formulas of its own."""

    def __init__(self, shape: int, center: Array, radius: float) -> None:
        self.center, dimension = center, len(center)
        self.form = np.eye(dimension) / radius**2
        area = dimension * UNIT_BALL[dimension] * radius ** (dimension - 1)
        super().__init__(shape, radius, area)

    def offset(self, points: Array) -> Array:
        return lengths(points - self.center) - self.radius

    def direction(self, points: Array) -> Array:
        radial = points - self.center
        radial[~radial.any(axis=1), 0] = 1
        return radial / lengths(radial)[:, None]

    def sample(self, spacing: float) -> Array:
        dimension = len(self.center)
        count = max(12, pieces(self.area, spacing ** (dimension - 1)))
        return self.center + self.radius * on_unit_sphere(count, dimension)

    def as_curve(self) -> Curve:
        return Circle(self.center, self.radius, *np.eye(2))

    def edges_with(self, flatter: Surface, rounding: float) -> Iterator[Curve]:
        if not isinstance(flatter, Side | Sphere):
            yield from super().edges_with(flatter, rounding)
            return
        normal, level = flatter.plane_shared_with(self.center, self.radius)
        size = np.linalg.norm(normal)
        if isinstance(flatter, Sphere):  # The same level, rounded as in stored results.
            level = (size**2 + self.radius**2 - flatter.radius**2) / 2
        if size > rounding and abs(height := level / size) < self.radius - rounding:
            normal = normal / size
            radius = np.sqrt(self.radius**2 - height**2)
            yield Circle(self.center + height * normal, radius, *across(normal))

    def cuts_line(self, origin: Array, way: Array, rounding: float) -> list[float]:
        gap = self.center - origin
        middle = float(gap @ way)
        distance = float(np.linalg.norm(gap - middle * way))
        if abs(distance - self.radius) <= rounding:
            return [middle]
        half = np.sqrt(max(self.radius**2 - distance**2, 0))
        return [middle - half, middle + half] if half else []

    def plane_shared_with(self, center: Array, radius: float) -> tuple[Array, float]:
        gap = self.center - center
        return gap, (float(gap @ gap) + radius**2 - self.radius**2) / 2
