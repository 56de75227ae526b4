"""The estimators of runs at Sobol points: a sparse chaos, and plain averages."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.uncertainty.chaos import is_varying
from kinsim.uncertainty.estimate import DRAWS, Estimate, Estimator, Moments
from kinsim.uncertainty.pursuit import project
from kinsim.uncertainty.sobol_rule import SCRAMBLINGS, SobolRule, student
from kinsim.uncertainty.sparse_fit import coefficients, fit_along, fit_columns, search
from kinsim.uncertainty.terms import Basis, evaluate, tabulate

POOR_FIT = 0.1  # of the deviation; the Sobol indices may then be off by some hundredths
_ROUNDING = 1e-14
_MOST_ADVISED = 2**16
_LONG_TAIL = 6  # in kurtosis, which is 3 for a normal law and 9 for a lognormal one of sigma 0.5
_TAIL_FIT, _TAIL_SCATTER = 0.03, 0.05  # of the deviation
_LEAST_RUNS, _RUNS_A_LAW = 2 * SCRAMBLINGS, 4


class SparseEstimator(Estimator):
    """The variance that the fit leaves is in the deviation, but in no law's Sobol index."""

    rule: SobolRule
    fits_moments = True
    _doubted = "mean, deviation, quantiles and Sobol indices"
    _otherwise = ', or method = "sampling" if it jumps or is noisy'

    def __init__(self, rule: SobolRule) -> None:
        self.rule = rule

    @cached_property
    def _basis(self) -> Basis:
        return Basis(tabulate(self.rule))

    def estimate(self, values: Array, rounding: Array | float = 0.0) -> Estimate:
        centre, spread = self.rule.mean_and_std(values)
        varying = is_varying(centre, spread, rounding).ravel()
        mean, std = np.ravel(centre).copy(), np.ravel(spread).copy()
        error, misfit = std / math.sqrt(len(values)), np.zeros_like(std)
        first, total = np.zeros((2, len(self.rule.laws), len(std)))
        if varying.any():
            scale = std[varying]
            columns = values.reshape(len(values), -1)[:, varying] - mean[varying]
            columns /= scale
            fit = fit_columns(self._basis, columns)
            mean[varying] += scale * fit.mean
            std[varying] *= np.sqrt(fit.variance)
            error[varying] = scale * np.sqrt(fit.squared_error * fit.leverage)
            error[varying] += _ROUNDING * (np.abs(mean[varying]) + scale)
            misfit[varying] = np.sqrt(fit.squared_error / fit.variance)
            first[:, varying] = fit.first / fit.variance
            total[:, varying] = fit.total / fit.variance
        parts = mean, std, student(len(values)) * error, first, total, misfit
        return Estimate(*(part.reshape(part.shape[:-1] + values.shape[1:]) for part in parts))

    def mean_and_std(self, values: Array) -> tuple[Array, Array]:
        estimate = self.estimate(values)
        return estimate.mean, estimate.std

    def draws(self, values: Array) -> Array:
        """The fit's values at many points. A poor fit would ring, so then the runs themselves."""
        mean, std = self.rule.mean_and_std(values)
        if not is_varying(mean, std):
            return values
        column = (values - mean) / std
        path = search(self._basis, column)
        fit = fit_along(path, column[:, None].copy())
        if fit.squared_error[0] > POOR_FIT**2 * fit.variance[0]:  # just when `warnings` says so
            return values
        modes = coefficients(path, project(path.vectors, path.factors, column[:, None].copy())[0])
        table = tabulate(SobolRule(self.rule.laws, DRAWS, 0), int(path.terms.max()))
        return np.asarray(mean + std * np.einsum("rt,tc->r", evaluate(table, path.terms), modes))

    def warnings(self, estimates: Mapping[str, Estimate]) -> list[str]:
        runs, laws = len(self.rule.weights), len(self.rule.laws)
        if runs < (least := max(_LEAST_RUNS, _RUNS_A_LAW * laws)):
            return [
                f"uncertainty.samples: {runs} runs are too few for {laws} law{'s' * (laws > 1)}, "
                f"so the statistics may be wrong; take at least {_power_of_two(least)}"
            ]
        errors = {name: _overall_error(estimate) for name, estimate in estimates.items()}
        poor = sorted((n for n in errors if errors[n] > POOR_FIT), key=lambda n: -errors[n])
        if not poor:
            return []
        # The error of a fit to a value with kinks falls about as fast as the runs rise.
        wanted = _power_of_two(runs * min(errors[poor[0]] / POOR_FIT, 8))
        others = f", as may those of {', '.join(poor[1:])}" * (len(poor) > 1)
        return [
            f"uncertainty.samples: the fit to {poor[0]} misses by {errors[poor[0]]:.0%} of its "
            f"deviation, so its {self._doubted} may be wrong{others}; take {wanted} "
            f"samples{self._otherwise}"
        ]

    def tail_warnings(self, name: str, values: Array, found: Estimate) -> list[str]:
        """A misfit usually enters the deviation squared. Beyond the last run it enters whole."""
        misfit = float(found.fit_error)
        if not _TAIL_FIT < misfit <= POOR_FIT or self._kurtosis(values) < _LONG_TAIL:
            return []
        return [_long_tail(name, 2 * misfit, len(values) * misfit / _TAIL_FIT)]

    def _kurtosis(self, values: Array) -> float:
        """The runs may have missed the tail, which the fit then still shows."""
        squares = (np.square(v - v.mean()) for v in (values, SparseEstimator.draws(self, values)))
        return max(float(np.square(own / own.mean()).mean()) for own in squares)


class SamplingEstimator(SparseEstimator):
    """Averages cannot tell the laws' parts apart, so the Sobol indices are still the fit's."""

    fits_moments = False
    _doubted = "Sobol indices"
    _otherwise = " if you need them (the mean and deviation do not use the fit)"

    def estimate(self, values: Array, rounding: Array | float = 0.0) -> Estimate:
        return replace(super().estimate(values, rounding), **self.moments(values)._asdict())

    def moments(self, values: Array) -> Moments:
        return Moments(*self.mean_and_std(values), self.rule.sampling_error(values))

    def mean_and_std(self, values: Array) -> tuple[Array, Array]:
        return self.rule.mean_and_std(values)

    def draws(self, values: Array) -> Array:
        return values

    def tail_warnings(self, name: str, values: Array, found: Estimate) -> list[str]:
        if not found.fit_error or (kurtosis := self._kurtosis(values)) < _LONG_TAIL:
            return []
        scatter = math.sqrt((kurtosis - 1) / (4 * len(values)))  # as for random points
        if scatter < _TAIL_SCATTER:
            return []
        wanted = len(values) * (scatter / _TAIL_SCATTER) ** 2
        return [_long_tail(name, scatter, wanted) + ', or method = "sparse" if it is smooth']


def _long_tail(name: str, error: float, runs: float) -> str:
    wanted = _power_of_two(min(runs, _MOST_ADVISED))
    return (
        f"uncertainty.samples: {name} has a long tail that few runs reach, so {name}_std may be "
        f"off by {min(error, 0.5):.0%} or more; take {wanted} samples"
    )


def _overall_error(estimate: Estimate) -> float:
    """Of a series or a field, each entry counts by its variance."""
    variance = float(np.square(estimate.std).sum())
    missed = float(np.square(estimate.fit_error * estimate.std).sum())
    return math.sqrt(missed / variance) if variance > 0 else 0.0


def _power_of_two(least: float) -> int:
    return 1 << (math.ceil(least) - 1).bit_length()
