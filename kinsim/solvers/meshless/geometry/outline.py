"""Boundary nodes: corners first, then edges, then surfaces, each thinned against those before."""

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.edges import stretches
from kinsim.solvers.meshless.geometry.points import lengths, thinned, within
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.shapes.interface import Surface
from kinsim.solvers.meshless.geometry.spacing import Spacing, halved

# In spacings; no simple fractions, so that no grid ties with them.
_THINNING = 0.5913
_SCATTER = 0.9017  # Nodes packed this far apart have about a square spacing each.
_MOST_SAMPLES = 20_000_000


def boundary_nodes(region: Region, spacing: Spacing) -> Array:
    nodes = edge_nodes(region, spacing)
    if region.dimension == 2:
        return nodes
    parts, unpatterned = [nodes], []
    for surface in region.surfaces:
        if region.dimension == 3 and (spacing.varies or not surface.has_pattern):
            unpatterned.append(surface)
            continue
        _refuse_vast(region, surface, spacing.mean)
        points = surface.sample(spacing.mean)
        points = points[region.facing(surface, points) != 0]
        parts.append(points[~within(points, nodes, _THINNING * spacing.mean)])
    parts += [_scattered(region, surface, nodes, spacing) for surface in unpatterned]
    nodes = np.concatenate(parts)
    return thinned(nodes, 1e-4 * spacing.at(nodes))


def edge_nodes(region: Region, spacing: Spacing) -> Array:
    """Those on the curves: the whole boundary in 2D, and the edges in 3D."""
    corners, edges, seams = [np.empty((0, region.dimension))], list[Array](), list[Array]()
    for stretch in stretches(region, spacing):
        points = stretch.nodes(spacing)
        corners.append(points[:0] if stretch.is_loop else points[[0, -1]])
        (seams if stretch.is_seam else edges).append(points[(not stretch.is_loop) : -1])
    nodes = np.concatenate(corners)
    nodes = thinned(nodes, 1e-4 * spacing.at(nodes))
    points = np.concatenate([nodes, *edges])
    nodes = thinned(points, 0.1013 * spacing.at(points), keep=len(nodes))
    for points in seams:
        nodes = np.concatenate(
            [nodes, points[~within(points, nodes, _THINNING * spacing.at(points))]]
        )
    return nodes


def _refuse_vast(region: Region, surface: Surface, spacing: float) -> None:
    """A pattern covers the whole surface, however little of it cuts the domain."""
    size = np.ptp(region.solids[surface.shape].bounds, axis=0).max()
    if size > 2 and surface.area / spacing**2 + 8 * size / spacing > _MOST_SAMPLES:
        raise CaseError(
            f"shape.{surface.shape}: is {size:.3g} times as large as the domain, too large to "
            "cover with nodes; make it reach only a little past what it cuts"
        )


def _scattered(region: Region, surface: Surface, edges: Array, spacing: Spacing) -> Array:
    """Nodes packed one by one, from the feet of small cubes that the surface passes through."""
    low, high = region.solids[surface.shape].bounds
    low, high = np.maximum(low, 0), np.minimum(high, region.extent)
    centres, sides = (low + high)[None] / 2, np.array([1.0137 * (high - low).max()])
    feet, gaps = [edges[:0]], [np.empty(0)]
    while len(centres):
        near = np.abs(surface.offset(centres)) < 0.87 * sides
        near &= np.maximum(low - centres, centres - high).max(axis=1) < sides / 2
        centres, sides = centres[near], sides[near]
        foot = surface.foot(centres)
        local = spacing.at(foot)
        local = np.clip(surface.radius_at(foot) * np.pi / 4, local / 3, local)
        fine = sides < 0.4 * local
        own = fine & (lengths(foot - centres) < 0.6 * sides)
        own[own] = region.facing(surface, foot[own]) != 0
        feet.append(foot[own])
        gaps.append(_SCATTER * local[own])
        centres, sides, _ = halved(centres[~fine], sides[~fine], ~fine[~fine])
    points, gap = np.concatenate(feet), np.concatenate(gaps)
    free = np.flatnonzero(~within(points, edges, 0.9 * gap))
    free = free[np.argsort((points[free] @ [1, 0.0731, 0.0113]).round(9), kind="stable")]
    return thinned(points[free], gap[free])
