"""Which `[[boundary]]` entry holds on each smooth piece of boundary at each node."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kinsim.case.expression import Formula
from kinsim.case.functions import ON_ARRAYS, Operation
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.formulas import NORMALS, coordinates, extent, normals_in, place
from kinsim.solvers.meshless.geometry.cloud import Cloud
from kinsim.solvers.meshless.schema import Boundary, MeshlessCase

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


def on_side(name: str, case: MeshlessCase, cloud: Cloud) -> NDArray[np.bool_]:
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


def _uncovered(case: MeshlessCase, cloud: Cloud, free: NDArray[np.bool_]) -> str:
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


def _matches(entry: Boundary, case: MeshlessCase, cloud: Cloud) -> NDArray[np.bool_]:
    faces = cloud.faces
    chosen = np.ones(len(faces.node), bool)
    if entry.on is not None:
        chosen = on_side(entry.on, case, cloud)
    if entry.where is None or not len(chosen):
        return chosen
    nodes = cloud.position[faces.node]
    rounding = min(1e-6 * extent(nodes), 1e-4 * cloud.spacing) + 4 * np.spacing(np.abs(nodes).max())
    on_face = holds(entry.where, faces.probe, rounding, faces.normal)
    # A test such as "x == 0 and y == 0" picks a corner, and none of the faces that meet there.
    corner_only = holds(entry.where, nodes, rounding, faces.normal)
    corner_only &= ~np.isin(faces.node, faces.node[on_face])
    return chosen & (on_face | corner_only)


def holds(
    test: Formula, points: Array, rounding: float, normal: Array | None = None
) -> NDArray[np.bool_]:
    """Two sides count as equal if moving the point by `rounding` could make them so."""
    steps = rounding * np.eye(points.shape[1])
    moves = np.concatenate([0 * steps[:1], steps, -steps])
    moved = {axis: values.T for axis, values in coordinates(points + moves[:, None]).items()}
    turns = _TURN * np.sign(moves)
    for name, values in normals_in(test, normal).items():
        moved[name] = values + turns[:, NORMALS.index(name), None]

    def lenient(name: str) -> Operation:
        def compare(left: Array, right: Array) -> Array:
            gap = np.broadcast_to(left - right, (len(moves), len(points)))
            # The lesser of both ways, since one of them may cross a jump.
            slack = np.fmin(*np.split(np.abs(gap[1:] - gap[0]), 2)).sum(axis=0)
            slack += 4 * np.spacing(np.broadcast_to(np.abs(left), gap.shape)[0])
            return ON_ARRAYS[name](np.where(np.abs(gap[0]) <= slack, 0, gap[0]), 0)

        return compare

    operations = ON_ARRAYS | {name: lenient(name) for name in ("==", "!=", "<", "<=", ">", ">=")}
    truth = test.expression.evaluate({**moved, **test.parameters}, operations)
    return np.abs(np.broadcast_to(truth, (len(moves), len(points)))[0]) > 0
