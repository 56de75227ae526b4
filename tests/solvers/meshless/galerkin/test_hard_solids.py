"""Clamps, narrow loads and nearly incompressible solids, on which collocation fails."""

import numpy as np
import pytest

from meshless_cases import PLANE, galerkin, solved, summary_of
from support import CONFIGS


def bundled(name, overrides=None):
    return summary_of(CONFIGS / "meshless" / f"{name}.toml", {"expect": {}} | (overrides or {}))


@pytest.mark.parametrize(
    ("name", "key", "right"),
    [
        ("strip", "tip", 3190),
        ("block", "tip", 500),
        ("cook", "tip", 23.97),
        ("nafems_le1", "peak", 92.7),
        ("l_shape", "notch_flux", -2),
    ],
)
def test_a_bundled_case_meets_its_reference(name, key, right):
    assert bundled(name)[key] == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize(("ratio", "right"), [(0.45, 19.58), (0.4999, 18.5)])
def test_cooks_panel_does_not_lock(ratio, right):
    keys = {"elasticity.plane": "strain", "elasticity.poisson_ratio": ratio, "cloud.count": 400}
    assert bundled("cook", keys)["tip"] == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize("count", [500, 3000])
def test_a_narrow_patch_carries_its_whole_load(count):
    """The reference is from cubic finite elements."""
    patch = {"where": "y == 1 and 9.8 < x < 9.95", "traction": [0, "-1/0.15"]}
    keys = {"elasticity.plane": "stress", "elasticity.poisson_ratio": 0.3, "cloud.count": count}
    summary = bundled("strip", keys | {"boundary.1": patch})
    assert summary["max_displacement"] == pytest.approx(3961, rel=0.01)
    assert summary["clamp_force_y"] == pytest.approx(1, rel=1e-6)


def test_a_source_between_the_nodes_is_found():
    source = "-exp(-(x^2 + y^2)/(2*0.01^2))/(2*pi*0.01^2)"
    run = solved(galerkin(PLANE["disk"], [{"dirichlet": 0}], poisson={"laplacian": source}))
    assert run.max_u == pytest.approx(0.7237, rel=0.01)
    r = np.hypot(*run.position.T)
    np.testing.assert_allclose(run.u[r > 0.1], -np.log(r[r > 0.1]) / (2 * np.pi), atol=5e-4)


def test_a_law_on_the_modulus_gives_the_mean_of_its_inverse():
    plain = {"cloud.count": 150}
    law = {"parameters.E": {"uniform": [1, 2]}, "elasticity.young": "E", "uncertainty.order": 4}
    expected = np.log(2) * bundled("cook", plain)["tip"]
    assert bundled("cook", plain | law)["tip"] == pytest.approx(expected, rel=1e-5)
