"""New cells where Delaunay's cut through the boundary, as in a narrow notch or a slit.

The faulty cells go, and the gap is filled side by side. Each open side takes the node with the
smallest sphere among those that it sees through the body, until all lie on the boundary.
"""

import itertools
import math

import numpy as np

from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.delaunay import sheared
from kinsim.numerics.triangulation import is_flat, outward, sides_of, unshared
from kinsim.solvers.meshless.geometry.points import lengths
from kinsim.solvers.meshless.geometry.skin import Skin

_CANDIDATES = 48


def mended(
    skin: Skin, cells: Indices, facets: Indices, flaws: Indices, weights: Array
) -> tuple[Indices, Indices] | None:
    """The cells and their facets, or None if the gap does not close."""
    marked = np.zeros(len(skin.points), bool)
    marked[flaws] = True
    marked[cells[marked[cells].any(axis=1)]] = True
    near = np.flatnonzero(marked[cells].any(axis=1))
    start, end = np.array(list(itertools.permutations(range(cells.shape[1]), 2))).T
    start, end = cells[near][:, start].ravel(), cells[near][:, end].ravel()
    outside = skin.leads_outside(start, end) | skin.crosses_a_gap(start, end)
    is_faulty = np.asarray(marked[cells[near]].all(axis=1))
    is_faulty[np.flatnonzero(outside) // math.perm(cells.shape[1], 2)] = True
    gone = near[is_faulty]
    marked[cells[gone]] = True
    front = unshared(np.concatenate([facets, sides_of(cells[gone])[:, ::-1]]))
    fits = skin.match(front, surely=True)[1] | (skin.match(front)[1] & ~marked[front].all(axis=1))
    closed = {frozenset(side): side for side in front[fits].tolist()}
    waiting = {frozenset(side): side for side in front[~fits].tolist()}
    nodes, places, new = np.flatnonzero(marked), sheared(skin.points), list[list[int]]()
    while waiting:
        side = waiting[next(iter(waiting))]
        apex = _apex(skin, places, weights, np.array(side), nodes)
        if apex is None:
            closed[frozenset(side)] = waiting.pop(frozenset(side))
            continue
        if len(new) > 2 * len(gone) + 8 * len(flaws):
            return None
        new.append([apex, *side[1::-1], *side[2:]])
        sides = sides_of(np.array(new[-1:]))
        for side, fit in zip(sides.tolist(), skin.match(sides, surely=True)[1], strict=True):
            key = frozenset(side)
            if twin := waiting.pop(key, None) or closed.pop(key, None):
                if _parity(twin) == _parity(side):  # The two cells overlap.
                    return None
            else:
                (closed if fit else waiting)[key] = side
    if not closed:
        return None
    added = np.array(new, cells.dtype).reshape(-1, cells.shape[1])
    return np.concatenate([np.delete(cells, gone, 0), added]), np.array(list(closed.values()))


def _parity(side: list[int]) -> int:
    return sum(a > b for a, b in itertools.combinations(side, 2)) % 2


def _apex(skin: Skin, places: Array, weights: Array, side: Indices, nodes: Indices) -> int | None:
    corners = places[side]
    edges, offsets = corners[1:] - corners[0], places[nodes] - corners[0]
    height = offsets @ outward(corners[None])[0]
    ahead = height > 1e-7 * lengths(offsets)
    nodes, offsets, height = nodes[ahead], offsets[ahead], height[ahead]
    lift = (edges**2).sum(axis=1) - weights[side[1:]] + weights[side[0]]
    centre = np.linalg.lstsq(edges, lift)[0]  # twice that of the side's own sphere
    power = (offsets * (offsets - centre)).sum(axis=1) - weights[nodes] + weights[side[0]]
    nodes = nodes[np.argsort(power / height)[:_CANDIDATES]]
    ends, starts = np.repeat(nodes, len(side)), np.tile(side, len(nodes))
    hidden = skin.leads_outside(np.append(starts, ends), np.append(ends, starts))
    hidden = hidden.reshape(2, -1).any(axis=0) | skin.crosses_a_gap(starts, ends)
    hidden = hidden.reshape(-1, len(side)).any(axis=1)
    cells = np.column_stack([starts.reshape(-1, len(side)), nodes])
    seen = nodes[~hidden & ~is_flat(skin.points[cells])]
    return int(seen[0]) if len(seen) else None
