"""Surfaces (x − c)ᵀ M (x − c) = 1, and the curves in which they meet planes and each other.

Two of them meet where any combination of their equations holds too. If one such combination is
a pair of planes, they meet in plane sections. That covers every pair that touches along a curve,
has a common axis, or crosses like two equal pipes. Any other pair's curve is traced.
"""

from collections.abc import Iterator

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.points import across, lengths
from kinsim.solvers.meshless.geometry.shapes.box import Side
from kinsim.solvers.meshless.geometry.shapes.curves import Circle, Oval, Straight
from kinsim.solvers.meshless.geometry.shapes.interface import Curve, Surface
from kinsim.solvers.meshless.geometry.shapes.tracing import traced_edges


class Quadric(Surface):
    center: Array
    form: Array  # M

    def cuts_line(self, origin: Array, way: Array, rounding: float) -> list[float]:
        bend = way @ self.form @ way
        if bend < 1e-14 * np.trace(self.form):  # along the axis of a tube
            return []
        middle = float((self.center - origin) @ self.form @ way / bend)
        deepest = origin + middle * way
        if abs(offset := self.offset(deepest[None])[0]) <= rounding:
            return [middle]
        if offset > 0:
            return []
        half = float(np.sqrt(self._room(deepest) / bend))
        return [middle - half, middle + half]

    def edges_with(self, flatter: Surface, rounding: float) -> Iterator[Curve]:
        if isinstance(flatter, Side):
            yield from self._sections(flatter, rounding)
            return
        assert isinstance(flatter, Quadric)
        if (planes := _common_planes(self, flatter, rounding)) is None:
            yield from traced_edges(self, flatter)
            return
        for plane in planes:
            for curve in self._sections(plane, rounding):
                others = (other for other in planes if other is not plane)
                curve.kinks = np.ravel([curve.crossings(other, rounding) for other in others])
                yield curve

    def _room(self, point: Array) -> float:
        return float(1 - (point - self.center) @ self.form @ (point - self.center))

    def _sections(self, plane: Side, rounding: float) -> Iterator[Curve]:
        ways, origin = across(plane.normal), plane.foot(self.center[None])[0]
        bends, turn = np.linalg.eigh(ways @ self.form @ ways.T)
        axes = turn.T @ ways
        if bends[0] < 1e-14 * bends[1]:
            for step in self.cuts_line(origin, axes[1], rounding):
                yield Straight(origin + step * axes[1], axes[0])
            return
        middle = origin - (axes @ self.form @ (origin - self.center) / bends) @ axes
        if self.offset(middle[None])[0] < -rounding:
            radii = np.sqrt(self._room(middle) / bends)
            if radii[0] - radii[1] < rounding / 8:
                yield Circle(middle, radii[0], *ways)
            else:
                yield Oval(middle, *(radii[:, None] * axes))

    def equation(self, origin: Array, unit: float) -> Array:
        """The Q of size 1 with (y, 1)ᵀ Q (y, 1) = 0 on it, where x = origin + unit y."""
        from_center = np.column_stack([unit * np.eye(3), origin - self.center])
        matrix = from_center.T @ self.form @ from_center - np.diag([0, 0, 0, 1])
        return np.asarray(matrix / np.linalg.norm(matrix))


def _common_planes(a: Quadric, b: Quadric, rounding: float) -> list[Side] | None:
    """The planes that hold all their common points, or None if there are no such planes."""
    small = max(a, b, key=lambda one: np.trace(one.form))
    origin, unit = small.center, np.trace(small.form) ** -0.5
    first, second = a.equation(origin, unit), b.equation(origin, unit)
    # In a pair of planes the quadratic part is singular, which leaves three combinations.
    ratio = np.linalg.pinv((first + second)[:3, :3], 1e-13) @ first[:3, :3]
    for share in np.linalg.eigvals(ratio).real:
        sizes, vectors = np.linalg.eigh((1 - share) * first - share * second)
        counts = np.abs(sizes) > rounding / unit / 8
        if counts.sum() > 2:
            continue
        factors = (vectors * np.sqrt(np.abs(sizes))).T[counts]
        if len(factors) == 2:
            p, q = factors
            factors = np.array([p + q, p - q] if sizes[counts].prod() < 0 else [])
        planes = []
        for factor in factors:
            if (size := lengths(factor[:3])) > 1e-9 * abs(factor[3]):  # not at infinity
                normal = factor[:3] / size
                planes.append(Side.whole(normal, normal @ origin - unit * factor[3] / size))
        return planes
    return None
