"""The polynomial chaos expansion of values at the nodes of a Gauss rule, and its convergence.

Values have the node as their first axis. In nodes and modes, the last parameter varies fastest.
"""

import math

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.uncertainty.rules import GaussRule, kronecker

# A standard deviation this far below the mean is rounding, and has no parts to tell apart.
_ROUNDING = 1e-13
# An expansion is doubted past both. The second passes noise in a value that hardly varies.
_TOLERATED_OF_DEVIATION = 0.3
_TOLERATED_OF_VALUE = 0.03
NEGLIGIBLE = 1e-10  # The timed solvers have no units, so a value this small is all rounding.


class Chaos:
    def __init__(self, rule: GaussRule, order: int) -> None:
        self.rule, self.order = rule, order
        # By (mode, parameter): the degree of each mode in each parameter.
        self.degrees = np.array(list(np.ndindex((order + 1,) * len(rule.laws))))
        self._projectors = [b * w for b, w in zip(rule.bases(order), rule.factors, strict=True)]

    def projector(self) -> Array:
        """What `coefficients` applies, by (mode, node)."""
        return kronecker(self.rule.bases(self.order)) * self.rule.weights

    def coefficients(self, values: Array) -> Array:
        """The projection, with the mode as first axis. Mode 0 is the mean."""
        anchor = values[self.rule.weights.argmax()]
        modes = _along_each_parameter(self._projectors, values - anchor)
        modes[0] += anchor
        return modes

    def at_nodes_of(self, other: GaussRule, values: Array) -> Array:
        """The expansion of `values`, at the nodes of another rule for the same laws."""
        bases = [basis.T for basis in other.bases(self.order)]
        return _along_each_parameter(bases, self.coefficients(values))

    def sobol_indices(self, coefficients: Array) -> tuple[Array, Array]:
        """First-order and total, with the parameter as first axis; zero where nothing varies."""
        parts, involved = coefficients[1:] ** 2, self.degrees[1:] > 0
        alone = involved & (involved.sum(axis=1, keepdims=True) == 1)
        variance = parts.sum(axis=0)
        variance = np.where(variance > (_ROUNDING * coefficients[0]) ** 2, variance, np.inf)
        first, total = (np.einsum("mp,m...->p...", mask, parts) for mask in (alone, involved))
        return first / variance, total / variance


def _along_each_parameter(matrices: list[Array], values: Array) -> Array:
    """Apply their Kronecker product to the first axis, without forming it."""
    done, trailing = 1, values.shape[1:]
    for matrix in matrices:
        values = np.einsum("ij,ajb->aib", matrix, values.reshape(done, matrix.shape[1], -1))
        done *= len(matrix)
    return values.reshape(math.prod(len(matrix) for matrix in matrices), *trailing)


def tail(chaos: Chaos, values: Array) -> float:
    """The size of the highest degrees. A symmetric function has every other one empty."""
    lowest = chaos.order - 1 if chaos.order >= 4 else chaos.order
    return float(np.linalg.norm(chaos.coefficients(values)[chaos.degrees.max(axis=1) >= lowest]))


def unconverged_share(chaos: Chaos, values: Array) -> float:
    """The tail of `values`, by node, over their deviation, or 0 if it raises no doubt.

    At order 1 a straight line cannot be told from a tail.
    """
    if chaos.order < 2:
        return 0.0
    mean, deviation = (float(np.linalg.norm(part)) for part in chaos.rule.mean_and_std(values))
    size = tail(chaos, values)
    tolerated = max(_TOLERATED_OF_DEVIATION * deviation, _TOLERATED_OF_VALUE * mean, NEGLIGIBLE)
    return size / deviation if size > tolerated else 0.0
