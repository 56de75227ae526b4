"""The estimators of runs at Sobol points, against exact statistics."""

import numpy as np
import pytest
from scipy import stats
from threadpoolctl import threadpool_limits

from kinsim.case.laws import Gamma, Lognormal, Normal, TruncatedNormal, Uniform
from kinsim.errors import CaseError
from kinsim.uncertainty.estimators import sampled_estimator
from kinsim.uncertainty.sobol_rule import SobolRule


def uniform(count, low=0.0, high=1.0):
    return {f"x{index}": Uniform(low, high) for index in range(count)}


def ishigami(x):
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def borehole(x):
    well, reach, upper, top, lower, bottom, length, conductivity = x
    log = np.log(reach / well)
    resistance = 1 + 2 * length * upper / (log * well**2 * conductivity) + upper / lower
    return 2 * np.pi * upper * (top - bottom) / (log * resistance)


ANGLES = uniform(3, -np.pi, np.pi)
RANGES = [(0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110)]
RANGES += [(63.1, 116), (700, 820), (1120, 1680), (9855, 12045)]
WELL = {f"x{index}": Uniform(*ends) for index, ends in enumerate(RANGES)}


def sampled(laws, function, method="sparse", samples=128, seed=0):
    estimator = sampled_estimator(method, laws, samples, seed)
    return estimator, function(np.array(list(estimator.rule.parameters.values())))


def estimate(*arguments, **options):
    estimator, values = sampled(*arguments, **options)
    return estimator.estimate(values)


def test_more_samples_begin_with_the_same_and_another_seed_differs():
    few, more, other = (SobolRule(WELL, *own).samples for own in [(21, 0), (200, 0), (21, 1)])
    assert more[:21] == few
    assert not any(sample in more for sample in other)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("laws", "function", "moments", "total"),
    [
        (ANGLES, ishigami, (3.5, 3.7208), [0.5576, 0.4424, 0.2437]),
        (WELL, borehole, (77.651, 45.595), [0.8668, 0, 0, 0.0541, 0, 0.0541, 0.0521, 0.0127]),
    ],
)
def test_the_textbook_functions_in_128_runs(laws, function, moments, total, seed):
    estimator, values = sampled(laws, function, seed=seed)
    found = estimator.estimate(values)
    assert (found.mean, found.std) == pytest.approx(moments, rel=0.005)
    assert found.total == pytest.approx(total, abs=0.005)
    assert estimator.warnings({"f": found}) == []


@pytest.mark.parametrize("method", ["sparse", "sampling"])
def test_first_order_indices_leave_out_interactions(method):
    found = estimate(ANGLES, ishigami, method)
    assert found.first == pytest.approx([0.3139, 0.4424, 0], abs=1e-4)


@pytest.mark.parametrize("method", ["sparse", "sampling"])
@pytest.mark.parametrize(
    ("laws", "function", "mean"),
    [
        (uniform(4), lambda x: np.exp(x.sum(axis=0)), (np.e - 1) ** 4),
        (uniform(3), lambda x: np.abs(4 * x - 2).prod(axis=0), 1),
        (uniform(2), lambda x: 1.0 * (x[0] > 0.318), 0.682),  # Most scramblings agree on this.
        (uniform(3), lambda x: 1.0 * (x[0] + x[1] > 1.2), 0.32),
        (
            {"x": TruncatedNormal(1, 0.5, 0.2, 4)},
            lambda x: 1 / x[0],  # High degrees fit it well, and go wild in the tail.
            stats.truncnorm(-1.6, 6, 1, 0.5).expect(lambda x: 1 / x),
        ),
    ],
    ids=["smooth", "kinks", "step", "slanted step", "tail"],
)
def test_the_sampling_error_covers_the_mean_and_is_not_idle(laws, function, mean, method):
    runs = (sampled(laws, function, method, seed=seed) for seed in range(40))
    means, stds, errors = np.array([own.moments(values) for own, values in runs]).T
    assert (np.abs(means - mean) <= errors).sum() >= 36
    assert np.median(errors / stds) < 2 / np.sqrt(128)  # the interval of random samples


@pytest.mark.parametrize("samples", [128, 512])
def test_fifty_laws_that_all_matter(samples):
    slopes = np.linspace(1, 2, 50)
    found = estimate(uniform(50), lambda x: slopes @ x, samples=samples)
    assert found.total == pytest.approx(slopes**2 / (slopes**2).sum(), abs=1e-9)


