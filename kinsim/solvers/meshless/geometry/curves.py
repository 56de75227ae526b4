"""Lines and circles: the boundary in 2D, and the edges where two surfaces meet in 3D."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.surfaces import Surface


@dataclass(frozen=True)
class Curve:
    """The line `origin + s u`, or with a radius the circle in the plane of u and v, by arc s."""

    on: tuple[Surface, ...]
    origin: Array
    u: Array
    v: Array
    radius: float = 0.0

    def at(self, arc: Array) -> Array:
        if not self.radius:
            return self.origin + np.outer(arc, self.u)
        angle = arc[:, None] / self.radius
        return self.origin + self.radius * (np.cos(angle) * self.u + np.sin(angle) * self.v)

    def crossings(self, surface: Surface, rounding: float) -> list[float]:
        if self.radius:
            return self._circle_crossings(surface, rounding)
        if not surface.solid.is_ball:
            return [surface.level] if self.u[surface.axis] else []
        gap, radius = surface.solid.center - self.origin, surface.solid.radius
        middle = float(gap @ self.u)
        distance = float(np.linalg.norm(gap - middle * self.u))
        if abs(distance - radius) <= rounding:
            return [middle]
        half = np.sqrt(max(radius**2 - distance**2, 0))
        return [middle - half, middle + half] if half else []

    def _circle_crossings(self, surface: Surface, rounding: float) -> list[float]:
        if surface.solid.is_ball:
            gap = surface.solid.center - self.origin
            a, b = gap @ self.u, gap @ self.v
            c = (gap @ gap + self.radius**2 - surface.solid.radius**2) / (2 * self.radius)
        else:
            a, b = self.u[surface.axis], self.v[surface.axis]
            c = (surface.level - self.origin[surface.axis]) / self.radius
        size, slack = np.hypot(a, b), rounding / self.radius  # a cos + b sin = c
        if size <= slack or abs(c) > size + slack:
            return []
        half = np.arccos(c / size if abs(c) < size - slack else np.sign(c))
        return [self.radius * ((np.arctan2(b, a) + turn) % (2 * np.pi)) for turn in (-half, half)]


def curves_of(region: Region) -> Iterator[Curve]:
    if region.dimension == 2:
        axes = np.eye(2)
        for s in region.surfaces:
            if s.solid.is_ball:
                yield Curve((s,), s.solid.center, axes[0], axes[1], s.solid.radius)
            else:
                yield Curve((s,), s.level * axes[s.axis], axes[1 - s.axis], axes[s.axis])
    elif region.dimension == 3:
        for pair in itertools.combinations(region.surfaces, 2):
            first, second = sorted(pair, key=lambda surface: surface.solid.is_ball)
            if overlap(first, second, region.rounding):
                yield from _intersection(first, second, region.rounding)


def overlap(first: Surface, second: Surface, margin: float) -> bool:
    a, b = first.solid, second.solid
    return bool((np.maximum(a.low, b.low) <= np.minimum(a.high, b.high) + margin).all())


def _intersection(first: Surface, second: Surface, rounding: float) -> Iterator[Curve]:
    axes, ball = np.eye(3), second.solid
    if not ball.is_ball:
        if first.axis != second.axis:
            origin = first.level * axes[first.axis] + second.level * axes[second.axis]
            yield Curve((first, second), origin, axes[3 - first.axis - second.axis], 0 * origin)
        return
    if first.solid.is_ball:
        gap = first.solid.center - ball.center
        if (distance := np.linalg.norm(gap)) <= rounding:
            return
        normal = gap / distance
        height = (distance**2 + ball.radius**2 - first.solid.radius**2) / (2 * distance)
    else:
        normal, height = axes[first.axis], first.level - ball.center[first.axis]
    if abs(height) < ball.radius - rounding:
        u = np.cross(normal, axes[np.abs(normal).round(6).argmin()])
        u /= np.linalg.norm(u)
        radius = np.sqrt(ball.radius**2 - height**2)
        yield Curve((first, second), ball.center + height * normal, u, np.cross(normal, u), radius)
