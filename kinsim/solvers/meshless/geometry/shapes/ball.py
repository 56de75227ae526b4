"""An interval, a disk or a ball, and its sphere."""

from collections.abc import Callable, Iterator

import numpy as np

from kinsim.case.values import FixedPositive, FixedReal, key
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.points import GOLDEN, UNIT_BALL, lengths, pieces, sunflower
from kinsim.solvers.meshless.geometry.shapes.box import Box
from kinsim.solvers.meshless.geometry.shapes.curves import Circle
from kinsim.solvers.meshless.geometry.shapes.interface import Curve, Solid, Surface


class Ball(Solid):
    center: tuple[FixedReal, ...] = key("The centre: 1, 2 or 3 coordinates.")
    radius: FixedPositive = key("The radius.")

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


class Sphere(Surface):
    def __init__(self, shape: int, center: Array, radius: float) -> None:
        self.center, dimension = center, len(center)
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
        k = np.arange(count)
        z = (1 - (2 * k + 1) / count) * (dimension == 3)
        angle, ring = 2 * np.pi * k * (GOLDEN if dimension == 3 else 1 / count), np.sqrt(1 - z**2)
        unit = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
        return self.center + self.radius * unit[:, :dimension]

    def as_curve(self) -> Curve:
        return Circle(self.center, self.radius, *np.eye(2))

    def edges_with(self, flatter: Surface, rounding: float) -> Iterator[Curve]:
        normal, level = flatter.plane_shared_with(self.center, self.radius)
        size = np.linalg.norm(normal)
        if isinstance(flatter, Sphere):  # The same level, rounded as in stored results.
            level = (size**2 + self.radius**2 - flatter.radius**2) / 2
        if size > rounding and abs(height := level / size) < self.radius - rounding:
            normal = normal / size
            u = np.cross(normal, np.eye(3)[np.abs(normal).round(6).argmin()])
            u /= np.linalg.norm(u)
            radius = np.sqrt(self.radius**2 - height**2)
            yield Circle(self.center + height * normal, radius, u, np.cross(normal, u))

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
