"""How evenly a cloud fills its domain."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.geometry.points import lattice
from kinsim.solvers.meshless.geometry.region import Region
from kinsim.solvers.meshless.geometry.schema import Shape
from kinsim.solvers.meshless.stencils.tree import Tree, collect

_CLIMBERS = 256
_CROWD = 16


def quality_of(cloud: Cloud, shapes: Sequence[Shape]) -> dict[str, float]:
    """The separation is half the least distance between two nodes."""
    ordered = KDTree(cloud.position, balanced_tree=False)
    tree = Tree.of(cloud.position.take(ordered.indices, axis=0))
    region = Region(shapes) if shapes else None
    return {
        "fill_distance": _fill_distance(cloud, region, ordered, tree),
        "separation": _least_distance(tree) / 2,
    }


def _fill_distance(cloud: Cloud, region: Region | None, ordered: KDTree, tree: Tree) -> float:
    """The diameter of the largest ball free of nodes and centred in the domain, from below.

    Trials start beside the nodes, and the best climb on in shrinking steps. Stored results depend
    on how SciPy's tree orders the nodes, since a grid's trials tie.
    """
    ways = lattice([np.array([-0.5, 0.5])] * cloud.dimension)
    centres = cloud.position.take(ordered.indices[:: 1 + len(cloud.position) // 200_000], axis=0)
    clearance, step, best = np.zeros(len(centres)), cloud.spacing, 0.0
    for attempt in range(12):
        moves = step * (ways if attempt else ways[:1])
        kept = min(len(centres), _CLIMBERS)
        trials = np.empty((kept + len(centres) * len(moves), cloud.dimension))
        distance = np.empty(len(trials))
        trials[:kept], distance[:kept] = centres[:kept], clearance[:kept]
        _try_moves(tree, centres, clearance, moves, trials[kept:], distance[kept:])
        if region:
            inside = region.inside(region.to_local(np.asfortranarray(trials)))
        else:
            nearest = ordered.query(trials)[1]
            inside = ((trials - cloud.position[nearest]) * cloud.normal[nearest]).sum(axis=1) <= 0
        inside = np.flatnonzero(inside)
        top = inside[np.argsort(-distance[inside])[:_CLIMBERS]]
        centres, clearance = trials.take(top, axis=0), distance[top]
        best, step = clearance.max(initial=best), step * 0.7
    return 2 * float(best)


@kernel(fastmath=False)
def _try_moves(
    tree: Tree, centres: Array, clearance: Array, moves: Array, trials: Array, distance: Array
) -> None:
    """Each centre after each move, and its distance from the nodes; `clearance` is that before."""
    total, dimension, x = len(tree.order), centres.shape[1], tree.x
    squares, which = np.empty(total + 1), np.empty(total + 1, np.intp)
    stack, place, trial = np.empty(64, np.intp), np.zeros(3), np.zeros(3)
    stride, alone = np.sqrt(dimension) * abs(moves[0, 0]), len(moves) == 1
    for k in range(len(centres)):  # One search serves all the moves of a centre.
        for axis in range(dimension):
            place[axis] = centres[k, axis] + (moves[0, axis] if alone else 0.0)
        reach = 1.01 * (clearance[k] + (stride if alone else 2 * stride))
        room = _CROWD if alone else total
        count = collect(tree, place, reach**2, room, stack, squares, which)
        if count > room:  # Where a cloud is fine, the nearest so far narrows the search.
            reach = np.inf
            for found in range(count):
                reach = min(reach, squares[found])
            count = collect(tree, place, 1.01 * reach, total, stack, squares, which)
        for move in range(len(moves)):
            row, least = k * len(moves) + move, np.inf
            for axis in range(dimension):
                trial[axis] = trials[row, axis] = centres[k, axis] + moves[move, axis]
            a, b, c = trial[0], trial[1], trial[2]
            for found in range(count):
                j = np.uintp(which[found])
                least = min(least, (x[0, j] - a) ** 2 + (x[1, j] - b) ** 2 + (x[2, j] - c) ** 2)
            distance[row] = np.sqrt(least)


@kernel(fastmath=False)
def _least_distance(tree: Tree) -> float:
    x, total = tree.x, len(tree.order)
    squares, which = np.empty(total + 1), np.empty(total + 1, np.intp)
    stack, place, least = np.empty(64, np.intp), np.empty(3), np.inf
    for i in range(total):
        a, b, c = x[0, i], x[1, i], x[2, i]
        place[0], place[1], place[2] = a, b, c
        for found in range(collect(tree, place, 1.01 * least, total, stack, squares, which)):
            j = which[found]
            if j != i:
                least = min(least, (x[0, j] - a) ** 2 + (x[1, j] - b) ** 2 + (x[2, j] - c) ** 2)
    return float(np.sqrt(least))
