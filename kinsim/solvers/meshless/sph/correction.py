"""The hourglass form, and the correction that makes a gradient compatible.

Both are built on what a gradient leaves of each difference, (Cu)_ij = u_j − u_i − ∇_i u · d. With
w = V_i V_j F the form is S = CᵀwC. It sees the oscillations that nodal integration misses, and no
linear function. Adding Σ_j w (Cλ)_ij (Cu)_ij to V_i ∇_i u, where Sλ = V ∇*1, removes the defect.
"""

import numpy as np
from scipy import sparse

from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.linear import LinearSolver
from kinsim.solvers.meshless.sph.gradients import Gradient, Pairs, defect_of
from kinsim.solvers.meshless.sph.quadrature import Quadrature


def hourglass_form(pairs: Pairs, gradient: Gradient, rule: Quadrature) -> sparse.csr_array:
    """S, expanded so that C, with a row for each pair, is never formed."""
    w = rule.volume[pairs.i] * pairs.slope
    moments = pairs.moments(w)
    half = sparse.diags_array((pairs.total(w) + np.bincount(pairs.j, w, len(moments))) / 2)
    half = half - pairs.matrix(w)
    for a, matrix in enumerate(gradient):
        own = sum(sparse.diags_array(moments[:, a, b] / 2) @ gradient[b] for b in range(2))
        half = half + matrix.T.tocsr() @ (own - pairs.differences(w * pairs.d[:, a]))
    return sparse.csr_array(half + half.T)


def corrected(
    pairs: Pairs, gradient: Gradient, form: sparse.csr_array, rule: Quadrature, everywhere: bool
) -> Gradient:
    """Compatible at the inner nodes, or also on the boundary, as a condition on a flux needs."""
    free = np.flatnonzero(rule.inner)
    if everywhere:
        free = np.setdiff1d(np.arange(len(rule.position)), _pins(rule))
    # Multigrid fails on S. Its condition grows as h⁻⁴, so a second round removes the rounding.
    solver = LinearSolver(form[free][:, free], ["direct"])
    result = gradient
    for _ in range(2):
        multipliers = np.zeros((2, len(rule.position)))
        rights = rule.volume * defect_of(result, rule).T
        for multiplier, right in zip(multipliers, rights, strict=True):
            multiplier[free] = solver.solve(right[free])
        terms = (_term(pairs, gradient, multiplier) for multiplier in multipliers)
        result = [matrix + term for matrix, term in zip(result, terms, strict=True)]
    return result


def _term(pairs: Pairs, gradient: Gradient, field: Array) -> sparse.csr_array:
    slopes = np.column_stack([matrix @ field for matrix in gradient])[pairs.i]
    mu = pairs.slope * (field[pairs.j] - field[pairs.i] - (slopes * pairs.d).sum(axis=1))
    levers = pairs.total(mu[:, None] * pairs.d).T
    linear = sum(sparse.diags_array(lever) @ m for lever, m in zip(levers, gradient, strict=True))
    return pairs.differences(mu) - linear


def _pins(rule: Quadrature) -> Indices:
    """S does not see linear functions, so each body has three nodes held, far from one line."""
    pins = []
    for label in range(rule.body.max() + 1):
        nodes = np.flatnonzero(rule.body == label)
        x, y = (rule.position[nodes] - rule.position[nodes[0]]).T
        far = np.hypot(x, y).argmax()
        pins += [nodes[0], nodes[far], nodes[np.abs(x * y[far] - y * x[far]).argmax()]]
    return np.array(pins)
