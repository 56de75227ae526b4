"""An ellipse or an ellipsoid along the axes."""

from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from kinsim.case.values import FixedPositive, FixedReal, key
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.points import UNIT_BALL, lengths, on_unit_sphere, pieces
from kinsim.solvers.meshless.geometry.shapes.ball import Ball
from kinsim.solvers.meshless.geometry.shapes.curves import Oval
from kinsim.solvers.meshless.geometry.shapes.interface import Curve, Solid, Surface
from kinsim.solvers.meshless.geometry.shapes.quadric import Quadric


class Ellipse(Solid):
    center: tuple[FixedReal, ...] = key("The centre: 2 or 3 coordinates.")
    radii: tuple[FixedPositive, ...] = key("The half-axis along each coordinate.")

    @model_validator(mode="after")
    def _has_all_radii(self) -> Self:
        if len(self.center) != len(self.radii):
            raise ValueError(
                "center and radii differ in length; give both one number for each axis"
            )
        return self

    @property
    def bounds(self) -> Array:
        return self.center + np.outer([-1, 1], self.radii)

    @property
    def volume(self) -> float:
        return float(UNIT_BALL[len(self.radii)] * np.prod(self.radii))

    def mapped(self, to_local: Callable[[Array], Array]) -> Solid:
        if min(self.radii) == max(self.radii):
            return Ball.model_construct(center=self.center, radius=self.radii[0]).mapped(to_local)
        low, high = to_local(self.bounds)
        return Ellipse.model_construct(center=(low + high) / 2, radii=(high - low) / 2)

    def contains(self, points: Array, margin: float) -> np.ndarray:
        scaled = (points - self.center) / self.radii
        level = lengths(scaled)
        return (level - 1) * level <= margin * lengths(scaled / self.radii)

    def surfaces(self, shape: int) -> list[Surface]:
        return [Ellipsoid(shape, np.asarray(self.center), np.asarray(self.radii))]


class Ellipsoid(Quadric):
    has_pattern: ClassVar[bool] = False

    def __init__(self, shape: int, center: Array, radii: Array) -> None:
        self.center, self.radii, self.form = center, radii, np.diag(radii**-2.0)
        stretch = self._stretch(on_unit_sphere(500, len(radii))).mean()
        area = len(radii) * UNIT_BALL[len(radii)] * stretch
        super().__init__(shape, radii.min() ** 2 / radii.max(), area)

    def _stretch(self, unit: Array) -> Array:
        """Its area over that of the unit sphere, at these points of the sphere."""
        return self.radii.prod() * lengths(unit / self.radii)

    def _gradient(self, points: Array) -> tuple[Array, Array]:
        """The g = M (foot − c) at each point's foot, and the t for which point = foot + t g.

        With radii a, g = (point − c) / (a² + t), and |a g| = 1 fixes t. Newton's method on
        1 / |a g| climbs to the root without overshooting. It works on s = t + min a².
        """
        least = self.radii.min() ** 2
        excess, y = (self.radii**2 - least)[:, None], (points - self.center).T
        y = np.where(np.abs(y) < 1e-30, 1e-30, y)  # On an axis, two feet may be equally near.
        scaled = np.abs(y) * self.radii[:, None]
        s, active = (scaled - excess).max(axis=0), np.arange(len(points))
        for _ in range(100):
            shifted = s[active] + excess
            terms = (scaled[:, active] / shifted) ** 2
            total = terms.sum(axis=0)
            miss = np.sqrt(total) - 1
            s[active] += miss * total / (terms / shifted).sum(axis=0)
            if not len(active := active[miss > 1e-14]):
                break
        return (y / (s + excess)).T, s - least

    def offset(self, points: Array) -> Array:
        gradient, t = self._gradient(points)
        return t * lengths(gradient)

    def direction(self, points: Array) -> Array:
        gradient = self._gradient(points)[0]
        return gradient / lengths(gradient)[:, None]

    def radius_at(self, points: Array) -> Array:
        gradient = self._gradient(points)[0]
        size = lengths(gradient)
        normal = gradient / size[:, None]
        along = np.eye(len(self.radii)) - normal[:, :, None] * normal[:, None]
        return np.asarray(size / np.linalg.eigvalsh(along @ self.form @ along)[:, -1])

    def sample(self, spacing: float) -> Array:
        count = max(12, pieces(self.area, spacing ** (len(self.radii) - 1)))
        unit = on_unit_sphere(4 * count, len(self.radii))
        shares = self._stretch(unit).cumsum()
        chosen = np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])
        return self.center + self.radii * unit[chosen]

    def as_curve(self) -> Curve:
        return Oval(self.center, *np.diag(self.radii))
