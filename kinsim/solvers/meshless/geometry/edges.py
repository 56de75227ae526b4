"""The curves of the boundary: which stretches of them bound the domain, and the nodes on those."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.faces import faces_at, facing_beside
from kinsim.solvers.meshless.geometry.points import lengths, pieces
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.shapes.interface import Curve, Surface
from kinsim.solvers.meshless.geometry.spacing import Spacing

_EDGE, _SEAM = 1, 2


class Stretch(NamedTuple):
    """From corner to corner, or a whole loop."""

    curve: Curve
    start: float
    end: float
    is_loop: bool
    is_seam: bool  # Two shapes are flush along it. Several curves may trace the same seam.

    def nodes(self, spacing: Spacing) -> Array:
        """Both ends included. The curve turns by at most an eighth of a circle between two."""
        curve, start, end = self.curve, self.start, self.end
        if not spacing.varies and len(curve.radii) == 1:
            steps = pieces(end - start, min(spacing.mean, curve.radii[0] * np.pi / 4))
            return curve.at(np.linspace(start, end, steps + 1))
        knots = np.append(curve.knots, curve.knots + curve.period)
        arcs = np.union1d(np.linspace(start, end, 9), knots[(knots > start) & (knots < end)])
        while True:
            middles = (arcs[1:] + arcs[:-1]) / 2
            bend = np.interp(middles % (curve.period or 1), curve.knots, curve.radii)
            shares = np.diff(arcs) / np.minimum(spacing.at(curve.at(middles)), bend * np.pi / 4)
            if shares.max() < 0.5:
                break
            arcs = np.union1d(arcs, middles[shares >= 0.5])
        total, multiple = np.append(0, shares.cumsum()), curve.symmetry if self.is_loop else 1
        steps = multiple * pieces(total[-1], multiple)
        return curve.at(np.interp(np.linspace(0, total[-1], steps + 1), total, arcs))


def stretches(region: Region, spacing: Spacing) -> Iterator[Stretch]:
    for curve, on in _curves(region):
        yield from _stretches_of(region, curve, on, spacing)


def _curves(region: Region) -> Iterator[tuple[Curve, list[Surface]]]:
    """Each with the surfaces that it lies on."""
    if region.dimension == 2:
        yield from ((surface.as_curve(), [surface]) for surface in region.surfaces)
    for surface in region.surfaces if region.dimension == 3 else ():
        near = region.beside(surface)
        for later in near[near.index(surface) + 1 :]:
            pair = sorted([surface, later], key=lambda one: one.radius < np.inf)
            yield from ((edge, pair) for edge in pair[1].edges_with(pair[0], region.rounding))


def _stretches_of(
    region: Region, curve: Curve, on: list[Surface], spacing: Spacing
) -> list[Stretch]:
    others, turn = [other for other in region.beside(on[0]) if other not in on], curve.period
    crossings = [arc for other in others for arc in curve.crossings(other, region.rounding)]
    cuts = np.sort(np.append(curve.kinks, crossings))
    if turn:
        cuts = np.append(cuts, cuts[0] + turn) if len(cuts) else np.array([0, turn])
    apart = np.diff(cuts, prepend=-np.inf) > 1e-4 * spacing.at(curve.at(cuts))
    is_kink = np.bincount(apart.cumsum() - 1, np.isin(cuts, curve.kinks)) > 0
    cuts = cuts[apart]
    if len(cuts) < 2:  # the whole curve is far shorter than the spacing
        return []
    # A lone box has nothing to search for, and the search would outlast a small solve.
    if len(region.solids) == 1 and region.solids[0].fills_bounds:
        return [Stretch(curve, cuts[0], cuts[-1], False, False)]
    kind = _kinds(region, on, curve.at(cuts[:-1] + 0.4871 * np.diff(cuts)), spacing)
    if not kind.any():
        return []
    # A cut by the mere extension of a flat side is no corner.
    is_corner = is_kink[:-1]
    if not is_corner.all():
        nodes = faces_at(region, curve.at(cuts[:-1]), spacing).node
        is_corner = is_corner | (np.bincount(nodes, minlength=len(kind)) > len(on))
    goes_on = (kind == np.roll(kind, 1)) & ~is_corner
    found: list[Stretch] = []
    for k in np.flatnonzero(kind):
        start = found.pop().start if k and goes_on[k] else cuts[k]
        found.append(Stretch(curve, start, cuts[k + 1], False, kind[k] == _SEAM))
    if turn and kind[0] and goes_on[0]:
        if len(found) == 1:
            return [found[0]._replace(start=0.0, end=turn, is_loop=True)]
        found = [*found[1:-1], found[-1]._replace(end=found[0].end + turn)]
    return found


def _kinds(region: Region, on: list[Surface], points: Array, spacing: Spacing) -> np.ndarray:
    """At each point of a curve: whether it is an edge, a seam, or else 0."""
    bounds = [facing_beside(region, surface, points, spacing)[0] != 0 for surface in on]
    kind = _EDGE * np.all(bounds, axis=0)
    half = np.flatnonzero(np.any(bounds, axis=0) & (kind == 0))
    if len(half) and (spacing.varies or any(solid.marks_seams for solid in region.solids)):
        faces = faces_at(region, points[half], spacing)
        flush = (np.diff(faces.node) == 0) & (lengths(np.diff(faces.normal, axis=0)) < 1e-6)
        kind[half[faces.node[1:][flush]]] = _SEAM
    return np.asarray(kind)
