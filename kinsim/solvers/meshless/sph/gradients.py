"""Meshless gradients as sparse matrices D, and their defects. With d = x_j − x_i:

    SPH   Σ V_j F d f_j
    R0    Σ V_j F d (f_j − f_i)
    R1    R0 times (Σ V_j F d dᵀ)⁻¹, which makes it exact for linear f
    MLS   the slope of the linear fit weighted by V_j W, also exact for linear f

The dual ∇* is defined by integration by parts, Σ V (g ∇f + f ∇*g) = Σ Γ f g, and a gradient is
compatible where ∇*1 = 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from kinsim.errors import RunError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.sph import wendland
from kinsim.solvers.meshless.sph.bins import neighbours
from kinsim.solvers.meshless.sph.forms import Forms
from kinsim.solvers.meshless.sph.quadrature import Quadrature

Gradient: TypeAlias = list[sparse.csr_array]  # one matrix for each axis, with an entry a pair

# The least eigenvalue of Σ V F d dᵀ that R1 may invert. It is 1 inside, and 0.06 at a corner.
LEAST_MOMENT = 5e-3
_WIDENING, _MOST_WIDENINGS = 1.15, 12


@dataclass(frozen=True)
class Pairs:
    """Each node i with each j in its support, itself included, sorted by i and then j."""

    i: Indices
    j: Indices
    ends: Indices  # of each node's pairs, after a 0
    d: Array  # by (pair, axis), with each axis contiguous
    value: Array  # V_j W
    slope: Array  # V_j F, but 0 for j = i

    @cached_property
    def forms(self) -> Forms:
        return Forms(self.ends, self.i, self.j)

    @cached_property
    def _own(self) -> Indices:
        return np.flatnonzero(self.i == self.j)

    def total(self, terms: Array) -> Array:
        """The sum over j of terms given by pair."""
        return np.add.reduceat(terms, self.ends[:-1])

    def moments(self, weights: Array) -> tuple[Array, Array, Array]:
        """The xx, xy and yy of Σ_j weight d dᵀ."""
        x, y = self.d.T
        return self.total(weights * x * x), self.total(weights * x * y), self.total(weights * y * y)

    def matrix(self, weights: Array) -> sparse.csr_array:
        """That of f ↦ Σ_j weight f_j."""
        return sparse.csr_array((weights, self.j, self.ends), shape=(len(self.ends) - 1,) * 2)

    def differences(self, weights: Array) -> Array:
        """The weights of f_j in Σ_j weight (f_j − f_i)."""
        result = weights.copy()
        result[self._own] -= self.total(weights)
        return result


def pairs_of(rule: Quadrature, support: float) -> Pairs:
    """A node whose neighbours are too few, or on one line, gets a wider support."""
    count = len(rule.position)
    radii = np.full(count, support * rule.spacing)
    for _ in range(_MOST_WIDENINGS):
        i, j = neighbours(rule.position, radii)
        ends = np.searchsorted(i, np.arange(count + 1))
        # SciPy would sort them in place, under all the matrices that share them.
        j = sparse.csr_array((np.ones(len(j), bool), j, ends)).sorted_indices().indices
        x, y = d = np.array([along[j] - along[i] for along in rule.position.T])
        square = radii[i] ** 2
        q, scaled = np.sqrt((x * x + y * y) / square), rule.volume[j] / square
        slope = scaled * wendland.slope(q) / square * (i != j)
        pairs = Pairs(i, j, ends, d.T, scaled * wendland.value(q), slope)
        xx, xy, yy = pairs.moments(slope)
        thin = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy) < LEAST_MOMENT
        if not thin.any():
            return pairs
        radii[thin] *= _WIDENING
    raise RunError("a node has its neighbours on one line; raise cloud.count or operators.support")


def gradient_of(pairs: Pairs, kind: str) -> Gradient:
    vectors = pairs.slope * pairs.d.T
    if kind == "sph":
        return [pairs.matrix(weights) for weights in vectors]
    if kind == "r1":
        vectors = _solved(*pairs.moments(pairs.slope), vectors, pairs.i)
    elif kind == "mls":
        mass = pairs.total(pairs.value)
        x, y = mean = np.array([pairs.total(pairs.value * d) / mass for d in pairs.d.T])
        xx, xy, yy = pairs.moments(pairs.value)
        spread = xx - mass * x * x, xy - mass * x * y, yy - mass * y * y
        vectors = _solved(*spread, pairs.value * (pairs.d.T - mean[:, pairs.i]), pairs.i)
    return [pairs.matrix(pairs.differences(weights)) for weights in vectors]


def _solved(xx: Array, xy: Array, yy: Array, vectors: Array, owner: Indices) -> Array:
    """Vectors by (axis, pair), each times the inverse of its owner's symmetric matrix."""
    a, b, c = ((entry / (xx * yy - xy * xy))[owner] for entry in (yy, -xy, xx))
    return np.array([a * vectors[0] + b * vectors[1], b * vectors[0] + c * vectors[1]])


def defect_of(gradient: Gradient, rule: Quadrature) -> Array:
    """∇*1 by (node, axis)."""
    inner = np.column_stack([matrix.T @ rule.volume for matrix in gradient])
    return (rule.boundary_weight - inner) / rule.volume[:, None]
