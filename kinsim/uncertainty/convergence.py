"""Whether an expansion has converged: the share of its deviation that its highest degrees hold."""

import numpy as np

from kinsim.case.tables import Measure
from kinsim.numerics.arrays import Array, Indices
from kinsim.numerics.fits import in_window, log_peaks
from kinsim.uncertainty.chaos import Chaos

# An expansion is doubted past both. The second passes a value that hardly varies.
TOLERATED_OF_DEVIATION = 0.3
TOLERATED_OF_MEAN = 0.03
_TOLERATED_IN_FIT = 0.1  # of the mean, since a fit over many rows averages their errors


def unconverged_share(
    chaos: Chaos,
    values: Array,
    noise: Array | float,
    of_mean: float = TOLERATED_OF_MEAN,
    weights: Array | float = 1.0,
) -> float:
    """The tail of `values`, by node, over their deviation, or 0 if it raises no doubt.

    A tail within its value's `noise` does not count. At order 1 a straight line cannot be told
    from a tail.
    """
    if chaos.order < 2:
        return 0.0
    tails = chaos.tail(chaos.coefficients(values))
    parts = np.where(tails > noise, tails, 0), *chaos.rule.mean_and_std(values)
    size, mean, deviation = (float(np.linalg.norm(weights * part)) for part in parts)
    tolerated = max(TOLERATED_OF_DEVIATION * deviation, of_mean * mean)
    return size / deviation if size > tolerated else 0.0


def rows_read(measure: Measure, t: Array, series: Array) -> tuple[Indices, Array | float]:
    """The rows that decide a measure, and their weights. A rate depends on relative errors."""
    rows, size = np.flatnonzero(in_window(t, measure.window)), np.abs(series)
    if measure.by == "final":
        rows = rows[-1:]
    elif measure.by == "max" and len(rows):
        rows = rows[[size[rows].argmax()]]
    elif measure.by.startswith("peak"):
        # Whole periods count: at a peak a shift of phase has no linear part, which mimics a tail.
        times, log_heights = log_peaks(t, series, measure.window)
        return rows, np.exp(-np.interp(t[rows], times, log_heights)) if len(times) else 0.0
    if measure.by != "rate":
        return rows, 1.0
    rows = rows[size[rows] > 0]
    return rows, 1 / size[rows]


def tolerated_of_mean(measure: Measure) -> float:
    """A deviation that is measured must be right, however small it is beside the mean."""
    if measure.of.endswith("_std"):
        return 0.0
    return _TOLERATED_IN_FIT if measure.by.endswith(("rate", "frequency")) else TOLERATED_OF_MEAN


def order_warnings(shares: dict[str, float]) -> list[str]:
    """One for all the values in doubt, which leads with the first."""
    if not (names := [name for name, share in shares.items() if share]):
        return []
    others = f", as may those of {', '.join(names[1:])}" * (len(names) > 1)
    return [
        f"uncertainty.order: the highest degrees hold {shares[names[0]]:.0%} of the deviation of "
        f"{names[0]}, so its mean and deviation may be wrong{others}; raise the order until they "
        "settle"
    ]
