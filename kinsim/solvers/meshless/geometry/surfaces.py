"""Balls and boxes, and the spheres and flat sides that bound them."""

from dataclasses import dataclass

import numpy as np

from kinsim.numerics.arrays import Array

GOLDEN = (np.sqrt(5) - 1) / 2
UNIT_BALL = {1: 2.0, 2: np.pi, 3: 4 * np.pi / 3}


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def pieces(length: float, spacing: float) -> int:
    """Into how many steps a length divides. The offset keeps rounding from deciding a tie."""
    return max(1, int(length / spacing + 0.5001))


def lattice(ticks: list[Array]) -> Array:
    return np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, len(ticks))


@dataclass(frozen=True, eq=False)
class Solid:
    """A box, or the ball inscribed in it."""

    low: Array
    high: Array
    is_ball: bool
    subtract: bool

    @property
    def center(self) -> Array:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> float:
        return float(self.high[0] - self.low[0]) / 2

    def contains(self, points: Array, margin: float) -> np.ndarray:
        if self.is_ball:
            return lengths(points - self.center) <= self.radius + margin
        return np.asarray(((points >= self.low - margin) & (points <= self.high + margin)).all(1))


@dataclass(frozen=True, eq=False)
class Surface:
    """The sphere of a ball, or the plane `level` on `axis` of one side of a box."""

    shape: int
    solid: Solid
    axis: int = 0
    level: float = 0.0

    def offset(self, points: Array) -> Array:
        """The signed distance, which grows along `direction`."""
        if self.solid.is_ball:
            return lengths(points - self.solid.center) - self.solid.radius
        return points[:, self.axis] - self.level

    def direction(self, points: Array) -> Array:
        axis = np.eye(points.shape[1])[self.axis]
        if not self.solid.is_ball:
            return np.broadcast_to(axis, points.shape)
        radial = points - self.solid.center
        radial[~radial.any(axis=1)] = axis
        return radial / lengths(radial)[:, None]

    def foot(self, points: Array) -> Array:
        return points - self.offset(points)[:, None] * self.direction(points)

    @property
    def area(self) -> float:
        dimension = len(self.solid.low)
        if self.solid.is_ball:
            return dimension * UNIT_BALL[dimension] * self.solid.radius ** (dimension - 1)
        return float(np.delete(self.solid.high - self.solid.low, self.axis).prod())

    def sample(self, spacing: float) -> Array:
        """Even points, none of them on the rim."""
        solid, dimension = self.solid, len(self.solid.low)
        if not solid.is_ball:
            ticks = [
                np.linspace(low, high, max(2, pieces(high - low, spacing)) + 1)[1:-1]
                for low, high in zip(solid.low, solid.high, strict=True)
            ]
            ticks[self.axis] = np.array([self.level])
            return lattice(ticks)
        count = max(12, pieces(self.area, spacing ** (dimension - 1)))
        k = np.arange(count)
        z = (1 - (2 * k + 1) / count) * (dimension == 3)
        angle, ring = 2 * np.pi * k * (GOLDEN if dimension == 3 else 1 / count), np.sqrt(1 - z**2)
        unit = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
        return solid.center + solid.radius * unit[:, :dimension]


def surfaces_of(shape: int, solid: Solid) -> list[Surface]:
    if solid.is_ball:
        return [Surface(shape, solid)]
    ends = (solid.low, solid.high)
    return [Surface(shape, solid, k, end[k]) for k in range(len(solid.low)) for end in ends]
