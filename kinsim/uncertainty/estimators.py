"""The estimator of each `uncertainty.method`."""

from collections.abc import Mapping

import numpy as np

from kinsim.case.laws import Law
from kinsim.numerics.arrays import Array
from kinsim.uncertainty.chaos import Chaos
from kinsim.uncertainty.estimate import Estimate, Estimator
from kinsim.uncertainty.rules import polynomials
from kinsim.uncertainty.sobol_rule import SobolRule

_DRAWS = 2**14


class GaussEstimator(Estimator):
    """Nothing is sampled, so the sampling error is 0. The fit's error is the chaos's tail."""

    def __init__(self, chaos: Chaos) -> None:
        self.chaos, self.rule = chaos, chaos.rule

    def estimate(self, values: Array, rounding: Array | float = 0.0) -> Estimate:
        mean, std = self.mean_and_std(values)
        modes = self.chaos.coefficients(values)
        first, total = self.chaos.sobol_indices(modes, rounding)
        tail = self.chaos.tail(modes) / np.where(total.any(axis=0), std, np.inf)
        return Estimate(mean, std, np.zeros_like(std), first, total, tail)

    def draws(self, values: Array) -> Array:
        modes = self.chaos.coefficients(values)[:, None]
        for law, points in zip(
            self.rule.laws.values(),
            SobolRule(self.rule.laws, _DRAWS, 0).parameters.values(),
            strict=True,
        ):
            standard = law.standardised(points)
            basis = polynomials(law, self.chaos.order, standard)
            modes = (modes.reshape(len(basis), -1, modes.shape[-1]) * basis[:, None]).sum(axis=0)
        return modes[0]


class SamplingEstimator(Estimator):
    rule: SobolRule

    def __init__(self, rule: SobolRule) -> None:
        self.rule = rule

    def estimate(self, values: Array, rounding: Array | float = 0.0) -> Estimate:
        mean, std = self.mean_and_std(values)
        error = 2.365 * self.rule.scrambling_means(values).std(axis=0, ddof=1) / 8**0.5
        inputs = self.rule.unit - 0.5
        parts = np.einsum("pn,n...->p...", inputs, values - mean) ** 2 * 12 / len(values) ** 2
        first = parts / np.where(std > rounding, std**2, np.inf)
        return Estimate(mean, std, error, first, first, np.sqrt(np.abs(1 - first.sum(axis=0))))

    def draws(self, values: Array) -> Array:
        return values


def sampled_estimator(
    method: str, laws: Mapping[str, Law], samples: int, seed: int
) -> SamplingEstimator:
    return SamplingEstimator(SobolRule(laws, samples, seed))
