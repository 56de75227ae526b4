import numpy as np
import pytest
from scipy import stats

from kinsim.case.laws import Beta, Gamma, Law, Normal, Uniform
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
]


@pytest.mark.parametrize(("law", "oracle"), LAWS, ids=lambda x: str(x)[:25] * isinstance(x, Law))
def test_a_rule_of_four_nodes_has_the_first_seven_moments(law, oracle):
    rule = GaussRule({"a": law}, 4)
    moments = [np.sum(rule.weights * rule.parameters["a"] ** n) for n in range(8)]
    np.testing.assert_allclose(moments, [oracle.moment(n) for n in range(8)], rtol=1e-8)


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
