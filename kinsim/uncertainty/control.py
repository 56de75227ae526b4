"""Control variates: many runs of a cheap model c correct the few runs of the case f.

    mean = mean(f − λ c) + λ mean_many(c),    λ = cov(f, c) / var(c) for each output.

The cheap model's bias cancels, so it only has to rise and fall with f. Its first runs are at the
case's own points. Values have the run as first axis.
"""

from dataclasses import dataclass, replace

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.uncertainty.chaos import is_varying
from kinsim.uncertainty.estimate import Estimate, Estimator
from kinsim.uncertainty.sobol_rule import SCRAMBLINGS

_CLOSE = 0.99  # a correlation; below it the residuals would blur the distribution
_HARMFUL = 0.5  # A control with no more gain is left out. Nearer 1, chance would choose.


@dataclass(frozen=True)
class Corrected:
    estimate: Estimate  # The Sobol indices are those of the case's own runs.
    correlation: Array
    gain: Array  # the sampling error without the control, over that with it


@dataclass(frozen=True)
class ControlVariate:
    few: Estimator
    many: Estimator

    def correct(self, plain: Estimate, values: Array, cheap: Array) -> Corrected:
        """`plain` is what `few` makes of the `values` alone."""
        shared = cheap[: len(values)]
        slope, correlation = _regression(values, shared)
        control = self.many.moments(cheap - shared[0])
        offsets = shared - shared[0] - control.mean
        rest = self.few.moments(values - _held_out_slopes(values, shared) * offsets)
        error = np.hypot(rest.sampling_error, slope * control.sampling_error)
        varies = (slope != 0) & (error > 0)
        gain = np.divide(plain.sampling_error, error, np.ones_like(error), where=varies)
        # The variance splits in the same way, and its larger part is known from the many runs.
        unexplained = plain.std**2 - (slope * self.few.mean_and_std(shared)[1]) ** 2
        std = np.sqrt(np.maximum(unexplained, 0) + (slope * control.std) ** 2)
        used = varies & (gain > _HARMFUL)
        estimate = replace(
            plain,
            mean=np.where(used, rest.mean, plain.mean),
            std=np.where(used, std, plain.std),
            sampling_error=np.where(used, error, plain.sampling_error),
        )
        return Corrected(estimate, correlation, gain)

    def draws(self, found: Corrected, values: Array, cheap: Array) -> Array:
        """Equally likely values of one number. A close control fills in between the few runs."""
        if found.gain <= 1 or abs(found.correlation) < _CLOSE:
            return self.few.draws(values)
        explained = _regression(values, cheap[: len(values)])[0] * (cheap - cheap[0])
        return self.many.draws(explained + np.resize(values - explained[: len(values)], len(cheap)))


def _held_out_slopes(values: Array, cheap: Array) -> Array:
    """By run, the λ of the other scramblings. Its own would bias the mean and hide error."""
    groups = np.arange(len(values)) % SCRAMBLINGS
    others = (groups != group for group in range(groups.max() + 1))
    return np.array([_regression(values[rows], cheap[rows])[0] for rows in others])[groups]


def _regression(values: Array, cheap: Array) -> tuple[Array, Array]:
    """λ and the correlation. Both are 0 where either model varies by rounding alone."""
    f, c = values - values.mean(axis=0), cheap - cheap.mean(axis=0)
    spread_f, spread_c = (
        np.where(is_varying(np.abs(own).max(axis=0), own.std(axis=0)), own.std(axis=0), np.inf)
        for own in (values, cheap)
    )
    correlation = np.clip((f / spread_f * c / spread_c).mean(axis=0), -1, 1)
    return correlation * values.std(axis=0) / spread_c, correlation
