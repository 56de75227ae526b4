import numpy as np
import pytest
from scipy import stats

from kinsim.case.laws import (
    Beta,
    Gamma,
    Law,
    Lognormal,
    Normal,
    Triangular,
    TruncatedNormal,
    Uniform,
)
from kinsim.uncertainty.chaos import Chaos
from kinsim.uncertainty.rules import GaussRule

LAWS = [
    (Uniform(-1, 3), stats.uniform(-1, 4)),
    (Normal(1, 0.5), stats.norm(1, 0.5)),
    (Beta(2, 5, 1, 3), stats.beta(2, 5, 1, 2)),
    (Beta(0.5, 0.5, 0, 1), stats.beta(0.5, 0.5)),
    (Beta(0.3, 1.7, 0, 1), stats.beta(0.3, 1.7)),
    (Gamma(2.5, 0.4), stats.gamma(2.5, scale=0.4)),
    (Gamma(0.2, 3), stats.gamma(0.2, scale=3)),
    (Triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    (Triangular(0, 0, 1), stats.triang(0)),
    (Triangular(0, 1, 1), stats.triang(1)),
    (TruncatedNormal(1, 0.5, 0, 1.5), stats.truncnorm(-2, 1, 1, 0.5)),
    (TruncatedNormal(0, 2, 0, 1e30), stats.halfnorm(0, 2)),
    (TruncatedNormal(0, 1, 4, 1e3), stats.truncnorm(4, np.inf)),
    (TruncatedNormal(0, 1e6, 1, 3), stats.uniform(1, 2)),
    (Lognormal(3, 0.02), stats.lognorm(0.02, scale=3)),
]


@pytest.mark.parametrize(("law", "oracle"), LAWS, ids=lambda x: str(x)[:25] * isinstance(x, Law))
def test_a_rule_of_four_nodes_has_the_first_seven_moments(law, oracle):
    rule = GaussRule({"a": law}, 4)
    moments = [np.sum(rule.weights * rule.parameters["a"] ** n) for n in range(8)]
    np.testing.assert_allclose(moments, [oracle.moment(n) for n in range(8)], rtol=1e-8)


@pytest.mark.parametrize(("law", "oracle"), LAWS, ids=lambda x: str(x)[:25] * isinstance(x, Law))
def test_quantiles_and_means(law, oracle):
    u = np.array([1e-3, 0.2, 0.5, 0.9, 1 - 1e-6])
    np.testing.assert_allclose(law.quantile(u), oracle.ppf(u), rtol=1e-8)
    assert law.expectation() == pytest.approx(oracle.mean(), rel=1e-10)
    np.testing.assert_allclose(law.standardised(law.value_at(u)), u, atol=1e-12)


@pytest.mark.parametrize(
    ("law", "classical"),
    [
        (Triangular(0, 0, 1), Beta(1, 2, 0, 1)),
        (TruncatedNormal(3, 2, -1e9, 1e9), Normal(3, 2)),
        (TruncatedNormal(0, 1e9, 1, 3), Uniform(1, 3)),
    ],
    ids=str,
)
def test_a_computed_recurrence_meets_the_classical_one_to_the_highest_order(law, classical):
    for ours, theirs in zip(law.recurrence(100), classical.recurrence(100), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-11)


@pytest.mark.parametrize("power", [-1, 0.5, 1])
def test_a_wide_lognormal_law_converges_for_any_power(power):
    rule = GaussRule({"a": Lognormal(2, 1)}, 20)
    oracle = stats.lognorm(abs(power), scale=2**power)
    found = rule.mean_and_std(rule.parameters["a"] ** power)
    np.testing.assert_allclose(found, [oracle.mean(), oracle.std()], rtol=1e-10)


@pytest.mark.parametrize("law", [law for law, _ in LAWS], ids=str)
@pytest.mark.parametrize(("order", "nodes"), [(0, 1), (5, 9), (30, 31), (99, 100)])
def test_the_polynomials_are_orthonormal(law, order, nodes):
    chaos = Chaos(GaussRule({"a": law}, nodes), order)
    gram = chaos.projector() @ chaos.rule.bases(order)[0].T
    np.testing.assert_allclose(gram, np.eye(order + 1), atol=1e-10)


@pytest.mark.parametrize(("mean", "std"), [(10, 0.1), (1e6, 1e-2)])
def test_a_law_far_from_zero_keeps_its_accuracy(mean, std):
    chaos = Chaos(GaussRule({"a": Normal(mean, std)}, 13), 12)
    modes = chaos.coefficients((chaos.rule.parameters["a"] - mean) ** 2 / std**2)
    np.testing.assert_allclose(modes, [1, 0, 2**0.5] + [0] * 10, atol=1e-14 * mean / std)


def test_sobol_indices_of_the_ishigami_function():
    chaos = Chaos(GaussRule(dict.fromkeys("xyz", Uniform(-np.pi, np.pi)), 16), 15)
    x, y, z = chaos.rule.parameters.values()
    values = np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2
    of_x, of_y, of_xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    variance = of_x + of_y + of_xz
    np.testing.assert_allclose(chaos.rule.mean_and_std(values), [3.5, variance**0.5], rtol=1e-7)
    first, total = chaos.sobol_indices(chaos.coefficients(values))
    np.testing.assert_allclose(first * variance, [of_x, of_y, 0], atol=1e-6)
    np.testing.assert_allclose(total * variance, [of_x + of_xz, of_y, of_xz], atol=1e-6)


def test_a_certain_value_is_exact_and_has_no_indices():
    chaos = Chaos(GaussRule({"a": Gamma(2, 1)}, 6), 5)
    assert chaos.rule.mean_and_std(np.full(6, 0.1)) == (0.1, 0)
    assert not np.any(chaos.sobol_indices(chaos.coefficients(np.full(6, 0.1))))
