"""Cells between the nodes of a cloud, and the facets that bound them.

The cells are Delaunay's, less those in holes. They fill the domain if each facet of their surface
lies on one smooth piece of the boundary, no facets branch, and each boundary node is on a facet.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.delaunay import delaunay
from kinsim.numerics.triangulation import is_flat, outside, outward, sides_of, unshared
from kinsim.solvers.meshless.formulas import as_tuple
from kinsim.solvers.meshless.geometry.bulges import bulges
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.mending import mended
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.skin import Skin

# Weights for the nodes on a solid's edges, as shares of the most that hides no neighbour. They keep
# cells from cutting across a re-entrant edge.
_EDGE_WEIGHTS = (0.0, 0.5, 0.95)
_MOST_FLAWS = 2000  # Mending more would take minutes.


@dataclass(frozen=True)
class Mesh:
    position: Array  # by (node, axis), as in the cloud
    cells: Indices  # by (cell, vertex); positively oriented simplices that use every node
    # By (facet, vertex). In 2D the body is left of a → b; in 3D (b − a) × (c − a) points out.
    facets: Indices
    faces: Indices  # by (facet, vertex): the row of `cloud.faces` of the facet's smooth piece
    normal: Array  # by (facet, vertex, axis): that piece's outward normal
    # By (facet, edge, axis): from the edge's straight midpoint to the true boundary. The edges are
    # in the order of itertools.combinations.
    bulge: Array
    # The nodes beside which the cells miss the boundary. `thin_parts.check_resolved` refuses any.
    flaws: Indices = field(default_factory=lambda: np.empty(0, np.intp))


_last: list[tuple[Cloud, bool, Mesh]] = []


def mesh_of(cloud: Cloud, region: Region | None) -> Mesh:
    """The last mesh is kept, and is read-only."""
    if own := cloud.own_cells:
        return Mesh(cloud.position, own.cells, own.facets, own.faces, own.normal, own.bulge)
    for known, had_region, mesh in _last:
        if known is cloud and had_region == (region is not None):
            return mesh
    mesh = _built(Skin(cloud, region))
    for array in vars(mesh).values():
        array.flags.writeable = False
    _last[:] = [(cloud, region is not None, mesh)]
    return mesh


def _built(skin: Skin) -> Mesh:
    cloud = skin.cloud
    cells, facets, rows, fits, flaws, unusable = min(_attempts(skin), key=_Attempt.badness)
    if len(unusable):
        raise _refusal(cloud, unusable[0])
    normal = cloud.faces.normal[rows]
    if skin.region is None and cloud.dimension > 1:  # A file's corner has only one normal.
        out = np.broadcast_to(outward(skin.points[facets])[:, None], normal.shape)
        normal = np.where((normal * out).sum(axis=2, keepdims=True) < 0.8, out, normal)
    bulge = bulges(skin, cells, facets, rows, fits)
    return Mesh(cloud.position, cells, facets, rows, normal, bulge, flaws)


class _Attempt(NamedTuple):
    cells: Indices
    facets: Indices
    rows: Indices
    fits: np.ndarray
    flaws: Indices
    unusable: Indices  # the nodes in no cell, and inner nodes on the surface

    def badness(self) -> tuple[int, int]:
        return len(self.unusable), len(self.flaws)


def _attempts(skin: Skin) -> Iterator[_Attempt]:
    """The cheap ones first, until one has no flaw."""
    dimension, tried = skin.cloud.dimension, []
    ridge = np.flatnonzero(skin.face_count > 1)
    for share in _EDGE_WEIGHTS if dimension == 3 and len(ridge) else _EDGE_WEIGHTS[:1]:
        weights = np.zeros(len(skin.points))
        if share:
            nearest = KDTree(skin.points).query(skin.points[ridge], [2])[0][:, 0]
            weights[ridge] = share * nearest**2
        yield (attempt := _triangulated(skin, weights))
        if not len(attempt.flaws):
            return
        tried.append((attempt, weights))
    for attempt, weights in sorted(tried, key=lambda pair: pair[0].badness()):
        while dimension > 1 and len(attempt.cells) and len(attempt.flaws) <= _MOST_FLAWS:
            repair = mended(skin, attempt.cells, attempt.facets, attempt.flaws, weights)
            if not repair or (better := _judged(skin, *repair)).badness() >= attempt.badness():
                break
            yield (attempt := better)
            if not len(attempt.flaws):
                return


def _triangulated(skin: Skin, weights: Array) -> _Attempt:
    cells, around = delaunay(skin.points, weights)
    rim = np.flatnonzero(np.logical_and.reduce([skin.on_boundary.take(c) for c in cells.T]))
    void = rim[_is_void(skin, cells[rim])]
    sides = sides_of(np.concatenate([around, cells[void]]))[:, ::-1]
    facets = unshared(sides[(sides < len(skin.points)).all(axis=1)])
    return _judged(skin, np.delete(cells, void, 0) if len(void) else cells, facets)


def _is_void(skin: Skin, cells: Indices) -> np.ndarray:
    """For cells of boundary nodes alone."""
    corners, region = skin.points[cells], skin.region
    if region is None:
        return np.asarray(
            is_flat(corners) | outside(corners.mean(1), skin.points, skin.cloud.normal)
        )
    middle = region.to_local(skin.cloud.position[cells]).mean(axis=1)
    return np.asarray(is_flat(corners) | ~region.inside(middle))


def _judged(skin: Skin, cells: Indices, facets: Indices) -> _Attempt:
    rows, fits = skin.match(facets)
    flawed = skin.on_boundary.copy()
    flawed[facets] = False
    flawed[facets[~fits]] = True
    if facets.shape[1] > 1:  # A ridge that is run through twice the same way is a branch.
        ridges = (
            facets * 2**31 + np.roll(facets, 1, axis=1)
            if facets.shape[1] == 3
            else facets[:, 0] * 2**31
        )
        ranked = np.sort(ridges, axis=None)
        flawed[ranked[1:][ranked[1:] == ranked[:-1]] >> 31] = True
    flaws = np.flatnonzero(flawed)
    lost = flaws[~np.isin(flaws, cells)] if len(flaws) else flaws
    return _Attempt(
        cells, facets, rows, fits, flaws, np.append(lost, flaws[~skin.on_boundary[flaws]])
    )


def _refusal(cloud: Cloud, node: int) -> CaseError:
    key, fix = ("file", "add points there") if cloud.from_file else ("count", "raise it")
    place = as_tuple(cloud.position[node])
    if cloud.on_boundary[node]:
        return CaseError(f"cloud.{key}: the part at {place} is too thin to hold a cell; {fix}")
    fix = "give it a normal, or add boundary points beside it" if cloud.from_file else fix
    return CaseError(f"cloud.{key}: the boundary nodes do not enclose the node at {place}; {fix}")
