"""The gradient of a piecewise quadratic, projected on linear functions around each node.

With the hat function φ of a node, and q = (1, x − x_node), factor ∫φ q qᵀ = L Lᵀ. The node's block
takes the values at the points of its cells to L⁻¹ ∫φ q ∇u. The energy is the usual one, summed over
the d + 1 rows of all blocks. Nothing is divided by a cell's volume, so flat cells do no harm.

A curved cell holds no exact quadratic. Its nodes get a second block for the trial function, which
is corrected to be exact for one. The test function keeps the first, so forces still balance.
"""

import numpy as np
from scipy import sparse

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array, Indices
from kinsim.solvers.meshless.elements import simplex
from kinsim.solvers.meshless.elements.gradients import invert_factor
from kinsim.solvers.meshless.elements.integration import rule_for
from kinsim.solvers.meshless.elements.space import Space
from kinsim.solvers.meshless.formulas import as_tuple


class Strain:
    def __init__(self, space: Space, exact_moments: bool) -> None:
        """Constant coefficients need no `exact_moments`, and a rule of d + 1 points then serves."""
        cells, count, d = space.cells, space.count, space.dimension
        around = _incidence(space.mesh.cells, count).T.tocsr()
        stars = around @ _incidence(cells.points, len(space.position))
        self.starts, self.members = stars.indptr.astype(np.intp), stars.indices.astype(np.intp)
        bent = np.unique(space.mesh.cells[cells.curved])
        extra = np.cumsum(np.append(stars.nnz, np.diff(self.starts)[bent]))
        self.trial = self.starts[:-1].copy()
        self.trial[bent] = extra[:-1]
        self.blocks = np.zeros((extra[-1], (d + 1) * d))  # by (star's point, row and axis)
        self.inverse_factors = np.zeros((count, d + 1, d + 1))  # L⁻¹
        rules = simplex.gauss_rule(d, 2), rule_for(d, d)
        at, weights = (np.concatenate(column) for column in zip(*rules, strict=True))
        weights /= np.arange(1, d + 1).prod()
        few = len(rules[0][1])
        spans = np.where((cells.curved | exact_moments)[:, None], [few, len(at)], [0, few])
        failed = _project(
            (0,) * d,
            space.position,
            cells.points.astype(np.intp, copy=False),
            spans,
            (at, weights, simplex.quadratics(at), simplex.slopes(at)),
            (around.indptr.astype(np.intp), around.indices.astype(np.intp)),
            (self.starts, self.members, self.trial, self.blocks),
            self.inverse_factors,
        )
        if failed >= 0:
            raise CaseError(
                f"cloud.count: the boundary at {as_tuple(space.position[failed])} bends too "
                "sharply for the nodes there; raise the count, or grade the cloud toward it"
            )

    def forces(
        self, values: Array, moduli: Array, pressure: Array, dilation: Array, is_solid: bool
    ) -> Array:
        """The work of the stress on each point's quadratic. `values` are by (point, component).

        The stress is μ ∇u, and in a solid μ (∇u + ∇uᵀ) + (λ div u + `pressure`) I. `moduli` holds μ
        and λ as matrices on the rows, by (node or all, modulus). `dilation` receives div u.
        """
        forces, d = np.zeros_like(values), self.inverse_factors.shape[1] - 1
        stars = self.starts, self.members, self.trial, self.blocks
        shape = (0,) * d, (0,) * (d if is_solid else 1)
        _add_forces(*shape, stars, values, moduli, pressure, dilation, forces)
        return forces


def _incidence(table: Indices, count: int) -> sparse.csr_array:
    starts = np.arange(0, table.size + 1, table.shape[1])
    entries = np.ones(table.size, bool), table.ravel(), starts
    return sparse.csr_array(entries, shape=(len(table), count))


@kernel
def _project(
    axes: tuple[int, ...],
    position: Array,
    cells: Indices,
    spans: Indices,
    rule: tuple[Array, Array, Array, Array],
    around: tuple[Indices, Indices],
    stars: tuple[Indices, Indices, Indices, Array],
    inverse_factors: Array,
) -> int:
    """Fill the blocks. Returns a node whose moments are not positive, or −1."""
    d = len(axes)
    each = (d + 1) * (d + 2) // 2
    hats, weights, shapes, slopes = rule
    starts, members, trial, blocks = stars
    slot, offsets = np.empty(len(position), np.intp), np.empty((each, d))
    tangent, cofactor, q = np.zeros((3, 3)), np.zeros((3, 3)), np.ones(d + 1)
    mass, work = np.zeros((each, each)), np.zeros((3, each, max(each, (d + 1) * d)))
    for node in range(len(inverse_factors)):
        for k in range(starts[node], starts[node + 1]):
            slot[members[k]] = k
        for r in range(d + 1):
            for s in range(d + 1):
                mass[r, s] = 0.0
        for k in range(around[0][node], around[0][node + 1]):
            cell, corner = around[1][k], 0
            for p in range(each):
                corner += p * (cells[cell, p] == node)
                for a in range(d):
                    offsets[p, a] = position[cells[cell, p], a] - position[node, a]
            for g in range(spans[cell, 0], spans[cell, 1]):
                for a in range(d):
                    place = 0.0
                    for p in range(each):
                        place += shapes[g, p] * offsets[p, a]
                    q[1 + a] = place
                    for b in range(d):
                        step = 0.0
                        for p in range(each):
                            step += slopes[g, b, p] * offsets[p, a]
                        tangent[b, a] = step
                for a in range(d, 3):
                    tangent[a, a] = 1.0
                for b in range(d):
                    for a in range(d):
                        b1, b2, a1, a2 = (b + 1) % 3, (b + 2) % 3, (a + 1) % 3, (a + 2) % 3
                        ahead = tangent[b1, a1] * tangent[b2, a2]
                        cofactor[b, a] = ahead - tangent[b1, a2] * tangent[b2, a1]
                weight, volume = weights[g] * hats[g, corner], 0.0
                for a in range(d):
                    volume += weight * tangent[0, a] * cofactor[0, a]
                for r in range(d + 1):
                    for s in range(d + 1):
                        mass[r, s] += volume * q[r] * q[s]
                for p in range(each):
                    row = slot[cells[cell, p]]
                    for a in range(d):
                        slope = 0.0
                        for b in range(d):
                            slope += weight * slopes[g, b, p] * cofactor[b, a]
                        for r in range(d + 1):
                            blocks[row, r * d + a] += q[r] * slope
        inverse = inverse_factors[node]
        if not invert_factor(mass, d + 1, inverse):
            return node
        for k in range(starts[node], starts[node + 1]):
            for r in range(d, -1, -1):
                for a in range(d):
                    entry = 0.0
                    for s in range(r + 1):
                        entry += inverse[r, s] * blocks[k, s * d + a]
                    blocks[k, r * d + a] = entry
        if trial[node] != starts[node] and not _correct(
            axes, position, node, stars, inverse, mass, work
        ):
            return node
    return -1


