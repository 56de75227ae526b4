"""What every method makes of the values of its runs. Values have the run as first axis."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.uncertainty.rules import Rule

DRAWS = 2**14


@dataclass(frozen=True)
class Estimate:
    """Each has the shape of one run's value. The Sobol indices have the parameter before it."""

    mean: Array
    std: Array
    sampling_error: Array  # the half-width of a 95% interval for the mean
    first: Array
    total: Array
    fit_error: Array  # of the expansion behind the indices, as a part of the deviation


class Moments(NamedTuple):
    mean: Array
    std: Array
    sampling_error: Array


class Estimator(ABC):
    rule: Rule
    fits_moments = False  # whether a poor fit spoils the mean and the deviation too

    @abstractmethod
    def estimate(self, values: Array, rounding: Array | float = 0.0) -> Estimate:
        """A deviation within `rounding` has no indices and no fit error: they are 0."""

    def mean_and_std(self, values: Array) -> tuple[Array, Array]:
        """Those of `estimate`, at less cost."""
        return self.rule.mean_and_std(values)

    def moments(self, values: Array) -> Moments:
        """Those of `estimate` too, which may cost much less without the Sobol indices."""
        found = self.estimate(values)
        return Moments(found.mean, found.std, found.sampling_error)

    @abstractmethod
    def draws(self, values: Array) -> Array:
        """Equally likely values of one number, which picture its distribution."""

    def quantiles(self, values: Array, levels: Sequence[float] = (0.05, 0.5, 0.95)) -> Array:
        """Of one number, by level."""
        return np.asarray(np.quantile(self.draws(values), levels, method="hazen"))

    def warnings(self, estimates: Mapping[str, Estimate]) -> list[str]:
        """Of too few runs for the laws, and of poor fits among these named values."""
        return []

    def tail_warnings(self, name: str, values: Array, found: Estimate) -> list[str]:
        """Of one number whose deviation hangs on values rarer than the runs."""
        return []
