"""Boundary nodes: corners first, then edges, then surfaces, each thinned against those before."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.cloud import Faces
from kinsim.solvers.meshless.geometry.points import lengths, pieces
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.shapes.interface import Curve, Surface

_THINNING = 0.5913  # in spacings; no simple fraction, so that no grid ties with it
_PROBE = 0.01


def boundary_nodes(region: Region, spacing: float) -> Array:
    corners, edges = [np.empty((0, region.dimension))], [np.empty((0, region.dimension))]
    for curve, on in _curves(region):
        for start, end, is_loop in _arcs(region, curve, on, spacing):
            steps = pieces(end - start, min(spacing, curve.radius * np.pi / 4))
            points = curve.at(np.linspace(start, end, steps + 1))
            corners.append(points[:0] if is_loop else points[[0, -1]])
            edges.append(points[:-1] if is_loop else points[1:-1])
    nodes = _distinct(np.concatenate(corners), 1e-4 * spacing)
    nodes = _distinct(np.concatenate([nodes, *edges]), 0.1013 * spacing, keep=len(nodes))
    if region.dimension == 2:
        return nodes
    tree, parts = KDTree(nodes), [nodes]
    for surface in region.surfaces:
        points = surface.sample(spacing)
        points = points[region.facing(surface, points) != 0]
        parts.append(points[np.isinf(tree.query(points, 1, 0, 2, _THINNING * spacing)[0])])
    return _distinct(np.concatenate(parts), 1e-4 * spacing)


def _curves(region: Region) -> Iterator[tuple[Curve, list[Surface]]]:
    """Each with the surfaces that it lies on."""
    if region.dimension == 2:
        yield from ((surface.as_curve(), [surface]) for surface in region.surfaces)
    for surface in region.surfaces if region.dimension == 3 else ():
        near = region.beside(surface)
        for later in near[near.index(surface) + 1 :]:
            pair = sorted([surface, later], key=lambda one: one.radius < np.inf)
            yield from ((edge, pair) for edge in pair[1].edges_with(pair[0], region.rounding))


def _arcs(
    region: Region, curve: Curve, on: list[Surface], spacing: float
) -> list[tuple[float, float, bool]]:
    """The stretches of a curve that lie on the boundary, from corner to corner."""
    others, turn = region.beside(on[0]), curve.period
    cuts = np.sort([arc for surface in others for arc in curve.crossings(surface, region.rounding)])
    if turn:
        cuts = np.append(cuts, cuts[0] + turn) if len(cuts) else np.array([0, turn])
    cuts = cuts[np.diff(cuts, prepend=-np.inf) > 1e-4 * spacing]
    if len(cuts) < 2:  # the whole curve is far shorter than the spacing
        return []
    middles = curve.at(cuts[:-1] + 0.4871 * np.diff(cuts))
    live = np.all([_piece(region, s, middles, spacing)[0] != 0 for s in on], axis=0)
    # A cut by the mere extension of a flat side is no corner.
    face_count = np.bincount(faces_at(region, curve.at(cuts), spacing).node, minlength=len(cuts))
    is_corner = face_count > len(on)
    arcs: list[tuple[float, float, bool]] = []
    for k in np.flatnonzero(live):
        start = arcs.pop()[0] if k and live[k - 1] and not is_corner[k] else cuts[k]
        arcs.append((start, cuts[k + 1], False))
    if turn and live[0] and live[-1] and not is_corner[0]:
        if len(arcs) == 1:
            return [(0.0, turn, True)]
        arcs = [*arcs[1:-1], (arcs[-1][0], arcs[0][1] + turn, False)]
    return arcs


def _distinct(points: Array, radius: float, keep: int = 0) -> Array:
    """Drop the later of two close points, but none of the first `keep`."""
    kept = np.ones(len(points), bool)
    for first, second in sorted(KDTree(points).query_pairs(radius)):
        if kept[first] and second >= keep:
            kept[second] = False
    return points[kept]


def faces_at(region: Region, points: Array, spacing: float) -> Faces:
    rows: list[tuple[np.ndarray, ...]] = []
    for surface in region.surfaces:
        node = np.flatnonzero(_touches(region, surface, points))
        if rows and not len(node):
            continue
        sign, probe = _piece(region, surface, points[node], spacing)
        node, probe, sign = node[sign != 0], probe[sign != 0], sign[sign != 0]
        normal = sign[:, None] * surface.direction(points[node]) + 0.0
        rows.append((node, normal, np.full(len(node), surface.shape), probe))
    columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Faces(*(column[order] for column in columns))


def _touches(region: Region, surface: Surface, points: Array) -> np.ndarray:
    slack, solid = 8 * region.rounding, region.solids[surface.shape]
    return (np.abs(surface.offset(points)) <= slack) & solid.contains(points, slack)


def _piece(region: Region, surface: Surface, points: Array, spacing: float) -> tuple[Array, Array]:
    """Which way the surface faces at or right beside each point, and a point of it alone."""
    sign, probe = region.facing(surface, points), points.copy()
    others = region.beside(surface)
    shared = np.flatnonzero(np.sum([_touches(region, s, points) for s in others], axis=0) > 1)
    if region.dimension == 1 or not len(shared):
        return sign, probe
    normal = surface.direction(points[shared])[:, None]
    # Skewed, so that no direction runs along an edge.
    ways = np.array(list(itertools.product((-1, -0.31, 0.31, 1), repeat=region.dimension)))
    ways = ways * np.array([1, 0.93, 0.87])[: region.dimension]
    ways = ways - (ways * normal).sum(axis=2, keepdims=True) * normal
    ways /= np.maximum(lengths(ways), 1e-300)[..., None]
    around = (points[shared, None] + _PROBE * spacing * ways).reshape(-1, region.dimension)
    around = surface.foot(around)
    signs = region.facing(surface, around).reshape(len(shared), -1)
    middle = (np.abs(signs)[..., None] * ways).sum(axis=1, keepdims=True)
    best = np.where(signs != 0, (ways * middle).sum(axis=2).round(6), -np.inf).argmax(axis=1)
    rows = np.arange(len(shared))
    sign[shared] = signs[rows, best]
    probe[shared] = np.where(
        np.reshape(signs.all(axis=1), (-1, 1)),
        points[shared],
        around.reshape(ways.shape)[rows, best],
    )
    return sign, probe
