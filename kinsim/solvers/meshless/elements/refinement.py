"""Refine a mesh, everywhere or toward some places, by halving long edges first (Rivara's method).

New nodes follow the old ones, and those on the boundary lie on the old curved facets.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.space import edge_keys
from kinsim.solvers.meshless.geometry.mesh import Mesh

_GROWTH = 0.3  # of the wanted spacing with the distance from a place
_maximum = partial(reduce, np.maximum)  # of a few long rows, where `max` is slow


def subdivided(mesh: Mesh, times: int) -> Mesh:
    """With every edge halved so many times."""
    for _ in range(times):
        every = np.unique(edge_keys(mesh.cells, len(mesh.position)))
        mesh = _divided(mesh, every, _fractions(mesh, every))
    return mesh


def refined(mesh: Mesh, places: Array, spacings: Array, most_nodes: int) -> Mesh:
    """Until the cells have these spacings at these places, or the nodes run out."""
    if not len(places):
        return mesh
    d, octave = places.shape[1], np.floor(2 * np.log2(spacings / spacings.min()))
    groups = [(KDTree(places[octave == k]), spacings[octave == k]) for k in np.unique(octave)]
    anywhere = KDTree(places)
    fresh = 0  # the first node of the last round: only its cells can still be too large
    while True:
        cells = mesh.cells[_maximum(mesh.cells.T) >= fresh]
        cells = cells[_may_feel(mesh.position, cells, anywhere)]
        keys, length = _longest_edges(mesh.position, cells)
        centres, spacing = mesh.position[cells].mean(axis=1), length / d**0.5
        wanted = np.full(len(cells), np.inf)
        for tree, own in groups:
            reach = spacing.max(initial=0) * (1 + 1 / _GROWTH)
            distance, nearest = tree.query(centres, distance_upper_bound=reach)
            away = _GROWTH * np.maximum(distance - spacing / 2, 0)
            wanted = np.minimum(wanted, np.append(own, np.inf)[nearest] + away)
        marked = _closed(mesh, np.unique(keys[spacing > 1.0137 * wanted]))
        if not len(marked) or len(mesh.position) + len(marked) > most_nodes:
            return mesh
        fresh, mesh = len(mesh.position), _divided(mesh, marked, _fractions(mesh, marked))


def _may_feel(position: Array, cells: Indices, places: KDTree) -> Indices:
    """The cells that are not surely too far from the places for those to set their size."""
    first, d = cells[:, 0], position.shape[1]
    squares = [sum((x[other] - x[first]) ** 2 for x in position.T) for other in cells.T[1:]]
    # The centre is within this radius of the first corner, and no edge is over twice as long.
    reach = np.sqrt(_maximum(squares)) * (1 + 2 / d**0.5 * (0.5 + 1 / _GROWTH))
    nodes, distance = np.flatnonzero(np.bincount(first)), np.empty(len(position))
    distance[nodes] = places.query(position[nodes], distance_upper_bound=reach.max(initial=0))[0]
    return np.flatnonzero(distance[first] < reach)


def spacing_at(mesh: Mesh, places: Array) -> Array:
    return np.asarray(
        KDTree(mesh.position, balanced_tree=False).query(places, [places.shape[1] + 1])[0][:, 0]
    )


def cut(mesh: Mesh, pairs: Indices, fractions: Array, nearest: float = 0.05) -> Mesh:
    """With a node so far along each edge, unless that is within `nearest` of an end."""
    keys, first = np.unique(edge_keys(pairs, len(mesh.position)), return_index=True)
    fractions = np.where(pairs[:, 0] < pairs[:, 1], fractions, 1 - fractions)[first]
    clear = np.abs(fractions - 0.5) < 0.5 - nearest
    return _divided(mesh, keys[clear], fractions[clear]) if clear.any() else mesh


def _fractions(mesh: Mesh, marked: Indices) -> Array:
    """A half, unless that is beside another node, as where the diagonals of a flat cell cross."""
    count = len(mesh.position)
    middles = mesh.position[np.array(np.divmod(marked, count))].mean(axis=0)
    near = mesh.position[np.unique(mesh.cells[_touching(mesh.cells, marked, count)])]
    gap = KDTree(np.concatenate([near, middles])).query(middles, [2])[0][:, 0]
    return np.where(gap < 0.15 * _lengths(mesh.position, marked), 0.3, 0.5)


def _lengths(position: Array, keys: Indices) -> Array:
    """In single precision, so that equal edges tie, whatever their rounding."""
    first, second = np.divmod(keys, len(position))
    unit = np.abs(position[0] - position[1]).max()
    offsets = (position[first] - position[second]) / unit
    return unit * np.linalg.norm(offsets, axis=-1).astype(np.float32).astype(float)


def _longest_edges(position: Array, cells: Indices) -> tuple[Indices, Array]:
    keys = edge_keys(cells, len(position))
    lengths = _lengths(position, keys)
    longest = lengths.max(axis=1, keepdims=True)
    return np.where(lengths == longest, keys, -1).max(axis=1), longest[:, 0]


def _closed(mesh: Mesh, marked: Indices) -> Indices:
    """A cell that has a marked edge must halve its longest too, or it would grow thin."""
    count, added = len(mesh.position), marked
    while len(added):
        cells = mesh.cells[_touching(mesh.cells, added, count)]
        cells = cells[np.isin(edge_keys(cells, count), added).any(axis=1)]
        added = np.setdiff1d(_longest_edges(mesh.position, cells)[0], marked)
        marked = np.union1d(marked, added)
    return marked


def _touching(simplices: Indices, keys: Indices, count: int) -> Indices:
    ends = np.zeros(count, np.int8)
    ends[keys // count] = ends[keys % count] = 1
    return np.flatnonzero(sum(ends[column] for column in simplices.T) > 1)


def _divided(mesh: Mesh, marked: Indices, fractions: Array) -> Mesh:
    """The `fractions` count from each edge's lower node."""
    count, d = mesh.position.shape
    order = np.argsort(_lengths(mesh.position, marked), kind="stable")
    (low, high), fractions = np.divmod(marked[order], count), fractions[order, None]
    added = mesh.position[low] + fractions * (mesh.position[high] - mesh.position[low])
    position = np.concatenate([mesh.position, added])
    cuts = low * len(position) + high, fractions, len(position)
    cells = np.concatenate([done for done, *_ in _halves(mesh.cells, *cuts)])
    parts = zip(*_halves(mesh.facets, *cuts), strict=True)
    facets, parent, corners = (np.concatenate(column) for column in parts)
    first, second = simplex.edges(d - 1)
    moves = 4 * corners[..., first] * corners[..., second] @ mesh.bulge[parent]
    position[facets] = position[facets] + moves
    steps = corners[:, first] - corners[:, second]
    bulge = -steps[..., first] * steps[..., second] @ mesh.bulge[parent]
    normal = corners @ mesh.normal[parent]
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    changes = {"faces": mesh.faces[parent], "normal": normal, "bulge": bulge}
    return replace(mesh, position=position, cells=cells, facets=facets, **changes)


