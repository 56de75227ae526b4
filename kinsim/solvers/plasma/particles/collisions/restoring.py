"""The numbers of a `mixing` rule that keep momentum and energy.

Each cell relaxes toward its own U and T:   v ← U + c (a (v − U) + b (ξ − m)),   b² ∝ (1 − a²) T.
The draws' mean m and the factor c ≈ 1 restore the moments. They belong to a group of neighbouring
cells, which may be one cell.
"""

import math

import numpy as np

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.particles.collisions.mixing import (
    COUNT,
    CROSS,
    ENERGY,
    FIRST,
    KEPT,
    PROBABILITY,
    SCALE,
    SHIFT,
    SQUARES,
)

# A mixture that nearly cancels cannot be scaled to an energy without losing digits.
_LEAST_SPREAD = 1e-3


@kernel(fastmath=False)
def conserve(rule: Array, sums: Array, memory: Array, groups: int) -> None:
    """Fill in the rule. `memory` is each cell's a. The row past the last cell is a group apart."""
    cells, means = len(rule) - 1, np.empty(3)
    for group in range(groups + 1):
        own = slice(group * cells // groups, (group + 1) * cells // groups)
        if not _restore(rule[own], sums[own], memory[own], means):
            rule[own, :PROBABILITY], rule[own, KEPT] = 0.0, 1.0


@inner_kernel(fastmath=False)
def _restore(rule: Array, sums: Array, memory: Array, means: Array) -> bool:
    """For one group, if it can be done. Until the end, the rule's scale holds b."""
    axes, heat, fresh, weight = (sums.shape[1] - FIRST) // 2, 0.0, 0.0, 0.0
    means[0] = means[1] = means[2] = 0.0
    for cell in range(len(rule)):
        own, count = sums[cell], max(sums[cell, COUNT], 1.0)
        own_heat = own[ENERGY]
        for axis in range(axes):
            own_heat -= own[FIRST + 2 * axis] ** 2 / count
        own_heat = max(own_heat, 0.0) if count > 1 else 0.0
        lost = (1 - memory[cell] ** 2) * own_heat
        rule[cell, SCALE] = b = math.sqrt(lost / count)
        heat, fresh, weight = heat + own_heat, fresh + lost, weight + b * own[COUNT]
        for axis in range(axes):
            means[axis] += b * own[FIRST + 2 * axis + 1]
    if not weight > 0:
        return False
    for axis in range(axes):
        means[axis] /= weight
    # Σ |b (ξ − m)|², the same without m, Σ a (v − U) · b ξ, and Σ U · b (ξ − m).
    squares = raw = cross = carried = 0.0
    for cell in range(len(rule)):
        own, b = sums[cell], rule[cell, SCALE]
        own_squares, own_cross = own[SQUARES], own[CROSS]
        for axis in range(axes):
            flow, xi = own[FIRST + 2 * axis] / max(own[COUNT], 1.0), own[FIRST + 2 * axis + 1]
            own_squares += means[axis] * (own[COUNT] * means[axis] - 2 * xi)
            own_cross -= flow * xi
            carried += b * flow * (xi - own[COUNT] * means[axis])
        squares, raw = squares + b * b * own_squares, raw + b * b * own[SQUARES]
        cross += memory[cell] * b * own_cross
    if not squares > _LEAST_SPREAD * raw:
        return False
    gain = math.sqrt(fresh / squares)
    spread, carried = heat + 2 * gain * cross, gain * carried
    if not spread > _LEAST_SPREAD * heat:
        return False
    c = (math.sqrt(carried**2 + spread * heat) - carried) / spread
    for cell in range(len(rule)):
        rule[cell, KEPT], rule[cell, SCALE] = c * memory[cell], c * gain * rule[cell, SCALE]
        for axis in range(axes):
            flow = sums[cell, FIRST + 2 * axis] / max(sums[cell, COUNT], 1.0)
            shift = (1 - rule[cell, KEPT]) * flow - rule[cell, SCALE] * means[axis]
            rule[cell, SHIFT + axis] = shift
    return True