@inner_kernel
def _correct(
    axes: tuple[int, ...],
    position: Array,
    node: int,
    stars: tuple[Indices, Indices, Indices, Array],
    inverse: Array,
    mass: Array,
    work: Array,
) -> bool:
    """Write the trial block: the least change to the test block that is exact for quadratics.

    The quadratics are the products of the orthonormal functions w = L⁻¹ q.
    """
    d = len(axes)
    each, width = (d + 1) * (d + 2) // 2, (d + 1) * d
    starts, members, trial, blocks = stars
    defect, solved, w, products = work[0], work[1], work[2, 0], work[2, 1]
    term = 0
    for r in range(d + 1):
        for s in range(r + 1):  # ∇(w_r w_s) = w_r ∇w_s + w_s ∇w_r
            for c in range(width):
                row, a = c // d, c % d
                defect[term, c] = (row == r) * inverse[s, 1 + a] + (row == s) * inverse[r, 1 + a]
            for other in range(each):
                mass[term, other] = 0.0
            term += 1
    for sweep in range(2):
        if sweep and not invert_factor(mass, each, solved):
            return False
        for k in range(starts[node], starts[node + 1]):
            term = 0
            for r in range(d + 1):
                w[r] = inverse[r, 0]
                for a in range(r):
                    w[r] += inverse[r, 1 + a] * (position[members[k], a] - position[node, a])
                for s in range(r + 1):
                    products[term], term = w[r] * w[s], term + 1
            target = trial[node] + k - starts[node]
            if sweep:
                for c in range(width):
                    blocks[target, c] = blocks[k, c]
                for term in range(each - 1, -1, -1):  # products ← L⁻¹ products, in place
                    entry = 0.0
                    for other in range(term + 1):
                        entry += solved[term, other] * products[other]
                    products[term] = entry
                for term in range(each):
                    share = 0.0
                    for other in range(term, each):
                        share += solved[other, term] * products[other]
                    for c in range(width):
                        blocks[target, c] += share * defect[term, c]
                continue
            for term in range(each):
                for other in range(term + 1):
                    mass[term, other] += products[term] * products[other]
                for c in range(width):
                    defect[term, c] -= products[term] * blocks[k, c]
    return True


@kernel
def _add_forces(
    axes: tuple[int, ...],
    components: tuple[int, ...],
    stars: tuple[Indices, Indices, Indices, Array],
    values: Array,
    moduli: Array,
    pressure: Array,
    dilation: Array,
    forces: Array,
) -> None:
    d, parts = len(axes), len(components)
    width = (d + 1) * d
    starts, members, trial, blocks = stars
    gradient, stress = np.empty((parts, width)), np.empty((parts, width))
    for node in range(len(trial)):
        shift, own = trial[node] - starts[node], node if len(moduli) > 1 else 0
        for i in range(parts):
            for c in range(width):
                gradient[i, c] = 0.0
        for k in range(starts[node], starts[node + 1]):
            for i in range(parts):
                # Differences, so that a large rigid motion leaves no rounding as a false strain.
                value = values[members[k], i] - values[node, i]
                for c in range(width):
                    gradient[i, c] += blocks[k + shift, c] * value
        for r in range(d + 1 if parts > 1 else 0):
            dilation[node, r] = 0.0
            for i in range(parts):
                dilation[node, r] += gradient[i, r * d + i]
        for r in range(d + 1):
            for i in range(parts):
                for a in range(d):
                    entry = pressure[node, r] if parts > 1 and a == i else 0.0
                    for s in range(d + 1):
                        strain = gradient[i, s * d + a]
                        if parts > 1:
                            strain += gradient[a, s * d + i]
                            entry += moduli[own, 1, r, s] * dilation[node, s] * (a == i)
                        entry += moduli[own, 0, r, s] * strain
                    stress[i, r * d + a] = entry
        for k in range(starts[node], starts[node + 1]):
            for i in range(parts):
                force = 0.0
                for c in range(width):
                    force += blocks[k, c] * stress[i, c]
                forces[members[k], i] += force
