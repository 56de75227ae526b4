"""The hourglass form, and the correction that makes a gradient compatible.

Both are built on what a gradient leaves of each difference, (Cu)_ij = u_j − u_i − ∇_i u · d. With
w = V_i V_j F the form is S = CᵀwC. It sees the oscillations that nodal integration misses, and no
linear function. Adding Σ_j w (Cλ)_ij (Cu)_ij to V_i ∇_i u, where Sλ = V ∇*1, removes the defect.
"""

import numpy as np
from scipy import sparse

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.sparse_products import SHORT_LOOPS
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
    result, (dx, dy), (raw_x, raw_y) = gradient, pairs.d.T, [matrix.data for matrix in gradient]
    for _ in range(2):
        rights = rule.volume * defect_of(result, rule).T
        entries, field = [matrix.data.copy() for matrix in result], np.zeros(len(rule.position))
        for right, own in zip(rights, entries, strict=True):
            field[free] = solver.solve(right[free])
            _add_term(pairs.ends, pairs.j, dx, dy, pairs.slope, raw_x, raw_y, field, own)
        result = [pairs.matrix(own) for own in entries]
    return result


@kernel(fastmath=SHORT_LOOPS)
def _add_term(
    ends: Indices, j: Indices, dx: Array, dy: Array, slope: Array, gx: Array, gy: Array,
    field: Array, entries: Array,
) -> None:  # fmt: skip
    """Add u ↦ Σ_j V_j F (C field)_ij (Cu)_ij, by pair. `gx` and `gy` are the gradient within C."""
    for i in range(len(field)):
        pairs = range(np.uintp(ends[i]), np.uintp(ends[i + 1]))
        along_x = along_y = total = lever_x = lever_y = 0.0
        for k in pairs:
            along_x, along_y = along_x + gx[k] * field[j[k]], along_y + gy[k] * field[j[k]]
        for k in pairs:
            mu = slope[k] * (field[j[k]] - field[i] - along_x * dx[k] - along_y * dy[k])
            total, lever_x, lever_y = total + mu, lever_x + mu * dx[k], lever_y + mu * dy[k]
            entries[k] += mu
        for k in pairs:
            entries[k] -= lever_x * gx[k] + lever_y * gy[k] + total * (j[k] == i)


def _pins(rule: Quadrature) -> Indices:
    """S does not see linear functions, so each body has three nodes held, far from one line."""
    pins = []
    for label in range(rule.body.max() + 1):
        nodes = np.flatnonzero(rule.body == label)
        x, y = (rule.position[nodes] - rule.position[nodes[0]]).T
        far = np.hypot(x, y).argmax()
        pins += [nodes[0], nodes[far], nodes[np.abs(x * y[far] - y * x[far]).argmax()]]
    return np.array(pins)
