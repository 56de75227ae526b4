"""Walls, gaps and holes that a cloud's cells do not resolve.

A wall with only its two surfaces for nodes bends 9% too stiffly, and three nodes suffice. A sharp
tip is that thin at any spacing, so it passes.
"""

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.triangulation import outward
from kinsim.solvers.meshless.formulas import as_tuple
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.cloud_builder import touching
from kinsim.solvers.meshless.geometry.mesh import Mesh, mesh_of
from kinsim.solvers.meshless.geometry.points import lengths, on_unit_sphere
from kinsim.solvers.meshless.geometry.region import Region

_OPPOSITE = -0.8  # The cosine between the normals of a wall's two sides.
_SHARP = 0.45  # The sine of half a tip's angle.
_BLUNT = 0.3  # in spacings: two corners this close make one tip
_STRETCH = 3  # A thin wall counts from the length of this many cells on.
_MOST_IN_TIPS = 0.2  # of the volume
_MOST_ADVISED = 1_000_000  # nodes


def check_resolved(cloud: Cloud, region: Region | None) -> None:
    """Refuse a cloud whose cells miss the boundary, or have no node inside a stretch of wall."""
    mesh = mesh_of(cloud, region)
    if region:
        _check_nothing_lost(cloud, region)
    if region and (pinch := _pinch(cloud, region, mesh.flaws)) is not None:
        raise touching(pinch)
    if len(mesh.flaws):
        place = cloud.position[mesh.flaws[0]]
        spacing = _spacing_at(cloud, place)
        width = np.clip(_gap_width(cloud, mesh.flaws[0], spacing), spacing / 20, spacing / 1.5)
        refusal = _refusal(cloud, "the cells miss the boundary at the gap or edge", place, width)
        graze = ". If a curved surface grazes an edge there, move or resize its shape instead"
        raise CaseError(f"{refusal}{graze}") if region else refusal
    if cloud.dimension > 1 and (wall := _thin_wall(cloud, mesh)):
        place, thickness = wall
        raise _refusal(cloud, "fewer than three nodes cross the wall", place, thickness / 2.2)


def _refusal(cloud: Cloud, cause: str, place: Array, spacing: float) -> CaseError:
    """`spacing` is one that would do."""
    if cloud.from_file:
        fix = f"space the nodes at most {spacing:.2g} apart there"
        return CaseError(f"cloud.file: {cause} at {as_tuple(place)}; {fix}")
    factor = max(_spacing_at(cloud, place) / spacing, 1.2) ** cloud.dimension
    count = int(float(f"{1.05 * factor * len(cloud.position):.2g}"))
    fix = f"raise it to about {count}"
    if count > _MOST_ADVISED:
        fix = f"widen that part, or use cloud.grading to bring the spacing there to {spacing:.2g}"
    return CaseError(f"cloud.count: {cause} at {as_tuple(place)}; {fix}")


def _spacing_at(cloud: Cloud, place: Array) -> float:
    """That of the inner nodes nearby, since a cloud may be graded."""
    inner = cloud.position[~cloud.on_boundary]
    if len(inner) < 50:
        return cloud.spacing
    tree = KDTree(inner)
    local = float(np.median(tree.query(inner[tree.query(place, 12)[1]], [3])[0]))
    return cloud.spacing if 0.6 < local / cloud.spacing < 1.5 else local


def _check_nothing_lost(cloud: Cloud, region: Region) -> None:
    for index in sorted(set(range(len(region.solids))) - set(cloud.faces.shape.tolist())):
        sides = np.ptp(region.solids[index].bounds, axis=0)
        for surface in (surface for surface in region.surfaces if surface.shape == index):
            points = surface.sample(sides.max() / 8)
            if len(points := points[region.facing(surface, points) != 0]):
                cause, place = f"the cells lose shape.{index}", region.to_world(points[0])
                raise _refusal(cloud, cause, place, sides.min() * region.scale / 2)


def _pinch(cloud: Cloud, region: Region, flaws: Indices) -> Array | None:
    """A flaw around which the body, or the space beside it, falls into parts. No count cures it."""
    corners = flaws[np.bincount(cloud.faces.node, minlength=len(cloud.position))[flaws] > 1]
    if not len(corners):
        return None
    ways = on_unit_sphere(3000, cloud.dimension)
    a, b = np.arange(len(ways)).repeat(8), KDTree(ways).query(ways, range(2, 10))[1].ravel()
    for node in corners[:100]:
        place = cloud.position[node]
        inside = region.inside(region.to_local(place + 1e-4 * cloud.local_spacing[node] * ways))
        alike = inside[a] == inside[b]
        links = sparse.coo_array((np.ones(alike.sum()), (a[alike], b[alike])), (len(ways),) * 2)
        if (np.bincount(connected_components(links, directed=False)[1]) > 30).sum() > 2:
            return np.asarray(place)
    return None


