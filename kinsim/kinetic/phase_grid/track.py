"""What a kernel needs to take many steps of a `Distribution`, and the sums of each step.

After a sweep has emptied the caches, NumPy is far slower than these short kernels.
"""

import math
from typing import NamedTuple

import numpy as np

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.kinetic.phase_grid.rows import GHOSTS
from kinsim.kinetic.phase_grid.sweeps import compiled_sweep
from kinsim.numerics.arrays import Array

NO_SHIFT = np.empty(0)
OWED, _EDGE_SHARE = range(2)


class Track(NamedTuple):
    """f is in `even` after an even number of sweeps. `drifts` are by stage and row."""

    even: Array
    odd: Array
    sums: Array
    density: Array
    drifts: Array
    numbers: Array  # `Distribution`'s owed time and edge share
    dv: float
    walls: bool  # Always false, but for a constant numba would compile the sweep again.
    ceiling: float | None


@inner_kernel(owns_arrays=True, fastmath=False)
def take_stage(track: Track, sweeps: int, stage: int, kick: float, acceleration: Array) -> bool:
    """Kick for this time and the one owed, and fly. Gives whether the acceleration was finite."""
    f, out = (track.odd, track.even) if sweeps % 2 else (track.even, track.odd)
    numbers, drifts = track.numbers, track.drifts[stage]
    felt, scale = acceleration[: len(acceleration) * (kick != 0)], (numbers[OWED] + kick) / track.dv
    sums = compiled_sweep(f, out, felt, scale, drifts, track.walls, None, track.ceiling)
    for power in range(3):
        for i in range(len(acceleration)):
            track.sums[power, i] = sums[power, i]
    edge, total, finite = survey(out, sums, track.dv, acceleration, track.density)
    if edge / total > numbers[_EDGE_SHARE]:
        numbers[_EDGE_SHARE] = edge / total
    return finite


# In order, so that it gives the same bits alone and within another kernel.
@kernel(fastmath=False)
def kicked_sums(sums: Array, acceleration: Array, factor: float) -> tuple[float, float, float]:
    """The sums over x of those of a sweep, after a kick of `factor` × `acceleration` cells."""
    s0 = s1 = s2 = 0.0
    for i in range(sums.shape[1]):
        kick = acceleration[i] * factor
        s0 += sums[0, i]
        s1 += sums[1, i] + kick * sums[0, i]
        s2 += sums[2, i] + kick * (2 * sums[1, i] + kick * sums[0, i])
    return s0, s1, s2


@kernel
def survey(
    f: Array, sums: Array, dv: float, acceleration: Array, density: Array
) -> tuple[float, float, bool]:
    """Fill `density`. Gives the sums of the outermost rows and of all, and if all was finite."""
    edge, total, finite = 0.0, 0.0, True
    for i in range(len(density)):
        density[i] = sums[0, i] * dv
        edge += f[GHOSTS, i] + f[len(f) - 1 - GHOSTS, i]
        total += sums[0, i]
        finite &= abs(acceleration[i]) < math.inf
    return edge, total, finite
