"""The loops in which two curved surfaces meet, followed in small steps."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.points import lengths
from kinsim.solvers.meshless.geometry.shapes.curves import Loop
from kinsim.solvers.meshless.geometry.shapes.interface import Surface

_TURN = 0.1  # radians in a step, at most
_ON = 1e-14  # A point this near a surface is on it.
_MOST_TRIES = 5000


class Traced(Loop):
    def __init__(self, a: Surface, b: Surface, seed: Array) -> None:
        self._pair = a, b
        self.points, kinks = _march(a, b, seed)
        self.measure(self.points)
        self.kinks = np.interp(kinks, np.arange(len(self.knots)), self.knots)

    def at(self, arc: Array) -> Array:
        near = [np.interp(arc % self.period, self.knots, column) for column in self.points.T]
        return _onto_both(*self._pair, np.column_stack(near))[0]


def traced_edges(a: Surface, b: Surface) -> Iterator[Traced]:
    starts = []
    for own, other in ((a, b), (b, a)):
        points = own.sample(step := np.sqrt(own.area) / 30)
        starts.append(points[np.abs(other.offset(points)) < 2 * step])
    seeds, arrived = _onto_both(a, b, np.concatenate(starts))
    seeds = seeds[arrived]
    sines = lengths(np.cross(a.direction(seeds), b.direction(seeds)))
    order = np.argsort(-sines.round(6), kind="stable")
    seeds = seeds[order[sines[order] > 1e-4]]  # Where they only touch, there is no edge.
    while len(seeds):
        yield (loop := Traced(a, b, seeds[0]))
        steps = np.diff(loop.knots)
        distance, nearest = KDTree(loop.points[:-1]).query(seeds)
        seeds = seeds[distance > np.maximum(steps, np.roll(steps, 1))[nearest]]


def _onto_both(a: Surface, b: Surface, points: Array) -> tuple[Array, np.ndarray]:
    """Newton's shortest steps to the common curve, and which points reached it."""
    points, active = points.copy(), np.arange(len(points))
    for _ in range(30):
        f, g = a.offset(points[active]), b.offset(points[active])
        off = np.maximum(np.abs(f), np.abs(g)) > _ON * np.maximum(1, lengths(points[active]))
        active, f, g = active[off], f[off, None], g[off, None]
        if not len(active):
            break
        m, n = a.direction(points[active]), b.direction(points[active])
        cosine = (m * n).sum(axis=1, keepdims=True)
        aside = n - cosine * m
        sine2 = np.maximum((aside**2).sum(axis=1, keepdims=True), 1e-16)
        points[active] -= f * m + (g - cosine * f) / sine2 * aside
    return points, ~np.isin(np.arange(len(points)), active)


def _march(a: Surface, b: Surface, seed: Array) -> tuple[Array, list[float]]:
    """Points around the loop, and the fractional indices at which it crosses itself.

    There the surfaces touch, and the cross product of their normals reverses.
    """

    def tangent(point: Array) -> Array:
        return np.cross(a.direction(point[None])[0], b.direction(point[None])[0])

    points, kinks, first = [seed], list[float](), tangent(seed)
    way, sense, step = first, 1, _TURN * min(a.radius, b.radius)
    least = 1e-4 * step
    for _ in range(_MOST_TRIES):
        guess = points[-1] + step * way / lengths(way)
        [point], [arrived] = _onto_both(a, b, guess[None])
        onward = sense * tangent(point)
        cosine = way @ onward / max(float(lengths(way) * lengths(onward)), 1e-300)
        smooth = arrived and cosine > np.cos(_TURN) and lengths(point - guess) < _TURN * step
        if not smooth and step > least:
            step /= 2
            continue
        home = seed - points[-1]
        if (
            len(points) > 8
            and sense * first @ way > 0
            and lengths(home - step * way / lengths(way)) < step
        ):
            return np.array([*points, seed]), kinks
        if cosine < 0:
            kinks.append(len(points) - float(lengths(onward) / (lengths(way) + lengths(onward))))
            sense, onward = -sense, -onward
        points.append(point)
        way, step = onward, step * (1.6 if cosine > np.cos(_TURN / 2) else 1)
    raise CaseError(
        f"shape.{max(a.shape, b.shape)}: grazes shape.{min(a.shape, b.shape)}, so that their "
        "common edge cannot be followed; overlap them more, or make them meet exactly"
    )