def _halves(
    simplices: Indices, keys: Indices, fractions: Array, count: int
) -> Iterator[tuple[np.ndarray, ...]]:
    """Finished simplices, with their parents and their corners in those.

    The last nodes lie on the edges `keys`. Every simplex halves its later edges first, so
    neighbours cut the face between them alike.
    """
    k, order = simplices.shape[1] - 1, np.argsort(keys)
    parent = np.arange(len(simplices))
    corners = np.broadcast_to(np.eye(k + 1), (len(parent), k + 1, k + 1))
    while len(simplices):
        near = _touching(simplices, keys, count)
        own = edge_keys(simplices[near], count)
        rank = order[np.searchsorted(keys, own, sorter=order) % len(keys)]
        rank = np.where(keys[rank] == own, rank, -1)
        is_cut = rank.max(axis=1, initial=-1) >= 0
        near, rank, done = near[is_cut], rank[is_cut], np.ones(len(parent), bool)
        done[near] = False
        yield simplices[done], parent[done], corners[done]
        if not len(near):
            return
        rows, ends = np.arange(len(near)), simplex.edges(k)[:, rank.argmax(axis=1)]
        ends = np.where(simplices[near, ends[0]] < simplices[near, ends[1]], ends, ends[::-1])
        low, high = corners[near, ends]
        middle = low + fractions[rank.max(axis=1)] * (high - low)
        simplices, parent, corners = (a[np.tile(near, 2)] for a in (simplices, parent, corners))
        for half, end in zip((rows, rows + len(near)), ends, strict=True):
            simplices[half, end] = count - len(keys) + rank.max(axis=1)
            corners[half, end] = middle