def _gap_width(cloud: Cloud, node: int, spacing: float) -> float:
    """The distance between the walls that face each other beside a node, if any do."""
    faces = cloud.faces
    near = lengths(cloud.position[faces.node] - cloud.position[node]) < 2 * spacing
    points, normal = cloud.position[faces.node[near][:1000]], faces.normal[near][:1000]
    widths = np.einsum("abi,ai->ab", points - points[:, None], normal)
    widths = widths[(normal @ normal.T < _OPPOSITE) & (widths > 0)]
    return float(np.median(widths)) if len(widths) else np.inf


def _thin_wall(cloud: Cloud, mesh: Mesh) -> tuple[Array, float] | None:
    """The thinnest place of any stretch, and the thickness there."""
    position, normal, on_boundary = cloud.position, cloud.normal, np.zeros(len(mesh.position), bool)
    on_boundary[mesh.facets] = True
    cells = mesh.cells[np.logical_and.reduce([on_boundary.take(c) for c in mesh.cells.T])]
    a, b = (cells.T[ends].ravel() for ends in np.triu_indices(cloud.dimension + 1, 1))
    thickness = ((position[a] - position[b]) * (normal[a] - normal[b])).sum(axis=1) / 2
    across = ((normal[a] * normal[b]).sum(axis=1) < _OPPOSITE) & (thickness > 0)
    if not across.any():
        return None
    longest = lengths(position[a] - position[b]).reshape(-1, len(cells)).max(axis=0)
    a, b, thickness, cell = (
        a[across],
        b[across],
        thickness[across],
        np.flatnonzero(across) % len(cells),
    )
    in_tip = _in_a_tip(cloud, mesh, a, b, thickness)
    tips = cells[np.unique(cell[in_tip])]
    if len(tips) and _volume(position, tips) < _MOST_IN_TIPS * _volume(position, mesh.cells):
        a, b, thickness, cell = (array[~in_tip] for array in (a, b, thickness, cell))
    links = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(len(position),) * 2)
    stretch, middle = (
        connected_components(links, directed=False)[1][a],
        (position[a] + position[b]) / 2,
    )
    for label in dict.fromkeys(stretch[np.argsort(thickness)].tolist()):
        own = np.flatnonzero(stretch == label)
        if lengths(np.ptp(middle[own], axis=0)) >= _STRETCH * np.median(longest[cell[own]]):
            return middle[own[thickness[own].argmin()]], float(np.quantile(thickness[own], 0.1))
    return None


def _volume(position: Array, cells: Indices) -> float:
    return float(np.linalg.det(position[cells[:, 1:]] - position[cells[:, :1]]).sum())


def _in_a_tip(cloud: Cloud, mesh: Mesh, a: Indices, b: Indices, thickness: Array) -> np.ndarray:
    """Whether the walls at the nodes a and b run together, into a sharp corner."""
    position, normal = cloud.position, cloud.normal
    lean = np.einsum("fvi,fi->fv", normal[mesh.facets], outward(position[mesh.facets]))
    corners = position[np.flatnonzero(np.bincount(cloud.faces.node) > 1)]
    blunt = KDTree(corners).query_pairs(_BLUNT * cloud.spacing, output_type="ndarray")[:, 0]
    tips = np.concatenate([position[np.unique(mesh.facets[lean < _SHARP])], corners[blunt]])
    if not len(tips):
        return np.zeros(len(a), bool)
    nearest = KDTree(tips).query(position[a], [*range(1, min(len(tips), 4) + 1)])[1]
    heights = [
        np.einsum("nki,ni->nk", tips[nearest] - position[end, None], normal[end]) for end in (a, b)
    ]
    # Seen from both tangent planes, a tip is level or above; between parallel walls it is below.
    total, thickness = heights[0] + heights[1], thickness[:, None]
    return np.asarray(
        ((total > -0.6 * thickness) & (np.abs(heights).max(0) < 3 * thickness)).any(1)
    )
