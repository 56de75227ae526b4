"""The data of Δu = f with a u + b ∂u/∂n = g on the boundary, where n points outward."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kinsim.case.expression import Formula
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.boundary import Patch
from kinsim.solvers.meshless.formulas import at, place
from kinsim.solvers.meshless.schema import Poisson

if TYPE_CHECKING:
    from kinsim.solvers.meshless.symbolic import Differentiable


def factors(patch: Patch) -> tuple[Array, Array]:
    """The a and b of each face."""
    entry, count = patch.entry, len(patch.node)
    if entry.robin is None:
        a = np.full(count, float(entry.kind == "dirichlet"))
        return a, 1 - a
    a, b = at(entry.robin.a, patch.position), at(entry.robin.b, patch.position)
    if (empty := (a == 0) & (b == 0)).any():
        raise CaseError(
            f"{patch.key}.robin: a and b are both 0 at {place(patch.position[empty][0])}; "
            "make one of them nonzero"
        )
    return a, b


class ScalarData:
    def __init__(self, table: Poisson) -> None:
        self.table = table

    @cached_property
    def _exact(self) -> "Differentiable":
        from kinsim.solvers.meshless.symbolic import Differentiable

        assert self.table.exact
        return Differentiable(self.table.exact)

    def exact(self, points: Array) -> Array | None:
        return at(self.table.exact, points) if self.table.exact else None

    def laplacian(self, points: Array) -> Array:
        if isinstance(self.table.laplacian, Formula):
            return at(self.table.laplacian, points)
        if self.table.exact is None:
            return np.zeros(len(points))
        return self._exact.derivative(points, *((k, k) for k in range(points.shape[1])))

    def boundary_value(self, patch: Patch, wanted: np.ndarray) -> Array:
        """The g of the `wanted` faces."""
        entry, points = patch.entry, patch.position[wanted]
        datum = entry.robin.value if entry.robin else getattr(entry, entry.kind)
        if isinstance(datum, Formula):
            return at(datum, points)
        a, b = (factor[wanted] for factor in factors(patch))
        value = a * self.exact(points)
        if b.any():
            for axis, normal in enumerate(patch.normal[wanted].T):
                value += b * normal * self._exact.derivative(points, [axis])
        return value
