"""The estimator of each `uncertainty.method`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from kinsim.case.laws import Law
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.uncertainty.chaos import Chaos
from kinsim.uncertainty.estimate import DRAWS, Estimate, Estimator
from kinsim.uncertainty.rules import polynomials
from kinsim.uncertainty.sobol_rule import SobolRule

if TYPE_CHECKING:
    from kinsim.uncertainty.sampled import SparseEstimator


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
            SobolRule(self.rule.laws, DRAWS, 0).parameters.values(),
            strict=True,
        ):
            standard = law.standardised(points)
            basis = polynomials(law, self.chaos.order, standard)
            modes = (modes.reshape(len(basis), -1, modes.shape[-1]) * basis[:, None]).sum(axis=0)
        return modes[0]


def sampled_estimator(
    method: str, laws: Mapping[str, Law], samples: int, seed: int
) -> "SparseEstimator":
    from kinsim.uncertainty import sampled  # its kernels need numba, which is slow to import

    if samples < 2:
        raise CaseError("uncertainty.samples: one run has no deviation; take at least 16")
    kind = {"sparse": sampled.SparseEstimator, "sampling": sampled.SamplingEstimator}[method]
    return kind(SobolRule(laws, samples, seed))
