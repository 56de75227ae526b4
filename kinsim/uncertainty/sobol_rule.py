"""Scrambled Sobol points, as a rule of equal weights."""

from collections.abc import Mapping

import numpy as np

from kinsim.case.laws import Law
from kinsim.numerics.arrays import Array
from kinsim.uncertainty.rules import Rule

SCRAMBLINGS = 8
_BITS = 30


class SobolRule(Rule):
    """Run i is from scrambling i mod 8, so a larger count begins with the same runs."""

    def __init__(self, laws: Mapping[str, Law], count: int, seed: int) -> None:
        self.unit = unit_points(len(laws), count, seed)  # by (parameter, run), inside (0, 1)
        values = (law.quantile(u) for law, u in zip(laws.values(), self.unit, strict=True))
        super().__init__(laws, values, np.full(count, 1 / count))

    def scrambling_means(self, values: Array) -> Array:
        """Independent estimates of the mean, with the scrambling as first axis."""
        used = range(min(SCRAMBLINGS, len(values)))
        return np.array([values[first::SCRAMBLINGS].mean(axis=0) for first in used])

    def sampling_error(self, values: Array) -> Array:
        """The half-width of a 95% interval for the plain mean."""
        means = self.scrambling_means(values - values[0])
        scatter = student(len(values)) * means.std(axis=0, ddof=1) / np.sqrt(len(means))
        # At a jump the scramblings often agree by chance. When none of them differs, three runs
        # in all could still have fallen on the other side.
        jump = np.diff(np.sort(values, axis=0), axis=0).max(axis=0)
        return np.asarray(np.maximum(scatter, 3 * jump / len(values)))


def student(runs: int) -> float:
    """The 95% interval of a mean over the scramblings, in its standard errors.

    It is Student's for 98%. Such means are skewed, and his for 95% covers only 90 to 96%.
    """
    from scipy.special import stdtrit

    return float(stdtrit(min(runs, SCRAMBLINGS) - 1, 0.99))


def unit_points(dimension: int, count: int, seed: int) -> Array:
    from scipy.stats import qmc  # slow to import

    power = (-(-count // SCRAMBLINGS) - 1).bit_length()
    streams = (np.random.default_rng([seed, index]) for index in range(SCRAMBLINGS))
    nets = [qmc.Sobol(dimension, bits=_BITS, seed=own).random_base2(power) for own in streams]
    points = np.stack(nets, axis=1).reshape(-1, dimension)[:count]
    # The middle of the finest cell is never 0, where an unbounded law has no value.
    return np.ascontiguousarray(points.T) + 0.5 ** (_BITS + 1)
