"""The smooth pieces of the boundary that meet at a point, and their outward normals."""

import itertools

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.cloud import Faces
from kinsim.solvers.meshless.geometry.points import lengths
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.shapes.interface import Surface
from kinsim.solvers.meshless.geometry.spacing import Spacing

_SLACK = 8  # roundings


def faces_at(region: Region, points: Array, spacing: Spacing) -> Faces:
    rows: list[tuple[np.ndarray, ...]] = []
    for surface in region.surfaces:
        node = np.flatnonzero(_touches(region, surface, points))
        if rows and not len(node):
            continue
        steps = _probe_steps(points[node], spacing)
        kink, beside = surface.beside_kinks(points[node], steps, _SLACK * region.rounding)
        smooth = np.delete(node, kink)
        sign, probe = facing_beside(region, surface, points[smooth], spacing)
        if len(kink):
            sign, probe = (
                np.append(sign, region.facing(surface, beside)),
                np.vstack([probe, beside]),
            )
        normal = sign[:, None] * surface.direction(np.vstack([points[smooth], beside])) + 0.0
        row = np.append(smooth, node[kink]), normal, np.full(len(sign), surface.shape), probe
        rows.append(tuple(column[sign != 0] for column in row))
    columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Faces(*(column[order] for column in columns))


def _probe_steps(points: Array, spacing: Spacing) -> Array:
    """In a very fine part they stay long enough to tell two tangent surfaces apart."""
    local = spacing.at(points)
    return np.clip(0.01 * spacing.mean, 0.01 * local, 0.1 * local)


def _touches(region: Region, surface: Surface, points: Array) -> np.ndarray:
    slack, solid = _SLACK * region.rounding, region.solids[surface.shape]
    touches = np.abs(surface.offset(points)) <= slack
    if touches.any():
        touches[touches] = solid.contains(points[touches], slack)
    return touches


def facing_beside(
    region: Region, surface: Surface, points: Array, spacing: Spacing
) -> tuple[Array, Array]:
    """Which way the surface faces at or right beside each point, and a point of it alone."""
    sign, probe = region.facing(surface, points), points.copy()
    others = region.beside(surface)
    if region.dimension == 1 or len(others) == 1:
        return sign, probe
    shared = np.flatnonzero(np.sum([_touches(region, s, points) for s in others], axis=0) > 1)
    if not len(shared):
        return sign, probe
    normal = surface.direction(points[shared])[:, None]
    # Skewed, so that no direction runs along an edge.
    ways = np.array(list(itertools.product((-1, -0.31, 0.31, 1), repeat=region.dimension)))
    ways = ways * np.array([1, 0.93, 0.87])[: region.dimension]
    ways = ways - (ways * normal).sum(axis=2, keepdims=True) * normal
    ways /= np.maximum(lengths(ways), 1e-300)[..., None]
    steps = _probe_steps(points[shared], spacing)[:, None, None]
    around = surface.foot((points[shared, None] + steps * ways).reshape(-1, region.dimension))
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
