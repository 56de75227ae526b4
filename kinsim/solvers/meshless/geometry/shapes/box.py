"""An interval, a rectangle or a box, and its flat sides."""

from collections.abc import Callable, Iterator
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from kinsim.case.values import FixedReal, key
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.points import lattice, pieces
from kinsim.solvers.meshless.geometry.shapes.curves import Straight
from kinsim.solvers.meshless.geometry.shapes.interface import Curve, Solid, Surface

_PARALLEL = 1e-12  # Directions that agree to rounding never meet.


class Box(Solid):
    low: tuple[FixedReal, ...] = key("The lowest corner: 1, 2 or 3 coordinates.")
    high: tuple[FixedReal, ...] = key("The highest corner.")

    fills_bounds: ClassVar[bool] = True
    marks_seams: ClassVar[bool] = False  # as in stored results

    @model_validator(mode="after")
    def _has_volume(self) -> Self:
        if len(self.low) != len(self.high):
            raise ValueError("low and high differ in length; give both one number for each axis")
        if any(low >= high for low, high in zip(self.low, self.high, strict=True)):
            raise ValueError("the box is empty; put low below high on every axis")
        return self

    @property
    def bounds(self) -> Array:
        return np.array([self.low, self.high])

    def mapped(self, to_local: Callable[[Array], Array]) -> Solid:
        low, high = to_local(self.bounds)
        return Box.model_construct(low=low, high=high)

    def contains(self, points: Array, margin: float) -> np.ndarray:
        low, high = np.subtract(self.low, margin), np.add(self.high, margin)
        return np.asarray(((points >= low) & (points <= high)).all(axis=1))

    def surfaces(self, shape: int) -> list[Surface]:
        axes, spans = np.eye(len(self.low)), self.bounds.T
        return [
            Side(shape, axes[k], level, np.delete(axes, k, 0), np.delete(spans, k, 0))
            for k, levels in enumerate(spans)
            for level in levels
        ]


class Side(Surface):
    def __init__(self, shape: int, normal: Array, level: float, ways: Array, spans: Array) -> None:
        """The points with x · normal = level, and with each x · way within its span."""
        super().__init__(shape, np.inf, float(np.diff(spans).prod()))
        self.normal, self.level, self.ways, self.spans = normal, level, ways, spans

    @classmethod
    def whole(cls, normal: Array, level: float) -> "Side":
        """A plane that bounds no shape."""
        return cls(-1, normal, level, np.empty((0, 3)), np.empty((0, 2)))

    def offset(self, points: Array) -> Array:
        return points @ self.normal - self.level

    def direction(self, points: Array) -> Array:
        return np.broadcast_to(self.normal, points.shape)

    def sample(self, spacing: float) -> Array:
        ticks = [np.linspace(a, b, max(2, pieces(b - a, spacing)) + 1)[1:-1] for a, b in self.spans]
        return lattice([np.array([self.level]), *ticks]) @ np.vstack([self.normal, self.ways])

    def spans_over(self, points: Array, slack: float) -> np.ndarray:
        along, (low, high) = points @ self.ways.T, self.spans.T
        return np.asarray(((along >= low - slack) & (along <= high + slack)).all(axis=1))

    def as_curve(self) -> Curve:
        return Straight(self.level * self.normal, self.ways[0])

    def edges_with(self, flatter: Surface, rounding: float) -> Iterator[Curve]:
        assert isinstance(flatter, Side)
        cosine = self.normal @ flatter.normal
        if (sine2 := 1 - cosine**2) > _PARALLEL:
            across = (flatter.normal - cosine * self.normal) / sine2
            origin = self.level * self.normal + (flatter.level - cosine * self.level) * across
            way = np.cross(self.normal, flatter.normal) / np.sqrt(sine2)
            yield Straight(origin, np.sign(max(way, key=abs)) * way)

    def cuts_line(self, origin: Array, way: Array, rounding: float) -> list[float]:
        rise = float(way @ self.normal)
        return [-float(self.offset(origin)) / rise] if abs(rise) > _PARALLEL else []

    def plane_shared_with(self, center: Array, radius: float) -> tuple[Array, float]:
        return self.normal, -float(self.offset(center))
