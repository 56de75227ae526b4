"""The simplices of a mesh file, checked and oriented, and the facets that bound them."""

import itertools
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.triangulation import SIDES, sides_of
from kinsim.solvers.meshless.formulas import place
from kinsim.solvers.meshless.geometry.mesh_file.formats import Contents
from kinsim.solvers.meshless.geometry.points import lengths

_KINDS = {1: ("line", "line3"), 2: ("triangle", "triangle6"), 3: ("tetra", "tetra10")}
# Which node of a quadratic cell lies between two of its vertices, counted from the first such node.
_BETWEEN = np.array([[0, 0, 2, 3], [0, 0, 1, 4], [2, 1, 0, 5], [3, 4, 5, 0]])
_FLAT = 1e-12  # A cell's volume, over that of the cube on its longest edge.
_SAVE_THE_BODY = "Gmsh saves only physical groups if there are any, so give the body one too"


@dataclass(frozen=True)
class Body:
    position: Array  # of the cells' vertices, in the order of the file
    node_of: Indices  # for each point of the file, its node or -1
    cells: Indices
    volume: Array  # by cell
    part: Indices  # by cell: which of the separate bodies it is in
    facets: Indices
    owner: Indices  # by facet: its cell
    middles: Indices  # by (facet, edge): the file's point on it. Linear cells have no columns.
    bulge: Array


def body_of(contents: Contents) -> Body:
    nodes, d = _main_cells(contents)
    points = _in_own_space(contents.points, np.unique(nodes), d)
    if d == 1:  # Formats disagree on where the middle node of a line comes.
        nodes = np.take_along_axis(nodes, points[nodes, 0].argsort(axis=1), 1)[:, [0, -1]]
    # Gmsh's format 2.2 repeats a cell for each group that it is in.
    nodes = nodes[np.sort(np.unique(set_numbers(nodes[:, : d + 1]), return_index=True)[1])]
    used, node_of = np.unique(nodes[:, : d + 1]), np.full(len(points), -1)
    node_of[used] = np.arange(len(used))
    position, cells = points[used], node_of[nodes[:, : d + 1]]
    volume = _signed_volumes(position[cells])
    order = np.where(volume[:, None] < 0, [1, 0, 2, 3][: d + 1], np.arange(d + 1))
    cells = np.take_along_axis(cells, order, 1)
    outer, part = _outer_sides(position, cells, volume)
    owner, local = outer // (d + 1), np.array(SIDES[d])[outer % (d + 1)]
    facets = cells[owner[:, None], local]
    a, b = np.triu_indices(d, 1)
    middles, bulge = facets[:, :0], np.zeros((len(facets), len(a), d))
    if nodes.shape[1] > d + 1:
        as_filed = order[owner[:, None], local]
        middles = nodes[owner[:, None], d + 1 + _BETWEEN[as_filed[:, a], as_filed[:, b]]]
        bulge = _bulge(position[facets[:, a]], position[facets[:, b]], points[middles])
    return Body(position, node_of, cells, np.abs(volume), part, facets, owner, middles, bulge)


