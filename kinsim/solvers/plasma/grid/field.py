"""The plasma's own field at the cell centres, and its norm, from the density there."""

import math

import numpy as np

from kinsim.compiled.jit import kernel
from kinsim.numerics.arrays import Array
from kinsim.solvers.plasma.field import MOST_CONVOLVED, PeriodicPoisson, WallPoisson, convolve
from kinsim.solvers.plasma.schema import PlasmaCase


class OwnField:
    def __init__(self, case: PlasmaCase, background: float) -> None:
        domain = case.domain
        self._enabled, self._walls, self._dx = case.field.enabled, domain.walls, domain.dx
        self._periodic = PeriodicPoisson(domain.length, domain.cells)
        self._walled = WallPoisson(domain.length, domain.cells, background)
        self._response = self._periodic.field(np.eye(1, domain.cells)[0])

    def __call__(self, density: Array) -> tuple[Array, float]:
        if not self._enabled:
            return np.zeros(len(density)), 0.0
        if self._walls:
            field, squares = _between_edges(self._walled.at_edges(density))
        elif len(density) <= MOST_CONVOLVED:
            field, squares = convolve(self._response, density)
        else:
            modes = self._periodic.modes(density)
            return self._periodic.values(modes), self._periodic.norm(modes)
        return field, math.sqrt(squares * self._dx)


@kernel
def _between_edges(edges: Array) -> tuple[Array, float]:
    """The centre values of a field that is linear in each cell, and the sum of its mean squares."""
    field, squares = np.empty(len(edges) - 1), 0.0
    for i in range(len(field)):
        field[i] = (edges[i] + edges[i + 1]) / 2
        squares += field[i] ** 2 + (edges[i + 1] - edges[i]) ** 2 / 12
    return field, squares
