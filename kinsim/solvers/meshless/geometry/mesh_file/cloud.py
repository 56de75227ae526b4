"""From the contents of a mesh file to a cloud that has its own cells."""

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.formulas import place
from kinsim.solvers.meshless.geometry.cloud import Cloud, OwnCells
from kinsim.solvers.meshless.geometry.mesh_file.body import Body, body_of
from kinsim.solvers.meshless.geometry.mesh_file.formats import Contents
from kinsim.solvers.meshless.geometry.mesh_file.overlaps import check_bulges, crack_in
from kinsim.solvers.meshless.geometry.mesh_file.sides import named_sides
from kinsim.solvers.meshless.geometry.mesh_file.surface import surface_of


def cloud_of(contents: Contents) -> Cloud:
    body = body_of(contents)
    check_bulges(body)
    crack = crack_in(body)
    facets_of, other_groups = named_sides(contents, body)
    label = np.zeros(len(body.facets), np.intp)  # the same for facets that are in the same sides
    for facets in facets_of.values():
        label[facets] = label.max() + 1 + np.unique(label[facets], return_inverse=True)[1]
    faces, rows, normal = surface_of(body, label)
    every_row = np.arange(len(faces.node))
    sides = {name: np.isin(every_row, rows[facets]) for name, facets in facets_of.items()}
    own = OwnCells(
        body.cells, body.facets, rows, faces.normal[rows], body.bulge, sides, other_groups, crack
    )
    doubts = []
    if crack is not None:
        doubts.append(
            f"cloud.file: the cells on the two sides of {place(crack)} do not share their nodes, "
            "so the body has a crack there; if it should have none, merge the duplicate nodes"
        )
    spacing, grading = _spacing(body)
    return Cloud(body.position, normal, faces, spacing, tuple(doubts), own, grading)


def _spacing(body: Body) -> tuple[float, Array]:
    """The mean spacing, and each node's own relative to it, from the volumes of its cells."""
    count, d = body.position.shape
    shares = count - len(np.unique(body.facets)) / 2  # A boundary node has about half a share.
    node = body.cells.ravel()
    volume = np.bincount(node, np.repeat(body.volume, d + 1)) / np.bincount(node)
    return float(body.volume.sum() / shares) ** (1 / d), (volume / body.volume.mean()) ** (1 / d)
