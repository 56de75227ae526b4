"""Supports, and the refusal of a body that they leave free to slide or turn."""

import itertools

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.equations.boundary import Patch
from kinsim.solvers.meshless.equations.material import Material
from kinsim.solvers.meshless.formulas import extent, place
from kinsim.solvers.meshless.geometry.cloud import Cloud


def held_directions(cloud: Cloud, patches: list[Patch]) -> Array:
    """The projector on the directions in which each node's displacement is given."""
    held = np.zeros((*cloud.position.shape, cloud.dimension))
    for patch in patches:
        np.add.at(held, patch.node, Material.held(patch.entry, patch.normal))
    some = held.any(axis=(1, 2))
    strength, directions = np.linalg.eigh(held[some])
    held[some] = np.einsum("nik,nk,njk->nij", directions, strength > 1e-6, directions)
    return held


def rigid_motions(arm: Array) -> Array:
    """The slides, then the turns about the origin, by (motion, point, component)."""
    axes = np.eye(arm.shape[1])
    turns = (arm @ (np.outer(a, b) - np.outer(b, a)) for a, b in itertools.combinations(axes, 2))
    return np.array(np.broadcast_arrays(*axes, *turns))


def refuse_rigid_motion(points: Array, held: Array, is_whole: bool = True) -> None:
    """`held` projects on the directions in which each point cannot move, by (point, i, j)."""
    dimension = points.shape[1]
    modes = rigid_motions((points - points.mean(axis=0)) / extent(points))
    some = np.unique(np.flatnonzero(held) // dimension**2)
    resisted = np.einsum("nij,mnj->mni", held[some], modes[:, some]).reshape(len(modes), -1)
    stiffness = resisted @ resisted.T
    limit = 1e-12 * np.trace(stiffness)
    sliding, directions = np.linalg.eigh(stiffness[:dimension, :dimension])
    if not held.any():
        motion = "translation and rotation"
    elif sliding[0] <= limit:
        direction = directions[:, 0] * np.sign(max(directions[:, 0], key=abs))
        motion = f"translation along ({', '.join(f'{c:g}' for c in direction.round(3) + 0)})"
    elif np.linalg.eigvalsh(stiffness)[0] <= limit:
        motion = "rotation"
    else:
        return
    body = "the body" if is_whole else f"the part that includes {place(points[0])}"
    raise CaseError(
        f"boundary: {body} has a free rigid motion, {motion}; hold it with a displacement or "
        "symmetry condition on more of its boundary"
    )
