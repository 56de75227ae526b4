"""The defect ∇*1 of three gradients, by pair sums. It points to where the nodes crowd.

    SPH     Σ V_j F d
    Adami   Σ (V_i² + V_j²) F d / V_i,  with V_i = 1 / Σ W
    R1      Γ_i / V_i + Σ V_j F (B_i + B_j) d,  with B = (Σ V_j F d dᵀ)⁻¹

SPH and Adami take the walls from mirror ghosts. Each is the derivative of a total volume, which
motion against the defect can only improve.
"""

from typing import NamedTuple

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.sph.bins import Bins, sort_into_bins
from kinsim.solvers.meshless.sph.gradients import LEAST_MOMENT
from kinsim.solvers.meshless.sph.pair_sums import moment_sums, tensor_sums


class Mirrored(NamedTuple):
    """The nodes, and then their ghosts."""

    points: Array
    parent: Indices
    weight: Array  # in nodes: 1, but for a ghost of a curved wall


def kernel_sum(cloud: Mirrored, radius: float) -> Array:
    """Σ weight W."""
    bins = sort_into_bins(cloud.points, radius)
    return _unsorted(bins, moment_sums(bins, cloud.weight)[:1])[:, 0] / radius**2


def sph_defect(cloud: Mirrored, volume: float, radius: float) -> Array:
    bins = sort_into_bins(cloud.points, radius)
    return _unsorted(bins, moment_sums(bins, cloud.weight)[1:3]) * (volume / radius**3)


def adami_defect(cloud: Mirrored, radius: float) -> Array:
    bins = sort_into_bins(cloud.points, radius)
    sums = moment_sums(bins, cloud.weight)
    volume = 1 / _unsorted(bins, sums[:1])[cloud.parent[bins.order], 0]
    others = tensor_sums(bins, np.outer([1, 0, 1], cloud.weight[bins.order] * volume**2))
    return _unsorted(bins, (volume * sums[1:3] + others / volume) / radius)


def r1_defect(points: Array, volume: Array, boundary_weight: Array, radius: float) -> Array:
    bins = sort_into_bins(points, radius)
    weight = volume / radius**2
    sums = moment_sums(bins, weight)
    _invert(sums, weight, bins.order)
    others = tensor_sums(bins, sums[3:])
    return _r1_total(bins.order, sums, others, volume, boundary_weight, radius)


def _unsorted(bins: Bins, rows: Array) -> Array:
    values = np.empty(rows.shape[::-1])
    values[bins.order] = rows.T
    return values


@kernel
def _invert(sums: Array, weight: Array, order: Indices) -> None:
    """Turn Σ V F d into B times it, and the moments into V B. A singular one is lifted first."""
    for i in range(len(order)):
        gx, gy, xx, xy, yy = sums[1, i], sums[2, i], sums[3, i], sums[4, i], sums[5, i]
        least = (xx + yy) / 2 - np.sqrt((xx - yy) ** 2 / 4 + xy * xy)
        lift = max(LEAST_MOMENT - least, 0.0)
        xx, yy = xx + lift, yy + lift
        inverse = 1 / (xx * yy - xy * xy)
        sums[1, i], sums[2, i] = inverse * (yy * gx - xy * gy), inverse * (xx * gy - xy * gx)
        inverse *= weight[order[i]]
        sums[3, i], sums[4, i], sums[5, i] = inverse * yy, -inverse * xy, inverse * xx


@kernel
def _r1_total(
    order: Indices, sums: Array, others: Array, volume: Array, weight: Array, radius: float
) -> Array:
    defect = np.empty((len(order), 2))
    for place in range(len(order)):
        i = order[place]
        for axis in range(2):
            inner = (sums[1 + axis, place] + others[axis, place]) / radius
            defect[i, axis] = weight[i, axis] / volume[i] + inner
    return defect
