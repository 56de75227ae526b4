"""Refuse a body that its supports leave free to slide or turn."""

import itertools

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.formulas import extent, place


def refuse_rigid_motion(points: Array, held: Array, is_whole: bool = True) -> None:
    """`held` projects on the directions in which each point cannot move, by (point, i, j)."""
    dimension = points.shape[1]
    arm = (points - points.mean(axis=0)) / extent(points)
    modes = [np.broadcast_to(direction, arm.shape) for direction in np.eye(dimension)]
    for i, j in itertools.combinations(range(dimension), 2):
        turn = np.zeros_like(arm)
        turn[:, i], turn[:, j] = -arm[:, j], arm[:, i]
        modes.append(turn)
    resisted = np.einsum("nij,mnj->mni", held, modes).reshape(len(modes), -1)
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