def test_unbounded_laws():
    laws = {"a": Normal(1, 2), "b": Lognormal(1, 0.3), "c": Gamma(3, 0.5)}
    found = estimate(laws, lambda x: x[0] + 4 * x[1] + x[2])
    parts = np.array([4, 16 * stats.lognorm(0.3).var(), 0.75])
    assert found.mean == pytest.approx(2.5 + 4 * np.exp(0.045), rel=1e-4)
    assert found.std == pytest.approx(np.sqrt(parts.sum()), rel=1e-3)
    assert found.total == pytest.approx(parts / parts.sum(), abs=1e-3)


@pytest.mark.parametrize("method", ["sparse", "sampling"])
def test_noise_is_not_mistaken_for_a_fit(method):
    estimator, values = sampled(uniform(20), lambda x: np.sin(1e5 * x.sum(axis=0)), method)
    found = estimator.estimate(values)
    assert found.fit_error > 0.9
    assert found.total.max() < 0.15
    assert found.std == pytest.approx(np.sqrt(0.5), rel=0.1)
    (warning,) = estimator.warnings({"rate": found})
    assert "the fit to rate" in warning
    assert "take 1024 samples" in warning


def test_too_few_samples():
    (warning,) = sampled_estimator("sparse", uniform(20), 32, 0).warnings({})
    assert "take at least 128" in warning
    with pytest.raises(CaseError, match="one run has no deviation"):
        sampled_estimator("sampling", ANGLES, 1, 0)


def decays(x, t):
    """Two series, by (run, time, series), of which one turns to another law at the very end."""
    late = np.where(t < t[-1], x[1][:, None], x[2][:, None] ** 2)
    return np.stack([np.exp(-np.outer(x[0], t)), late], axis=-1)


def test_each_of_many_columns_gets_its_own_fit():
    t = np.linspace(0, 3, 2500)
    found = estimate(uniform(3), lambda x: decays(x, t))
    assert found.mean[1:, 0] == pytest.approx(-np.expm1(-t[1:]) / t[1:], rel=1e-8)
    assert (found.mean[0, 0], found.std[0, 0], found.total[:, 0, 0].max()) == (1, 0, 0)
    assert found.total[:, -2:, 1] == pytest.approx(np.eye(3)[:, 1:], abs=1e-9)


def test_rounding_has_no_indices():
    estimator, values = sampled(ANGLES, lambda x: 1e-17 * x[0])
    assert not estimator.estimate(values, rounding=1e-15).total.any()
    assert estimator.estimate(values).total == pytest.approx([1, 0, 0])


def test_blas_threads_change_no_bit():
    def bits(threads):
        with threadpool_limits(threads):
            found = estimate(WELL, lambda x: np.sin(np.outer(borehole(x), np.arange(300) / 1e4)))
        return [part.tobytes() for part in vars(found).values()]

    assert bits(1) == bits(2)


def test_quantiles_come_from_a_good_fit_and_otherwise_from_the_runs():
    estimator, values = sampled(dict.fromkeys("ab", Normal(0, 1)), lambda x: 3 * x[0] + 4 * x[1])
    assert estimator.quantiles(values) == pytest.approx([-8.224, 0, 8.224], abs=0.08)
    assert estimator.quantiles(1.0 * (values > 2)).tolist() == [0, 0, 1]


def test_quantiles_leave_the_fit_only_with_a_warning():
    """These fits all miss by about the tenth that makes one poor."""
    laws, outcomes = dict.fromkeys("abcdef", Normal(0, 1)), set()
    for seed in range(20):
        estimator, values = sampled(
            laws, lambda x: np.exp(0.045 * x.sum(axis=0)), samples=32, seed=seed
        )
        warned = bool(estimator.warnings({"y": estimator.estimate(values)}))
        assert (len(estimator.draws(values)) == len(values)) == warned
        outcomes.add(warned)
    assert outcomes == {False, True}


@pytest.mark.parametrize("method", ["sparse", "sampling"])
def test_a_deviation_that_a_long_tail_spoils_is_warned_of(method):
    sigmas = np.array([0.7, 0.1, 0.1, 0.1, 0.1, 0.1])
    laws = {f"x{index}": Lognormal(1.0, sigma) for index, sigma in enumerate(sigmas)}
    square = np.exp(np.square(sigmas).sum())
    spoilt = 0
    for seed in range(6):
        estimator, values = sampled(laws, lambda x: x.prod(axis=0), method, seed=seed)
        found = estimator.estimate(values)
        if abs(found.std / np.sqrt(square * (square - 1)) - 1) > 0.03:
            spoilt += 1
            assert "y_std may be off" in estimator.tail_warnings("y", values, found)[0]
    assert spoilt
    estimator, values = sampled(WELL, borehole, method)
    assert not estimator.tail_warnings("y", values, estimator.estimate(values))
