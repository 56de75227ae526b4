"""Lines and circles."""

from dataclasses import dataclass

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.shapes.interface import Curve, Surface


@dataclass
class Straight(Curve):
    origin: Array
    way: Array

    def at(self, arc: Array) -> Array:
        return self.origin + np.outer(arc, self.way)

    def crossings(self, surface: Surface, rounding: float) -> list[float]:
        return surface.cuts_line(self.origin, self.way, rounding)


class Circle(Curve):
    def __init__(self, center: Array, radius: float, u: Array, v: Array) -> None:
        """It starts in the direction u, and turns towards v."""
        self.center, self.radius, self.u, self.v = center, radius, u, v
        self.period = 2 * np.pi * radius

    def at(self, arc: Array) -> Array:
        angle = arc[:, None] / self.radius
        return self.center + self.radius * (np.cos(angle) * self.u + np.sin(angle) * self.v)

    def crossings(self, surface: Surface, rounding: float) -> list[float]:
        normal, level = surface.plane_shared_with(self.center, self.radius)
        a, b, c = normal @ self.u, normal @ self.v, level / self.radius  # a cos + b sin = c
        size, slack = np.hypot(a, b), rounding / self.radius
        if size <= slack or abs(c) > size + slack:
            return []
        half = np.arccos(c / size if abs(c) < size - slack else np.sign(c))
        return [self.radius * ((np.arctan2(b, a) + turn) % (2 * np.pi)) for turn in (-half, half)]
