"""Lines, circles and ellipses, and the search for where a smooth loop meets a surface."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.points import lengths
from kinsim.solvers.meshless.geometry.shapes.interface import Curve, Surface

_LOOKS = 256  # points of a loop, between which it turns toward or from a surface at most once


@dataclass
class Straight(Curve):
    origin: Array
    way: Array

    def at(self, arc: Array) -> Array:
        return self.origin + np.outer(arc, self.way)

    def crossings(self, surface: Surface, rounding: float) -> list[float]:
        return surface.cuts_line(self.origin, self.way, rounding)


class Loop(Curve):
    """A smooth closed curve."""

    def measure(self, points: Array) -> None:
        """Take the arcs and bends from close points on it, of which the last is the first."""
        chords = np.diff(points, axis=0)
        steps = lengths(chords)
        ways = chords / steps[:, None]
        turns = np.maximum(lengths(ways - np.roll(ways, 1, axis=0)), 1e-12)
        radii = (steps + np.roll(steps, 1)) / 2 / turns
        self.knots, self.radii = np.append(0, steps.cumsum()), np.append(radii, radii[0])
        self.period = float(self.knots[-1])

    def crossings(self, surface: Surface, rounding: float) -> list[float]:
        sides = surface.sides(self.at(np.zeros(1))[0], self.period / 2)
        arcs = np.array([arc for side in sides for arc in self._crossings(side, rounding)])
        if sides != [surface] and len(arcs):  # Some lie on the mere extension of a side.
            arcs = arcs[np.abs(surface.offset(self.at(arcs))) <= 8 * rounding]
        return list(arcs)

    def _crossings(self, surface: Surface, rounding: float) -> list[float]:
        """The roots of the offset. Its extremes come first, since a tangency changes no sign."""

        def offset(arc: Array) -> Array:
            return surface.offset(self.at(arc))

        def slope(arc: Array) -> Array:
            chord = self.at(arc + 1e-6 * self.period) - self.at(arc - 1e-6 * self.period)
            return (surface.direction(self.at(arc)) * chord).sum(axis=1) / lengths(chord)

        step = self.period / _LOOKS
        arcs = step * (np.arange(_LOOKS + 1) + 0.3819)  # off any axis of symmetry
        distance = np.abs(offset(arcs))
        if distance.min() > step or distance.max() <= 8 * rounding:
            return []
        rise = slope(arcs)
        turns = (rise[:-1] * rise[1:] < 0) & (np.abs(np.diff(rise)) > 1e-8) & (distance[1:] <= step)
        extremes = _roots(slope, arcs[:-1][turns], arcs[1:][turns])
        arcs = np.sort(np.append(arcs[:-1][distance[:-1] > rounding], extremes))
        arcs = np.append(arcs, arcs[0] + self.period)
        values = offset(arcs)
        sign = np.sign(values) * (np.abs(values) > rounding)
        passes = sign[:-1] * sign[1:] < 0
        found = np.append(arcs[sign == 0], _roots(offset, arcs[:-1][passes], arcs[1:][passes]))
        return list(found % self.period)


def _roots(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """One in each bracket. Each round keeps the 64th part in which the sign changes."""
    rows = np.arange(len(low))
    for _ in range(8 if len(low) else 0):
        arcs = np.linspace(low, high, 65, axis=1)
        above = function(arcs.ravel()).reshape(arcs.shape) > 0
        past = above[:, 1:] != above[:, :1]
        past[:, -1] = True
        low, high = arcs[rows, past.argmax(axis=1)], arcs[rows, past.argmax(axis=1) + 1]
    return (low + high) / 2


class Circle(Loop):
    def __init__(self, center: Array, radius: float, u: Array, v: Array) -> None:
        """It starts in the direction u, and turns towards v."""
        self.center, self.radius, self.u, self.v = center, radius, u, v
        self.period, self.radii = 2 * np.pi * radius, np.array([radius])

    def at(self, arc: Array) -> Array:
        angle = arc[:, None] / self.radius
        return self.center + self.radius * (np.cos(angle) * self.u + np.sin(angle) * self.v)

    def _crossings(self, surface: Surface, rounding: float) -> list[float]:
        if not (plane := surface.plane_shared_with(self.center, self.radius)):
            return super()._crossings(surface, rounding)
        normal, level = plane
        a, b, c = normal @ self.u, normal @ self.v, level / self.radius  # a cos + b sin = c
        size, slack = np.hypot(a, b), rounding / self.radius
        if size <= slack or abs(c) > size + slack:
            return []
        half = np.arccos(c / size if abs(c) < size - slack else np.sign(c))
        return [self.radius * ((np.arctan2(b, a) + turn) % (2 * np.pi)) for turn in (-half, half)]


class Oval(Loop):
    """The ellipse center + u cos θ + v sin θ, with u square to v."""

    symmetry = 4  # for a node at each end of each axis

    def __init__(self, center: Array, u: Array, v: Array) -> None:
        self.center, self.u, self.v = center, u, v
        # Even steps of θ, and of the normal's angle, which resolve the tips of a slender one.
        even = np.linspace(0, 2 * np.pi, 257)
        turn = (even[1:] + even[:-1]) / 2
        tips = np.arctan2(lengths(v) * np.sin(turn), lengths(u) * np.cos(turn)) % (2 * np.pi)
        angles = np.sort(np.append(even, tips))
        self._angles = angles[np.diff(angles, append=np.inf) > 1e-6]
        self.measure(self._at_angle(self._angles))

    def _at_angle(self, angle: Array) -> Array:
        return self.center + np.outer(np.cos(angle), self.u) + np.outer(np.sin(angle), self.v)

    def at(self, arc: Array) -> Array:
        return self._at_angle(np.interp(arc % self.period, self.knots, self._angles))