def set_numbers(rows: Indices) -> Indices:
    """A number for each row, the same for rows with the same members."""
    rows = np.sort(rows, axis=1)
    order, numbers = np.lexsort(rows.T), np.zeros(len(rows), np.intp)
    numbers[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return numbers


def joined(count: int, a: Indices, b: Indices) -> Indices:
    """A label for each of `count` things, the same for those that the pairs (a, b) link."""
    links = coo_array((np.ones(a.size, bool), (a.ravel(), b.ravel())), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.intp)


def refuse(corners: Array, problem: str, fix: str) -> NoReturn:
    """`corners` is by (culprit, vertex, axis)."""
    more = f", and at {len(corners) - 1} more places" if len(corners) > 1 else ""
    raise CaseError(f"{problem} at {place(corners[0].mean(axis=0))}{more}; {fix}")


def _main_cells(contents: Contents) -> tuple[Indices, int]:
    """The nodes of the cells of the highest dimension, and that dimension."""
    d = max((block.dimension for block in contents.blocks), default=0)
    if not d:
        raise CaseError("holds no lines, triangles or tetrahedra; mesh the body before saving it")
    blocks = [block for block in contents.blocks if block.dimension == d]
    kinds = sorted({block.kind for block in blocks})
    if len(kinds) == 1 and kinds[0] in _KINDS[d]:
        return np.concatenate([block.nodes for block in blocks]), d
    odd = next((block for block in blocks if block.kind not in _KINDS[d]), blocks[-1])
    if odd.kind.startswith(_KINDS[d][0]):
        fix = "give all cells the order 1, or all the order 2 (in Gmsh, Mesh.ElementOrder)"
    else:
        fix = (
            f"mesh it with {'triangles' if d == 2 else 'tetrahedra'} alone: in Gmsh, remove "
            "Recombine, and leave Mesh.RecombineAll and Mesh.SubdivisionAlgorithm at 0"
        )
    mixed = f"mixes cells ({', '.join(kinds)}), with" if len(kinds) > 1 else "has"
    what = "a" if odd.kind in _KINDS[d] else "an unsupported"
    refuse(contents.points[odd.nodes[:1]], f"{mixed} {what} cell of type {odd.kind}", fix)


def _in_own_space(points: Array, used: Indices, d: int) -> Array:
    """Without the last coordinates, which must be constant."""
    if not (np.abs(points[used]) < 1e100).all():
        bad = used[~(np.abs(points[used]) < 1e100).all(axis=1)][0]
        raise CaseError(f"has a node at {place(points[bad])}; give it finite coordinates")
    spread = np.ptp(points[used], axis=0)
    if len(spread) < d:
        raise CaseError(f"has cells in {d}D but only {len(spread)} coordinates; export it again")
    if (spread[d:] > 1e-7 * spread.max()).any():
        axis = d + spread[d:].argmax()
        what = ("lines that do not lie along x", "a surface in 3D, with no tetrahedra")[d - 1]
        fix = ("mesh the area inside (gmsh -2)", "mesh the volume (gmsh -3)")[d - 1]
        raise CaseError(
            f"holds {what}: {'xyz'[axis]} runs from {points[used, axis].min():.6g} to "
            f"{points[used, axis].max():.6g}; keep {'xyz'[axis]} constant, or {fix}. "
            + _SAVE_THE_BODY
        )
    return np.ascontiguousarray(points[:, :d])


def _signed_volumes(corners: Array) -> Array:
    d = corners.shape[2]
    edges = itertools.combinations(range(d + 1), 2)
    longest = np.max([lengths(corners[:, a] - corners[:, b]) for a, b in edges], axis=0)
    box = np.linalg.det(corners[:, 1:] - corners[:, :1])
    if (flat := np.abs(box) <= _FLAT * longest**d).any():
        refuse(corners[flat], "has a degenerate cell, of no volume,", "mesh it again")
    return np.asarray(box / (1, 2, 6)[d - 1])


def _outer_sides(position: Array, cells: Indices, volume: Array) -> tuple[Indices, Indices]:
    """The sides that no second cell has, as indices into (cell, vertex), and each cell's part."""
    d = position.shape[1]
    sides = sides_of(cells)
    numbers = set_numbers(sides)
    shared = np.bincount(numbers)[numbers]
    if (shared > 2).any():
        problem = "is not manifold: more than two cells share a side"
        refuse(position[sides[shared > 2][:1]], problem, "remove the cells that overlap")
    inner = np.flatnonzero(shared == 2)
    pairs = inner[np.argsort(numbers[inner], kind="stable")].reshape(-1, 2)
    # Two positive cells on opposite sides of a facet list its vertices in opposite senses.
    swaps = sum(sides[:, a] > sides[:, b] for a, b in itertools.combinations(range(d), 2))
    sense = (swaps if d > 1 else np.arange(len(sides))) % 2
    neighbours = pairs // (d + 1)
    if len(folded := neighbours[np.equal(*np.asarray(sense)[pairs].T)]):
        is_rare = (volume < 0) == (2 * (volume < 0).sum() < len(volume))
        inverted = np.unique(np.where(is_rare[folded[:, 0]], *folded.T))
        problem = "has an inverted cell, folded over its neighbour,"
        refuse(position[cells[inverted]], problem, "move its nodes back, or mesh it again")
    return np.flatnonzero(shared == 1), joined(len(cells), *neighbours.T)


def _bulge(start: Array, end: Array, middle: Array) -> Array:
    """Across the edge only: a node that is shifted along a straight edge does not bend it."""
    edge, offset = end - start, middle - (start + end) / 2
    length = lengths(edge)[..., None]
    offset -= (offset * edge).sum(axis=2, keepdims=True) * edge / length**2
    return np.where(lengths(offset)[..., None] > 1e-7 * length, offset, 0.0)
