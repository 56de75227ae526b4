"""Where an uncertain case is run, and with what weights. Values have the node as first axis."""

import functools
from collections.abc import Iterable, Mapping

import numpy as np

from kinsim.case.laws import Law
from kinsim.numerics.arrays import Array


class Rule:
    """Nodes in the space of the parameters, with weights that add up to one."""

    def __init__(self, laws: Mapping[str, Law], nodes: Iterable[Array], weights: Array) -> None:
        self.laws, self.weights = dict(laws), weights
        self.parameters = dict(zip(laws, nodes, strict=True))  # each one's value at each node

    @property
    def samples(self) -> list[dict[str, float]]:
        rows = zip(*(values.tolist() for values in self.parameters.values()), strict=True)
        return [dict(zip(self.laws, row, strict=True)) for row in rows]

    def mean_and_std(self, values: Array) -> tuple[Array, Array]:
        # Offsets from one node make a certain value come out exactly, with no deviation at all.
        anchor = values[self.weights.argmax()]
        offsets = values - anchor
        shift = np.einsum("n,n...->...", self.weights, offsets)
        offsets -= shift
        variance = np.einsum("n,n...,n...->...", self.weights, offsets, offsets)
        return anchor + shift, np.sqrt(variance)


class GaussRule(Rule):
    """The tensor product of each law's rule. The last parameter varies fastest."""

    def __init__(self, laws: Mapping[str, Law], count: int) -> None:
        # For each law: the points in its standard variable, and their weights.
        self.points, self.factors, values = [], [], []
        for law in laws.values():
            # The points are the eigenvalues of the recurrence's matrix (Golub and Welsch).
            a, b, _ = law.recurrence(count)
            points = np.linalg.eigvalsh(np.diag(a) + np.diag(b[1:], -1)).astype(float)
            # Christoffel's formula keeps tiny weights accurate, which eigenvectors do not.
            weights = 1 / np.sum(polynomials(law, count - 1, points) ** 2, axis=0)
            self.points.append(points)
            self.factors.append(weights / weights.sum())
            values.append(law.value_at(points))
        nodes = (grid.ravel() for grid in np.meshgrid(*values, indexing="ij"))
        super().__init__(laws, nodes, kronecker(self.factors))

    def bases(self, order: int) -> list[Array]:
        """Each law's orthonormal polynomials, by (degree, point)."""
        pairs = zip(self.laws.values(), self.points, strict=True)
        return [polynomials(law, order, points) for law, points in pairs]


def polynomials(law: Law, order: int, points: Array) -> Array:
    """The values by (degree, point), with a positive leading coefficient."""
    a, b, _ = law.recurrence(order + 1)
    values = [np.zeros_like(points), np.ones_like(points)]
    for k in range(order):
        values.append(((points - a[k]) * values[-1] - b[k] * values[-2]) / b[k + 1])
    return np.array(values[1:])


def kronecker(factors: Iterable[Array]) -> Array:
    return functools.reduce(lambda a, b: np.asarray(np.kron(a, b), float), factors)
