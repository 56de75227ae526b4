"""Meshless gradients as sparse matrices D, and their defects. With d = x_j − x_i:

    SPH   Σ V_j F d f_j
    R0    Σ V_j F d (f_j − f_i)
    R1    R0 times (Σ V_j F d dᵀ)⁻¹, which makes it exact for linear f
    MLS   the slope of the linear fit weighted by V_j W, also exact for linear f

The dual ∇* is defined by integration by parts, Σ V (g ∇f + f ∇*g) = Σ Γ f g, and a gradient is
compatible where ∇*1 = 0.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse

from kinsim.errors import RunError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.sph import wendland
from kinsim.solvers.meshless.sph.bins import neighbours
from kinsim.solvers.meshless.sph.quadrature import Quadrature

Gradient: TypeAlias = list[sparse.csr_array]  # one matrix for each axis

# The least eigenvalue of Σ V F d dᵀ that R1 may invert. It is 1 inside, and 0.06 at a corner.
LEAST_MOMENT = 5e-3
_WIDENING, _MOST_WIDENINGS = 1.15, 12


@dataclass(frozen=True)
class Pairs:
    """Each node i with each j in its support."""

    i: Indices
    j: Indices
    d: Array
    value: Array  # V_j W
    slope: Array  # V_j F
    own_value: Array  # V_i W(0), by node

    def total(self, terms: Array) -> Array:
        """The sum over j of terms given by (pair, ...)."""
        columns = terms.reshape(len(terms), -1).T
        sums = [np.bincount(self.i, column, len(self.own_value)) for column in columns]
        return np.stack(sums, axis=-1, dtype=float).reshape(-1, *terms.shape[1:])

    def moments(self, weights: Array) -> Array:
        return self.total(weights[:, None, None] * self.d[:, :, None] * self.d[:, None])

    def matrix(self, weights: Array) -> sparse.csr_array:
        """That of f ↦ Σ_j weight f_j."""
        count = len(self.own_value)
        ends = np.searchsorted(self.i, np.arange(count + 1))
        return sparse.csr_array((weights, self.j, ends), shape=(count, count))

    def differences(self, weights: Array) -> sparse.csr_array:
        """That of f ↦ Σ_j weight (f_j − f_i)."""
        return self.matrix(weights) - sparse.diags_array(self.total(weights))


def pairs_of(rule: Quadrature, support: float) -> Pairs:
    """A node whose neighbours are too few, or on one line, gets a wider support."""
    radii = np.full(len(rule.position), support * rule.spacing)
    for _ in range(_MOST_WIDENINGS):
        i, j = neighbours(rule.position, radii)
        d = rule.position[j] - rule.position[i]
        q, scaled = np.hypot(*d.T) / radii[i], rule.volume[j] / radii[i] ** 2
        own = wendland.VALUE * rule.volume / radii**2
        pairs = Pairs(
            i, j, d, scaled * wendland.value(q), scaled * wendland.slope(q) / radii[i] ** 2, own
        )
        thin = np.linalg.eigvalsh(pairs.moments(pairs.slope))[:, 0] < LEAST_MOMENT
        if not thin.any():
            return pairs
        radii[thin] *= _WIDENING
    raise RunError("a node has its neighbours on one line; raise cloud.count or operators.support")


def gradient_of(pairs: Pairs, kind: str) -> Gradient:
    vectors = pairs.slope[:, None] * pairs.d
    if kind == "sph":
        return [pairs.matrix(weights) for weights in vectors.T]
    if kind == "r1":
        vectors = _solved(pairs.moments(pairs.slope), vectors, pairs.i)
    elif kind == "mls":
        mass = pairs.total(pairs.value) + pairs.own_value
        mean = pairs.total(pairs.value[:, None] * pairs.d) / mass[:, None]
        spread = pairs.moments(pairs.value) - mass[:, None, None] * mean[:, :, None] * mean[:, None]
        vectors = _solved(spread, pairs.value[:, None] * (pairs.d - mean[pairs.i]), pairs.i)
    return [pairs.differences(weights) for weights in vectors.T]


def _solved(matrices: Array, vectors: Array, owner: Indices) -> Array:
    return np.einsum("pab,pb->pa", np.linalg.inv(matrices)[owner], vectors)


def defect_of(gradient: Gradient, rule: Quadrature) -> Array:
    """∇*1 by (node, axis)."""
    inner = np.column_stack([matrix.T @ rule.volume for matrix in gradient])
    return (rule.boundary_weight - inner) / rule.volume[:, None]
