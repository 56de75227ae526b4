import numpy as np
import pytest

from kinsim.solvers.plasma.field import PeriodicPoisson


@pytest.mark.parametrize("cells", [32, 33])
def test_field_is_the_antiderivative_of_the_excess_density(cells):
    poisson = PeriodicPoisson(4 * np.pi, cells)
    x = 4 * np.pi * np.arange(cells) / cells
    density = 3 + np.cos(x / 2) + np.sin(2 * x)
    assert poisson.field(density) == pytest.approx(2 * np.sin(x / 2) - np.cos(2 * x) / 2, abs=1e-13)


@pytest.mark.parametrize("cells", [1, 2, 3, 16, 17])
def test_any_density_has_the_right_norm_and_no_net_force(cells):
    poisson = PeriodicPoisson(3.0, cells)
    density = np.random.default_rng(0).random(cells)
    field = poisson.field(density)
    assert poisson.norm(poisson.modes(density)) == pytest.approx(np.sqrt(3 * np.mean(field**2)))
    assert density @ field == pytest.approx(0, abs=1e-14)
