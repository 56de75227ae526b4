"""One move of the inner nodes against their defect:  v ← inertia v − gain ∇*1."""

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array

LONGEST_MOVE, MARGIN = 0.2, 0.05  # in spacings


def stable_gain(spacing: float, support: float) -> float:
    """The longest explicit step against the R1 or the Adami defect. For SPH it is twice this."""
    return 0.2 * spacing**2 * min(support / 2.5, 1) ** 4


@kernel
def accelerate(
    velocity: Array, defect: Array, inner: np.ndarray, inertia: float, gain: float, most: float
) -> None:
    for i in range(len(velocity)):
        vx = inertia * velocity[i, 0] - gain * defect[i, 0]
        vy = inertia * velocity[i, 1] - gain * defect[i, 1]
        factor = inner[i] * most / max(np.sqrt(vx * vx + vy * vy), most)
        velocity[i, 0], velocity[i, 1] = factor * vx, factor * vy
