"""Whether a chaos expansion has converged, by what its highest degrees hold."""

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.uncertainty.chaos import Chaos

# An expansion is doubted past both. The second passes noise in a value that hardly varies.
_TOLERATED_OF_DEVIATION = 0.3
_TOLERATED_OF_VALUE = 0.03
_ROUNDING = 1e-10  # The timed solvers have no units, so a value this small is all rounding.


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
    tolerated = max(_TOLERATED_OF_DEVIATION * deviation, _TOLERATED_OF_VALUE * mean, _ROUNDING)
    return size / deviation if size > tolerated else 0.0


def convergence_warning(name: str, share: float) -> str:
    return (
        f"uncertainty.order: the highest degrees hold {share:.0%} of the deviation of {name}, so "
        "its mean and deviation may be wrong; raise the order until they settle"
    )
