"""Which `[[boundary]]` entry holds on each smooth piece of boundary at each node."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kinsim.case.expression import Formula
from kinsim.case.functions import ON_ARRAYS, Operation
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.formulas import NORMALS, coordinates, extent, normals_in, place
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.schema import Boundary, MeshlessCase

Mask = NDArray[np.bool_]
_TURN = 1e-6  # The rounding of a normal.


@dataclass(frozen=True)
class Patch:
    """The faces that one entry holds on. A corner comes once for each of its faces."""

    key: str
    entry: Boundary
    face: Indices  # rows of the cloud's faces
    node: Indices
    normal: Array
    position: Array


def patches(case: MeshlessCase, cloud: Cloud) -> list[Patch]:
    """One for each entry, in order. A face that no entry matches refuses the case."""
    faces, found = cloud.faces, []
    free = np.ones(len(faces.node), bool)
    for index, entry in enumerate(case.boundary):
        own = free & _matches(entry, case, cloud)
        free &= ~own
        node = faces.node[own]
        rows = np.flatnonzero(own), node, faces.normal[own], cloud.position[node]
        found.append(Patch(f"boundary.{index}", entry, *rows))
    if free.any():
        raise CaseError(_uncovered(case, cloud, free))
    return found


def on_side(name: str, case: MeshlessCase, cloud: Cloud) -> Mask:
    """Which rows of the cloud's faces lie on the shape, or the side of a mesh, of this name."""
    if cloud.own_cells:
        return cloud.own_cells.sides[name]
    return np.isin(cloud.faces.shape, [k for k, s in enumerate(case.shape) if s.name == name])


def unused(found: list[Patch]) -> Iterator[str]:
    for patch in found:
        if not len(patch.node):
            yield (
                f"{patch.key}: holds at no boundary node, so it has no effect; check its `on` and "
                "`where`, and mind that the first match wins"
            )


def _uncovered(case: MeshlessCase, cloud: Cloud, free: Mask) -> str:
    nodes, shape = cloud.faces.node[free], cloud.faces.shape[free]
    middle = len(nodes) // 2
    part = ""
    if shape[middle] >= 0:
        name = case.shape[shape[middle]].name
        part = f" on '{name}'" if name else f" on shape.{shape[middle]}"
    return (
        f"boundary: {len(np.unique(nodes))} boundary nodes have no condition, such as "
        f"{place(cloud.position[nodes[middle]])}{part}; add a [[boundary]] entry for them, "
        "or a last one with neither `on` nor `where`"
    )


def _matches(entry: Boundary, case: MeshlessCase, cloud: Cloud) -> Mask:
    faces = cloud.faces
    chosen = np.ones(len(faces.node), bool)
    if entry.on is not None:
        chosen = on_side(entry.on, case, cloud)
    if entry.where is None or not len(chosen):
        return chosen
    nodes, rounding = cloud.position[faces.node], rounding_of(cloud)
    on_face = holds(entry.where, faces.probe, rounding, faces.normal)
    # A test such as "x == 0 and y == 0" picks a corner, and none of the faces that meet there.
    corner_only = holds(entry.where, nodes, rounding, faces.normal)
    corner_only &= ~np.isin(faces.node, faces.node[on_face])
    return chosen & (on_face | corner_only)


def rounding_of(cloud: Cloud) -> float:
    """How far a boundary node may be from where a test means it to be."""
    nodes = cloud.position[cloud.faces.node]
    return float(
        min(1e-6 * extent(nodes), 1e-4 * cloud.spacing) + 4 * np.spacing(np.abs(nodes).max())
    )


def holds(test: Formula, points: Array, rounding: float, normal: Array | None = None) -> Mask:
    return holds_with(test, points, normal, ties_of(test, points, normal, rounding))


def ties_of(test: Formula, points: Array, normal: Array | None, rounding: float) -> list[Mask]:
    """For each comparison, where moving the point by `rounding` could make its sides equal."""
    steps = rounding * np.eye(points.shape[1])
    moves, ties = np.concatenate([0 * steps[:1], steps, -steps]), []
    moved = {axis: values.T for axis, values in coordinates(points + moves[:, None]).items()}
    turns = _TURN * np.sign(moves)
    for name, values in normals_in(test, normal).items():
        moved[name] = values + turns[:, NORMALS.index(name), None]

    def compare(name: str, left: Array, right: Array) -> Array:
        gap = np.broadcast_to(left - right, (len(moves), len(points)))
        # The lesser of both ways, since one of them may cross a jump.
        slack = np.fmin(*np.split(np.abs(gap[1:] - gap[0]), 2)).sum(axis=0)
        slack += 4 * np.spacing(np.broadcast_to(np.abs(left), gap.shape)[0])
        ties.append(np.abs(gap[0]) <= slack)
        if name in ("<", ">") and 0 in (np.ndim(left), np.ndim(right)):
            bound = float(right if np.ndim(right) == 0 else left)
            is_true = ON_ARRAYS[name](gap[0], 0) > 0
            ties[-1] &= ~(is_true & _is_tolerance(bound, np.abs(gap[0]), slack))
        return ON_ARRAYS[name](np.where(ties[-1], 0, gap[0]), 0)

    _evaluated(test, moved, compare)
    return ties


def _is_tolerance(bound: float, gap: Array, slack: Array) -> Mask:
    """Whether the gap to a bound is meant, as in `x < 1e-9` or `x > 5 - 1e-9`, and no rounding."""
    noise = 4 * np.spacing(abs(bound))
    with np.errstate(all="ignore"):
        digit = 10 ** np.floor(np.log10(1.01 * gap))
        is_round = np.abs(gap - digit * np.round(gap / digit)) <= 1e-4 * gap + noise
    is_nudged = is_round & (abs(bound - float(f"{bound:.5g}")) > noise)
    is_tiny = (abs(bound) <= slack) & (abs(bound) > 2e-9 * slack)
    return np.asarray(is_tiny | (is_nudged & (gap > 10 * noise)))


def holds_with(test: Formula, points: Array, normal: Array | None, ties: list[Mask]) -> Mask:
    """With the sides of each comparison equal at its ties. Points are by (..., axis)."""
    flat, waiting = points.reshape(-1, points.shape[-1]), iter(ties)
    known = coordinates(flat) | normals_in(
        test, None if normal is None else normal.reshape(flat.shape)
    )

    def compare(name: str, left: Array, right: Array) -> Array:
        return ON_ARRAYS[name](np.where(next(waiting), 0, left - right), 0)

    truth = _evaluated(test, {n: v.reshape(points.shape[:-1]) for n, v in known.items()}, compare)
    return np.abs(np.broadcast_to(truth, points.shape[:-1])) > 0


def _evaluated(test: Formula, known: dict[str, Array], compare: Operation) -> Array:
    comparisons = {name: partial(compare, name) for name in ("==", "!=", "<", "<=", ">", ">=")}
    return np.asarray(
        test.expression.evaluate({**known, **test.parameters}, ON_ARRAYS | comparisons)
    )
