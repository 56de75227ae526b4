"""A circular cylinder with flat ends, about any axis."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np
from pydantic import model_validator

from kinsim.case.values import FixedPositive, FixedReal, key
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.points import across, lattice, lengths, pieces
from kinsim.solvers.meshless.geometry.shapes.box import Side
from kinsim.solvers.meshless.geometry.shapes.interface import Solid, Surface
from kinsim.solvers.meshless.geometry.shapes.quadric import Quadric


class Cylinder(Solid):
    start: tuple[FixedReal, ...] = key("The centre of one end: 3 coordinates.")
    end: tuple[FixedReal, ...] = key("The centre of the other end.")
    radius: FixedPositive = key("The radius.")

    @model_validator(mode="after")
    def _has_volume(self) -> Self:
        if len(self.start) != 3 or len(self.end) != 3:
            raise ValueError("start and end need 3 coordinates each; in 2D take a ball or a box")
        if not 1e-9 * self.radius < self._length < np.inf:
            raise ValueError("the cylinder has no length; move end away from start")
        return self

    @property
    def _length(self) -> float:
        return math.dist(self.start, self.end)

    @property
    def _axis(self) -> Array:
        return np.subtract(self.end, self.start) / self._length

    @property
    def bounds(self) -> Array:
        reach = self.radius * lengths(across(self._axis).T)
        return np.sort([self.start, self.end], axis=0) + np.array([-reach, reach])

    @property
    def volume(self) -> float:
        return np.pi * self.radius**2 * self._length

    def mapped(self, to_local: Callable[[Array], Array]) -> Solid:
        start, end, beside = to_local(
            np.array([self.start, self.end, self.start]) + np.outer([0, 0, self.radius], [1, 0, 0])
        )
        return Cylinder.model_construct(start=start, end=end, radius=float(beside[0] - start[0]))

    def contains(self, points: Array, margin: float) -> np.ndarray:
        axis, relative = self._axis, points - self.start
        height = relative @ axis
        between = (height >= -margin) & (height <= self._length + margin)
        return np.asarray(
            between & (lengths(relative - np.outer(height, axis)) <= self.radius + margin)
        )

    def surfaces(self, shape: int) -> list[Surface]:
        """An end is the square around it, of which only the disk bounds anything."""
        axis, ends = self._axis, np.array([self.start, self.end])
        ways = across(axis)
        spans = np.add.outer(ways @ ends[0], [-self.radius, self.radius])
        caps = [Side(shape, axis, level, ways, spans) for level in ends @ axis]
        return [*caps, Tube(shape, ends.mean(axis=0), axis, self.radius, self._length)]


class Tube(Quadric):
    def __init__(
        self, shape: int, center: Array, axis: Array, radius: float, length: float
    ) -> None:
        super().__init__(shape, radius, 2 * np.pi * radius * length)
        self.center, self.axis, self.length, self.ways = center, axis, length, across(axis)
        self.form = self.ways.T @ self.ways / radius**2

    def offset(self, points: Array) -> Array:
        return lengths((points - self.center) @ self.ways.T) - self.radius

    def direction(self, points: Array) -> Array:
        radial = (points - self.center) @ self.ways.T
        radial[~radial.any(axis=1), 0] = 1
        return (radial / lengths(radial)[:, None]) @ self.ways

    def sample(self, spacing: float) -> Array:
        around = max(8, pieces(2 * np.pi * self.radius, spacing))
        rings = np.linspace(-0.5, 0.5, max(2, pieces(self.length, spacing)) + 1)[1:-1]
        height, angle = lattice([self.length * rings, 2 * np.pi * np.arange(around) / around]).T
        radial = np.column_stack([np.cos(angle), np.sin(angle)]) @ self.ways
        return self.center + np.outer(height, self.axis) + self.radius * radial
