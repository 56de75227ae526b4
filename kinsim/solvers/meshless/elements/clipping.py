"""The part of the cells in which a test holds, cut out inside them.

A flat cut is exact. Cells that may be cut are first subdivided, which leaves little error where the
cut is curved or has a corner, and finds a part that is smaller than a cell.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from kinsim.case.expression import Formula
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.interpolant import last_inside
from kinsim.numerics.intervals import bounds_of
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.integration import Parts
from kinsim.solvers.meshless.elements.space import Elements
from kinsim.solvers.meshless.formulas import AXES, coordinates
from kinsim.solvers.meshless.geometry.mesh import Mesh

_GRAZE = 0.02  # of the cube around a cell
_MOST_LEVELS = 16
_MOST_PARTS = {1: 1000, 2: 10_000, 3: 100_000}  # on one level, by dimension


def clipped(cells: Elements, where: Formula) -> Iterator[Parts]:
    """First come the cells that count whole, and then pieces of the others."""
    parts = Parts.whole(cells)
    for level in range(_MOST_LEVELS + 1):
        # The midpoints show how far a curved cell reaches.
        middles = parts.corners[:, simplex.edges(cells.k)].mean(axis=1)
        places = cells.places(parts.owner, np.hstack([parts.corners, middles])).T
        box = {axis: (x.min(axis=0), x.max(axis=0)) for axis, x in zip(AXES, places, strict=False)}
        low, high = (np.broadcast_to(bound, len(parts)) for bound in bounds_of(where, box))
        yield parts[np.flatnonzero(low > 0)]
        parts = parts[np.flatnonzero(~(low > 0) & ~(high <= 0))]
        if not len(parts):
            return
        if level == _MOST_LEVELS or len(parts) * 2**cells.k > _MOST_PARTS[cells.k]:
            break
        parts = parts.split()
    yield from _cut(cells, where, parts)


def grazed_across_seams(mesh: Mesh, groups: Sequence[Parts]) -> NDArray[np.bool_]:
    """The cells beyond an interface or crack at which the part ends. Their values are not its own.

    It enters them only by rounding, or where straight cells follow a curve.
    """
    _, place, copies = np.unique(mesh.position, axis=0, return_inverse=True, return_counts=True)
    d, share = mesh.position.shape[1], np.zeros(len(mesh.cells))
    for parts in groups:
        np.add.at(share, parts.owner, parts.share)
    reached = np.isin(place, place[mesh.cells[share > 0.5]]) & (copies[place] > 1)
    grazed = reached[mesh.cells].any(axis=1) & (share <= 0.5)
    corners = mesh.position[mesh.cells[grazed]]
    volume = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / math.factorial(d)
    grazed[grazed] = share[grazed] * volume < _GRAZE * np.ptp(corners, axis=1).max(axis=1) ** d
    return np.asarray(grazed)


def holds_at(cells: Elements, where: Formula, owner: Indices, at: Array) -> NDArray[np.bool_]:
    """At barycentric points, by (owner, point)."""
    places = cells.places(owner, at)
    return where(**coordinates(places.reshape(-1, cells.k))).reshape(places.shape[:2]) > 0


def _cut(cells: Elements, where: Formula, parts: Parts) -> Iterator[Parts]:
    """Halve each part where the test changes on an edge, until it changes on none."""
    edges, owner, share = simplex.edges(cells.k), parts.owner, parts.share
    corners = np.broadcast_to(parts.corners, (len(parts), *parts.corners.shape[1:]))
    side = 2 * holds_at(cells, where, owner, corners) - 1  # and 0 on the cut
    while True:
        crossed = side[:, edges].prod(axis=1) < 0
        mixed = crossed.any(axis=1)
        yield Parts(owner, corners, share)[np.flatnonzero(~mixed & (side > 0).any(axis=1))]
        if not mixed.any():
            return
        owner, corners, share, side = (array[mixed] for array in (owner, corners, share, side))
        rows, ends = np.arange(len(owner)), edges[:, crossed[mixed].argmax(axis=1)]
        inner, outer = np.where(side[rows, ends[0]] > 0, ends, ends[::-1])
        way, cut = _crossing(cells, where, owner, corners[rows, inner], corners[rows, outer])
        owner, corners, side = (np.concatenate([a, a]) for a in (owner, corners, side))
        share = np.concatenate([share * way, share * (1 - way)])
        for half, end in ((rows, outer), (rows + len(rows), inner)):
            corners[half, end], side[half, end] = cut, 0


def _crossing(
    cells: Elements, where: Formula, owner: Indices, inner: Array, outer: Array
) -> tuple[Array, Array]:
    """The share of the way out at which the test stops holding, and the point there."""
    first, middle, last = (
        cells.places(owner, at[:, None])[:, 0].T for at in (inner, (inner + outer) / 2, outer)
    )
    step, bulge = last - first, 4 * middle - 2 * (first + last)

    def holds(way: Array) -> NDArray[np.bool_]:
        return where(**coordinates((first + way * (step + (1 - way) * bulge)).T)) > 0

    way = last_inside(holds, np.zeros(len(owner)), np.ones(len(owner)))
    return way, inner + way[:, None] * (outer - inner)
