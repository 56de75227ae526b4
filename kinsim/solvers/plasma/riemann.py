"""The exact solution of the Euler equations from two uniform states on an unbounded line.

It depends on x / t alone: a shock or a rarefaction runs into each state, and between them lies a
contact, or a vacuum. See Toro, "Riemann Solvers and Numerical Methods for Fluid Dynamics".
The formulas are those of the left wave. The right one is its mirror image.
"""

import math
from typing import NamedTuple

import numpy as np

from kinsim.numerics.arrays import Array


class Side(NamedTuple):
    """A uniform state. A vacuum is all zeros."""

    density: float
    velocity: float
    temperature: float

    @property
    def pressure(self) -> float:
        return self.density * self.temperature

    def mirrored(self) -> "Side":
        return self._replace(velocity=-self.velocity)


class Riemann:
    def __init__(self, left: Side, right: Side, gamma: float) -> None:
        self.left, self.right, self.gamma = left, right, gamma
        self.pressure = self._middle_pressure()

    def sample(self, speed: Array) -> Array:
        """The rows density, velocity and temperature at x / t = `speed`, which may be infinite."""
        left = self._wave(self.left, speed)
        right = self._wave(self.right.mirrored(), -speed) * [[1], [-1], [1]]
        on_left = speed < self._tail(self.left) if self.left.density else False
        return np.where(on_left, left, right) + 0.0

    def fronts(self) -> tuple[float, float]:
        """The speeds of the leftmost and the rightmost change."""
        left, right = self.left, self.right.mirrored()
        return (
            self._head(left) if left.density else -self._tail(right),
            -self._head(right) if right.density else self._tail(left),
        )

    def _sound(self, side: Side) -> float:
        return math.sqrt(self.gamma * side.temperature)

    def _loss(self, side: Side, p: float) -> float:
        """The velocity that a left wave takes from `side` in bringing it to the pressure p."""
        g, ratio = self.gamma, p / side.pressure
        if ratio > 1:
            return (ratio - 1) * math.sqrt(2 * side.temperature / ((g + 1) * ratio + g - 1))
        return 2 * self._sound(side) / (g - 1) * (ratio ** ((g - 1) / (2 * g)) - 1)

    def _middle_pressure(self) -> float:
        left, right = self.left, self.right

        def gap(p: float) -> float:
            return self._loss(left, p) + self._loss(right, p) + right.velocity - left.velocity

        if not (left.density and right.density) or gap(0.0) >= 0:
            return 0.0
        high = max(left.pressure, right.pressure)
        while gap(high) < 0:
            high *= 2
        low = 0.0  # Bisection: importing scipy.optimize would add 0.2 s to every shock tube.
        while low < (middle := (low + high) / 2) < high:
            low, high = (middle, high) if gap(middle) < 0 else (low, middle)
        return high

    def _tail(self, side: Side) -> float:
        """The speed of the contact, or of the edge of the vacuum."""
        return side.velocity - self._loss(side, self.pressure)

    def _head(self, side: Side) -> float:
        g, ratio = self.gamma, max(self.pressure / side.pressure, 1.0)
        return side.velocity - math.sqrt(side.temperature * ((g + 1) * ratio + g - 1) / 2)

    def _wave(self, side: Side, speed: Array) -> Array:
        if not side.density:
            return np.zeros((3, speed.size))
        g, ratio, sound = self.gamma, self.pressure / side.pressure, self._sound(side)
        if ratio > 1:
            squeeze = ((g + 1) * ratio + g - 1) / ((g - 1) * ratio + g + 1)
            shocked = [side.density * squeeze, self._tail(side), side.temperature * ratio / squeeze]
            behind = np.array(shocked)[:, None]
        else:
            # The sound speed, relative to that ahead, falls linearly through the fan.
            fan = (2 + (g - 1) * (side.velocity - speed) / sound) / (g + 1)
            c = fan.clip(ratio ** ((g - 1) / (2 * g)), 1)
            velocity = np.where(c > 0, side.velocity + 2 * sound / (g - 1) * (1 - c), 0)
            behind = np.array(
                [side.density * c ** (2 / (g - 1)), velocity, side.temperature * c**2]
            )
        return np.where(speed < self._head(side), np.array(side)[:, None], behind)
