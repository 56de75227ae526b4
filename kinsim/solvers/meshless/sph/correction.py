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
    xx, xy, yy = (moment[pairs.i] / 2 for moment in pairs.moments(w))
    x, y = (matrix.data for matrix in gradient)
    own = xx * x + xy * y, xy * x + yy * y
    halves = [part - pairs.differences(w * d) for part, d in zip(own, pairs.d.T, strict=True)]
    return pairs.forms.of([x, y], halves, w)


def corrected(
    pairs: Pairs, gradient: Gradient, form: sparse.csr_array, rule: Quadrature, everywhere: bool
) -> Gradient:
    """Compatible at the inner nodes, or also on the boundary, as a condition on a flux needs."""
    free = np.flatnonzero(rule.inner)
    if everywhere:
        free = np.setdiff1d(np.arange(len(rule.position)), _pins(rule))
    # Multigrid fails on S. Its condition grows as h⁻⁴, so a second round removes the rounding.
    solver = LinearSolver(form[free][:, free], ["direct"], position=rule.position[free])
    result = gradient
    for _ in range(2):
        multipliers = np.zeros((2, len(rule.position)))
        rights = rule.volume * defect_of(result, rule).T
        for multiplier, right in zip(multipliers, rights, strict=True):
            multiplier[free] = solver.solve(right[free])
        terms = (_term(pairs, gradient, multiplier) for multiplier in multipliers)
        result = [pairs.matrix(m.data + term) for m, term in zip(result, terms, strict=True)]
    return result


def _term(pairs: Pairs, gradient: Gradient, field: Array) -> Array:
    """By pair."""
    axes = list(zip(gradient, pairs.d.T, strict=True))
    rest = field[pairs.j] - field[pairs.i] - sum((m @ field)[pairs.i] * d for m, d in axes)
    mu = pairs.slope * rest
    return pairs.differences(mu) - sum(pairs.total(mu * d)[pairs.i] * m.data for m, d in axes)


def _pins(rule: Quadrature) -> Indices:
    """S does not see linear functions, so each body has three nodes held, far from one line."""
    pins = []
    for label in range(rule.body.max() + 1):
        nodes = np.flatnonzero(rule.body == label)
        x, y = (rule.position[nodes] - rule.position[nodes[0]]).T
        far = np.hypot(x, y).argmax()
        pins += [nodes[0], nodes[far], nodes[np.abs(x * y[far] - y * x[far]).argmax()]]
    return np.array(pins)
