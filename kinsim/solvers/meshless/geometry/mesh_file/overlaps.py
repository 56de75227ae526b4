"""Where a mesh lies on itself: parts that were never joined, cracks, and sides bent too far."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.geometry.mesh_file.body import Body, refuse
from kinsim.solvers.meshless.geometry.mesh_file.surface import plane_normals
from kinsim.solvers.meshless.geometry.points import lengths

_TOUCH = 1e-4  # A gap narrower than this share of a cell is closed.


def crack_in(body: Body) -> Array | None:
    """A point at which one part lies against itself. Separate parts that touch are refused."""
    d = body.position.shape[1]
    middle = body.position[body.facets].mean(axis=1)
    step = _TOUCH * body.volume[body.owner, None] ** (1 / d) * plane_normals(body)
    facet, cell = _containing(body, middle + step)
    if (apart := body.part[body.owner[facet]] != body.part[cell]).any():
        refuse(
            middle[facet[apart][:1], None],
            "has parts that touch or overlap without sharing their nodes, so nothing joins them,",
            "merge the duplicate nodes (in Gmsh, with Coherence or BooleanFragments), "
            "or leave a gap",
        )
    return middle[facet[0]] if len(facet) else None


def check_bulges(body: Body) -> None:
    """Refuse a cell whose map, with the boundary's edges bent, is inverted at its centre."""
    if not body.bulge.any():
        return
    count, d = body.position.shape
    ends = np.sort(body.facets[:, np.transpose(np.triu_indices(d, 1))], axis=2)
    keys, first = np.unique(ends @ [count, 1], return_index=True)
    bulge = body.bulge.reshape(-1, d)[first]
    cells = body.cells[np.isin(body.cells, body.facets).sum(axis=1) > 1]
    slopes = body.position[cells]  # of the map, by each barycentric coordinate
    for pair in itertools.combinations(range(d + 1), 2):
        key = np.sort(cells[:, pair]) @ [count, 1]
        at = np.searchsorted(keys, key) % len(keys)
        slopes[:, pair] += (4 / (d + 1) * bulge[at] * (keys[at] == key)[:, None])[:, None]
    if (inverted := np.linalg.det(slopes[:, 1:] - slopes[:, :1]) <= 0).any():
        problem = "has an inverted cell, whose curved side bends through it,"
        refuse(body.position[cells[inverted]], problem, "make the cells shorter along that side")


def _containing(body: Body, points: Array) -> tuple[Indices, Indices]:
    """The pairs of a point and a cell that it lies in."""
    corners, tree = body.position[body.cells], KDTree(points)
    centre = corners.mean(axis=1)
    radius = lengths(corners - centre[:, None]).max(axis=1)
    counts = tree.query_ball_point(centre, radius, return_length=True)
    near = np.flatnonzero(counts)
    cell = np.repeat(near, counts[near])
    lists = tree.query_ball_point(centre[near], radius[near])
    point = np.fromiter(itertools.chain.from_iterable(lists), np.intp)
    inverse = np.linalg.inv(corners[near, 1:] - corners[near, :1])[np.searchsorted(near, cell)]
    weights = np.einsum("pi,pik->pk", points[point] - corners[cell, 0], inverse)
    inside = (weights.min(axis=1) > -1e-9) & (weights.sum(axis=1) < 1 + 1e-9)
    inside &= cell != body.owner[point]
    return point[inside], cell[inside]
