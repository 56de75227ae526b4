"""The gradient of a piecewise quadratic, projected on linear functions around each node.

With the hat function φ of a node, and q = (1, x − x_node), factor ∫φ q qᵀ = L Lᵀ. The node's block
takes the values at the points of its cells to L⁻¹ ∫φ q ∇u. The energy is the usual one, summed over
the d + 1 rows of all blocks.
"""

import numpy as np
from scipy import sparse

from kinsim.compiled.jit import kernel
from kinsim.compiled.vectors import Vector, store, total
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.numerics.sparse_products import SHORT_LOOPS
from kinsim.solvers.meshless.elements.space import Space
from kinsim.solvers.meshless.formulas import as_tuple
from kinsim.solvers.meshless.galerkin.curved import curved_moments, write_trial_blocks
from kinsim.solvers.meshless.galerkin.projection import Stars, collect_members, project, repeats

QUAD = 4  # numbers in a vector, on any processor
load, repeat = Vector(QUAD).loader(), Vector(QUAD).repeater()


class Strain:
    def __init__(self, space: Space) -> None:
        cells, count, d = space.cells, space.count, space.dimension
        points, rows = (
            cells.points.astype(np.uint32),
            np.arange(0, space.mesh.cells.size + 1, d + 1),
        )
        corners = sparse.csr_array(
            (np.ones(rows[-1], bool), space.mesh.cells.ravel(), rows)
        ).tocsc()
        around = corners.indptr.astype(np.uint32), corners.indices.astype(np.uint32)
        starts, members = np.zeros(count + 1, np.uint64), np.empty((d + 1) * points.size, np.uint32)
        collect_members(points, around, starts, members)
        members = members[: starts[-1]]
        is_bent, sizes = np.zeros(count, bool), np.diff(starts).astype(np.intp)
        is_bent[space.mesh.cells[cells.curved]] = True
        test = np.cumsum(sizes * ~repeats(space.position, starts, members, is_bent)) - sizes
        trial, extra = test.copy(), np.cumsum(np.append(test[-1] + sizes[-1], sizes[is_bent]))
        trial[is_bent] = extra[:-1]
        blocks = np.zeros((extra[-1] + 1, (d + 1) * d))  # A quad may reach into the spare last row.
        self.stars = Stars(starts, members, test, trial, blocks)
        self.inverse_factors = np.zeros((count, d + 1, d + 1))  # L⁻¹
        failed = project(
            (0,) * d,
            space.position,
            points,
            around,
            self.stars,
            cells.curved,
            curved_moments(space),
            self.inverse_factors,
        )
        if failed >= 0:
            raise CaseError(
                f"cloud.count: the boundary at {as_tuple(space.position[failed])} bends too "
                "sharply for the nodes there; raise the count, or grade the cloud toward it"
            )
        write_trial_blocks(space, self.stars, np.flatnonzero(is_bent), self.inverse_factors)

    def forces(
        self, nodes: slice, values: Array, moduli: Array, pressure: Array, dilation: Array
    ) -> Array:
        """The work of these nodes' stress on each point's quadratic, by (point, component).

        The stress is μ ∇u, and in a solid μ (∇u + ∇uᵀ) + (λ div u + `pressure`) I. `moduli` holds μ
        and λ as matrices on the rows, by (node or all, modulus). `dilation` receives div u.
        """
        shape = (0,) * (self.inverse_factors.shape[1] - 1), (0,) * values.shape[1]
        forces, span = np.zeros_like(values), (nodes.start, nodes.stop)
        _add_forces(*shape, span, self.stars, values, moduli, pressure, dilation, forces)
        return forces


@kernel(fastmath=SHORT_LOOPS)
def _add_forces(
    axes: tuple[int, ...],
    components: tuple[int, ...],
    span: tuple[int, int],
    stars: Stars,
    values: Array,
    moduli: Array,
    pressure: Array,
    dilation: Array,
    forces: Array,
) -> None:
    """A row of a block fills d quads, in 1D and 2D with two lanes to spare, which meet zeros."""
    d, parts = len(axes), len(components)
    width, room = (d + 1) * d, d * QUAD
    starts, members, test, trial, _ = stars
    blocks, u, f = stars.blocks.reshape(-1), values.reshape(-1), forces.reshape(-1)
    gradient, stress = np.zeros(parts * room), np.zeros(parts * room)
    for node in range(max(span[0], 0), span[1]):
        own = node if len(moduli) > 1 else 0
        for i in range(parts):
            first = second = third = repeat(0.0)
            at, centre = trial[node] * width, u[node * parts + i]
            for k in range(starts[node], starts[node + 1]):
                # Differences, so that a large rigid motion leaves no rounding as a false strain.
                value = repeat(u[np.uint64(members[k] * parts + i)] - centre)
                first += value * load(blocks, at)
                if d > 1:
                    second += value * load(blocks, at + QUAD)
                if d > 2:
                    third += value * load(blocks, at + 2 * QUAD)
                at += width
            for n in range(d):
                store(
                    gradient, i * room + n * QUAD, first if n == 0 else second if n == 1 else third
                )
        for r in range(d + 1 if parts > 1 else 0):
            dilation[node, r] = 0.0
            for i in range(parts):
                dilation[node, r] += gradient[i * room + r * d + i]
        for r in range(d + 1):
            bulk = pressure[node, r] if parts > 1 else 0.0
            for s in range(d + 1 if parts > 1 else 0):
                bulk += moduli[own, 1, r, s] * dilation[node, s]
            for i in range(parts):
                for a in range(d):
                    entry = bulk if a == i else 0.0
                    for s in range(d + 1):
                        strain = gradient[i * room + s * d + a]
                        strain += gradient[a * room + s * d + i] if parts > 1 else 0.0
                        entry += moduli[own, 0, r, s] * strain
                    stress[i * room + r * d + a] = entry
        for i in range(parts):
            at, first = test[node] * width, load(stress, i * room)
            second, third = (
                load(stress, i * room + (d > 1) * QUAD),
                load(stress, (i + 1) * room - QUAD),
            )
            for k in range(starts[node], starts[node + 1]):
                work = first * load(blocks, at)
                if d > 1:
                    work += second * load(blocks, at + QUAD)
                if d > 2:
                    work += third * load(blocks, at + 2 * QUAD)
                f[np.uint64(members[k] * parts + i)] += total(work)
                at += width
