"""Which of a mesh file's groups are sides: sets of facets on its boundary."""

import numpy as np

from kinsim.numerics.arrays import Indices
from kinsim.solvers.meshless.formulas import place
from kinsim.solvers.meshless.geometry.mesh_file.body import Body, set_numbers
from kinsim.solvers.meshless.geometry.mesh_file.formats import Block, Contents

_MADE_OF = ("points", "lines", "surfaces", "volumes")


def named_sides(contents: Contents, body: Body) -> tuple[dict[str, Indices], dict[str, str]]:
    """The facets of each side, and for each other group why it is none."""
    found = {name: _of_points(points, body) for name, points in contents.point_groups.items()}
    for name, blocks in contents.cell_groups.items():
        facets = _of_cells(blocks, body)
        if name not in found or not isinstance(facets, str):
            found[name] = facets
    return (
        {name: facets for name, facets in found.items() if not isinstance(facets, str)},
        {name: reason for name, reason in found.items() if isinstance(reason, str)},
    )


def _of_cells(blocks: list[Block], body: Body) -> Indices | str:
    d = body.position.shape[1]
    if not blocks:
        return "has no cells (Gmsh's format 2.2 loses them with Mesh.SaveAll)"
    if not (own := [block for block in blocks if block.dimension == d - 1]):
        made_of = _MADE_OF[max(block.dimension for block in blocks)]
        return f"is a group of {made_of}, and a side in {d}D is made of {_MADE_OF[d - 1]}"
    rows = []
    for block in own:
        nodes = np.sort(body.node_of[block.nodes], axis=1)  # Mid-edge nodes, being -1, come first.
        if ((nodes >= 0).sum(axis=1) != d).any():
            return "has cells that are no sides of the body's cells"
        rows.append(nodes[:, -d:])
    numbers = set_numbers(np.concatenate([body.facets, *rows]))
    outer, wanted = np.split(numbers, [len(body.facets)])
    if (inside := ~np.isin(wanted, outer)).any():
        middle = body.position[np.concatenate(rows)[inside.argmax()]].mean(axis=0)
        return f"lies {'' if inside.all() else 'partly '}inside the body, as at {place(middle)}"
    return np.flatnonzero(np.isin(outer, wanted))


def _of_points(points: Indices, body: Body) -> Indices | str:
    """The facets that have all their nodes in the set."""
    nodes = body.node_of[points]
    nodes = nodes[nodes >= 0]
    whole = np.isin(body.facets, nodes).all(axis=1)
    if (has_middle := np.isin(body.middles, points)).any():
        whole &= has_middle.all(axis=1)
    if len(inner := np.setdiff1d(nodes, body.facets)):
        return f"has nodes inside the body, as at {place(body.position[inner[0]])}"
    if len(lone := np.setdiff1d(nodes, body.facets[whole])):
        return f"has points that span no side, as at {place(body.position[lone[0]])}"
    return np.flatnonzero(whole) if whole.any() else "has no node of the body"
