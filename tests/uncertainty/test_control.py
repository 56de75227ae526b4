import numpy as np
import pytest

from kinsim.case.laws import Uniform
from kinsim.uncertainty.control import ControlVariate
from kinsim.uncertainty.estimators import sampled_estimator

LAWS = dict.fromkeys("xyz", Uniform(0, 1))
MEAN, STD = (np.e - 1) ** 3, np.sqrt(((np.e**2 - 1) / 2) ** 3 - (np.e - 1) ** 6)


def model(x, y, z):
    return np.exp(x + y + z)


def biased(x, y, z):
    return 7 - 0.5 * np.exp(1.05 * x + y + 0.9 * z)


def corrected(cheap, seed=0, method="sampling", exact=model):
    few, many = (sampled_estimator(method, LAWS, count, seed) for count in (16, 256))
    values = exact(**few.rule.parameters)
    plain = few.estimate(values)
    return plain, ControlVariate(few, many).correct(plain, values, cheap(**many.rule.parameters))


@pytest.mark.slow
def test_a_biased_control_cuts_the_errors_and_the_interval_still_covers():
    pairs = [corrected(biased, seed) for seed in range(40)]
    plain, found = [own for own, _ in pairs], [own.estimate for _, own in pairs]
    assert sum(abs(own.mean - MEAN) <= own.sampling_error for own in found) >= 36
    for name, exact in (("mean", MEAN), ("std", STD)):
        misses = [[getattr(own, name) - exact for own in side] for side in (plain, found)]
        assert np.linalg.norm(misses[1]) < np.linalg.norm(misses[0]) / 4
    assert all(own.correlation < -0.99 for _, own in pairs)
    assert np.median([own.gain for _, own in pairs]) > 4


@pytest.mark.parametrize("method", ["sampling", "sparse"])
def test_a_perfect_control_gives_the_estimate_of_its_many_runs(method):
    many = sampled_estimator(method, LAWS, 256, 0)
    expected = many.estimate(model(**many.rule.parameters))
    found = corrected(lambda **at: 3 * model(**at) + 1, method=method)[1].estimate
    assert found.mean == pytest.approx(expected.mean, rel=1e-9)
    assert found.sampling_error == pytest.approx(expected.sampling_error, rel=1e-3)


def test_a_control_that_varies_by_rounding_changes_nothing():
    plain, found = corrected(lambda x, y, z: 1 + 1e-15 * x)
    assert (found.estimate.mean, found.estimate.std) == (plain.mean, plain.std)
    assert (found.correlation, found.gain) == (0, 1)


def test_a_certain_value_stays_exact():
    found = corrected(biased, exact=lambda x, y, z: 0.1 + 0 * x)[1].estimate
    assert (found.mean, found.std, found.sampling_error) == (0.1, 0, 0)
