import numpy as np
import pytest

from kinsim.solvers.meshless.sph import wendland
from kinsim.solvers.meshless.sph.defects import Mirrored, adami_defect, r1_defect, sph_defect
from kinsim.solvers.meshless.sph.gradients import defect_of, gradient_of, pairs_of
from kinsim.solvers.meshless.sph.walls import Walls
from meshless_cases import weak_rule


def test_pair_sums_give_the_defect_of_the_sparse_gradient():
    rule = weak_rule("hole", 900, "halton").rule
    fast = r1_defect(rule.position, rule.volume, rule.boundary_weight, 2.5 * rule.spacing)
    np.testing.assert_allclose(
        fast, defect_of(gradient_of(pairs_of(rule, 2.5), "r1"), rule), atol=1e-9
    )


@pytest.mark.parametrize("kind", ["sph", "adami"])
def test_the_defect_is_the_slope_of_the_total_volume(kind):
    random, radius, volume = np.random.default_rng(2), 0.3, 0.01
    points, way = random.random((2, 100, 2))

    def densities(x):
        return wendland.value(np.linalg.norm(x - x[:, None], axis=2) / radius).sum(1) / radius**2

    def total(x):
        return (volume**2 * densities(x)).sum() if kind == "sph" else (1 / densities(x)).sum()

    cloud = Mirrored(points, np.arange(100), np.ones(100))
    if kind == "sph":
        slope = 2 * volume * sph_defect(cloud, volume, radius)
    else:
        slope = -adami_defect(cloud, radius) / densities(points)[:, None]
    difference = (total(points + 1e-6 * way) - total(points - 1e-6 * way)) / 2e-6
    assert (slope * way).sum() == pytest.approx(difference, rel=1e-6)


def test_ghosts_make_a_grid_compatible_up_to_its_corners():
    built = weak_rule("square", 15**2, "grid")
    rule, radius = built.rule, 2.5 * built.rule.spacing
    cloud = Walls(built.region, rule, radius).mirrored(rule.position)
    assert np.abs(sph_defect(cloud, rule.spacing**2, radius)[:225]).max() < 1e-10
