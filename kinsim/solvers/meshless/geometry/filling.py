"""Cells that fill a cloud's domain: Delaunay's, less those in holes, and mended where need be.

They fill it if each facet of their surface lies on one smooth piece of the boundary, no facets
branch, and each boundary node is on a facet. Their volume is then right too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.delaunay import delaunay
from kinsim.numerics.triangulation import is_flat, outside, sides_of, unshared
from kinsim.solvers.meshless.geometry.mending import mended
from kinsim.solvers.meshless.geometry.skin import Skin

# Weights for the nodes on a solid's edges, as shares of the most that hides no neighbour. They keep
# cells from cutting across a re-entrant edge.
_EDGE_WEIGHTS = (0.0, 0.5, 0.95)
_LAYERS = 6
_LEVEL = 0.5  # The least cosine between the normals at the vertices of a sliver on the surface.


class Filling(NamedTuple):
    cells: Indices
    facets: Indices
    rows: Indices  # of the cloud's faces, by (facet, vertex)
    fits: np.ndarray  # whether each facet lies on the boundary
    flaws: Indices  # the nodes beside which the surface is wrong
    unusable: Indices  # the nodes in no cell, and inner nodes on the surface

    def badness(self) -> tuple[int, int]:
        return len(self.unusable), len(self.flaws)


def filling_of(skin: Skin, most_flaws: int) -> Filling:
    """Cells with more flaws than that are not mended."""
    best = min(_attempts(skin, most_flaws), key=Filling.badness)
    return _shaved(skin, best) if skin.cloud.dimension == 3 else best


def _attempts(skin: Skin, most_flaws: int) -> Iterator[Filling]:
    """The cheap ones first, until one has no flaw."""
    dimension, tried = skin.cloud.dimension, []
    ridge = np.flatnonzero(skin.face_count > 1)
    for share in _EDGE_WEIGHTS if dimension == 3 and len(ridge) else _EDGE_WEIGHTS[:1]:
        weights = np.zeros(len(skin.points))
        if share:
            nearest = KDTree(skin.points).query(skin.points[ridge], [2])[0][:, 0]
            weights[ridge] = share * nearest**2
        yield (attempt := _peeled(skin, _triangulated(skin, weights)))
        if not len(attempt.flaws):
            return
        tried.append((attempt, weights))
    for attempt, weights in sorted(tried, key=lambda pair: pair[0].badness()):
        while dimension > 1 and len(attempt.cells) and len(attempt.flaws) <= most_flaws:
            repair = mended(skin, attempt.cells, attempt.facets, attempt.flaws, weights)
            if not repair or (better := _judged(skin, *repair)).badness() >= attempt.badness():
                break
            yield (attempt := better)
            if not len(attempt.flaws):
                return


def _triangulated(skin: Skin, weights: Array) -> Filling:
    cells, around = delaunay(skin.points, weights)
    rim = _of_boundary_nodes(skin, cells)
    void = rim[_is_void(skin, cells[rim])]
    sides = sides_of(np.concatenate([around, cells[void]]))[:, ::-1]
    facets = unshared(sides[(sides < len(skin.points)).all(axis=1)])
    return _judged(skin, np.delete(cells, void, 0) if len(void) else cells, facets)


def _peeled(skin: Skin, filling: Filling) -> Filling:
    """Without the cells in a crease that passed for the body's, if that helps."""
    best = filling
    for _ in range(_LAYERS):
        if not len(gone := _cells_under(skin, filling, ~filling.fits)[0]):
            break
        filling = _without(skin, filling, gone)
        best = min(best, filling, key=Filling.badness)
    return best


def _shaved(skin: Skin, filling: Filling) -> Filling:
    """Without the slivers that lie flat on a curved surface, which curving would turn over."""
    for _ in range(_LAYERS):
        normal = skin.cloud.faces.normal[filling.rows]
        cells, facets = _cells_under(skin, filling, (normal != normal[:, :1]).any(axis=(1, 2)))
        normal = skin.cloud.normal[filling.cells[cells]]
        is_level = np.einsum("cai,cbi->cab", normal, normal).min(axis=(1, 2)) > _LEVEL
        gone = cells[(facets == 2) & is_level]
        # Two that share a hidden side might take a node's last cell, so one waits.
        hidden = _keys(sides_of(filling.cells[gone]))
        is_first = np.isin(np.arange(len(hidden)), np.unique(hidden, return_index=True)[1])
        if not len(gone := gone[is_first.reshape(-1, 4).all(axis=1)]):
            break
        if (thinner := _without(skin, filling, gone)).badness() > filling.badness():
            break
        filling = thinner
    return filling


def _cells_under(skin: Skin, filling: Filling, chosen: np.ndarray) -> tuple[Indices, Indices]:
    """The cells of boundary nodes alone that have some of the chosen facets, and how many."""
    cells = filling.cells if chosen.any() else filling.cells[:0]
    rim = _of_boundary_nodes(skin, cells)
    bare = np.isin(_keys(sides_of(cells[rim])), _keys(filling.facets[chosen]))
    count = bare.reshape(-1, cells.shape[1]).sum(axis=1)
    return rim[count > 0], count[count > 0]


def _of_boundary_nodes(skin: Skin, cells: Indices) -> Indices:
    return np.flatnonzero(np.logical_and.reduce([skin.on_boundary.take(c) for c in cells.T]))


def _keys(sides: Indices) -> np.ndarray:
    return np.sort(sides) @ 2 ** (21 * np.arange(sides.shape[1]))


def _without(skin: Skin, filling: Filling, gone: Indices) -> Filling:
    facets = unshared(np.concatenate([filling.facets, sides_of(filling.cells[gone])[:, ::-1]]))
    return _judged(skin, np.delete(filling.cells, gone, 0), facets)


def _is_void(skin: Skin, cells: Indices) -> np.ndarray:
    """For cells of boundary nodes alone."""
    corners, region = skin.points[cells], skin.region
    if region is None:
        return np.asarray(
            is_flat(corners) | outside(corners.mean(1), skin.points, skin.cloud.normal)
        )
    middle = region.to_local(skin.cloud.position[cells]).mean(axis=1)
    return np.asarray(is_flat(corners) | ~region.inside(middle))


def _judged(skin: Skin, cells: Indices, facets: Indices) -> Filling:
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
    lost = np.bincount(cells.ravel(), minlength=len(flawed)) == 0
    unusable = np.flatnonzero(lost | (flawed & ~skin.on_boundary))
    return Filling(cells, facets, rows, fits, np.flatnonzero(flawed | lost), unusable)
