import numpy as np
import pytest

import kinsim
from kinsim.case.deck import Deck
from kinsim.kinetic.initial import InitialState
from kinsim.solvers.membrane.dispersion import box_waves, kinetic_theory, laplace_transform
from kinsim.solvers.membrane.forms import bump
from kinsim.solvers.membrane.schema import Membrane, MembraneCase
from kinsim.solvers.membrane.theory import (
    friction_theory,
    friction_warnings,
    largest_drag,
    mobility,
)
from support import CONFIGS


def theory_of(case):
    return kinetic_theory(box_waves(case, InitialState(case.initial, case.domain.x)))


def case_of(name, **overrides):
    return Deck.open(next(CONFIGS.rglob(f"{name}.toml")), dotted(overrides)).validate(MembraneCase)


def dotted(overrides):
    return {key.replace("__", "."): value for key, value in overrides.items()}


@pytest.mark.parametrize(("c", "g"), [(0.5, 1), (0.5, 7.5), (3, 2)])
def test_the_mobility_has_its_closed_form(c, g):
    slope = g * 0.40958706 * 0.44108889**2 / (4 * np.pi * c**3)
    assert mobility(Membrane(wave_speed=c, coupling=g)) == pytest.approx(1 / slope, rel=1e-7)


def test_the_peak_of_the_drag():
    assert largest_drag(Membrane(wave_speed=0.5)) == pytest.approx((0.45410, 0.0107632), rel=2e-5)


def test_the_terminal_velocity_follows_the_force():
    for force, velocity in ((0.065, 0.2350508), (-0.065, -0.2350508), (1e-9, 2.628e-9)):
        case = case_of("particle_pushed", external__potential=f"{-force}*x")
        assert friction_theory(case)["theory_velocity"] == pytest.approx(velocity, rel=2e-4)
        assert not friction_warnings(case)


def test_a_force_above_the_largest_friction_has_no_terminal_velocity():
    case = case_of("particle_pushed", external__potential="-0.09*x")
    assert friction_theory(case).keys() == {"theory_mobility"}
    assert "largest friction, 0.08072" in friction_warnings(case)[0]


@pytest.mark.parametrize(
    "overrides",
    [
        {"external.potential": "x^2"},
        {"external.potential": "where(x < 30, -0.5*x, 0)"},
        {"membrane.dimension": 1},
        {"membrane.coupling": 0},
        {"domain.x": [0, 1.5]},
    ],
)
def test_the_law_is_silent_where_it_does_not_apply(overrides):
    case = case_of("particle_pushed", **overrides)
    assert friction_theory(case) == {}
    assert not friction_warnings(case)


def test_the_weight_of_a_particle_scales_the_coupling():
    pair = {"position": [0, 10], "mean_field": True}
    halved = friction_theory(case_of("particle_pushed", particles=pair, membrane__coupling=15))
    assert halved == pytest.approx(friction_theory(case_of("particle_pushed")))


def test_a_particle_obeys_the_law_in_another_medium():
    medium = {"wave_speed": 0.9, "coupling": 3, "particle_radius": 1.4, "source_radius": 1.3}
    overrides = {"membrane": medium, "external.potential": "0.1*x", "expect": {}, "measure": {}}
    case, speeds = CONFIGS / "membrane/particle_pushed.toml", []
    for step, cells in ((0.04, 512), (0.02, 1024)):
        resolution = {"time": {"step": step, "end": 25}, "domain.cells": cells}
        result = kinsim.run(case, overrides=overrides | resolution)
        speeds.append(result["mean_velocity"][result.t > 20].mean())
    extrapolated = (4 * speeds[1] - speeds[0]) / 3
    assert extrapolated == pytest.approx(result.summary["theory_velocity"], rel=2e-4)


@pytest.mark.parametrize(
    ("name", "root"),
    [
        ("gas_damping", -0.99679),
        ("gas_slow_medium", 0.23648),
        ("gas_one_dimension", 0.15144),
        ("gas_cold", 0.11821),
        ("gas_clumping", 0.14243),
        ("gas_hot", -0.24650),
    ],
)
def test_the_leading_roots(name, root):
    assert theory_of(case_of(name))["theory_rate"] == pytest.approx(root, abs=1e-5)


def test_a_drifting_gas_grows_at_its_root():
    overrides = {"initial.0.drift": 0.45}
    result = kinsim.run(CONFIGS / "membrane/membrane_instability.toml", overrides=overrides)
    at_rest = theory_of(case_of("membrane_instability"))["theory_rate"]
    assert result.summary["growth_rate"] == pytest.approx(result.summary["theory_rate"], rel=0.02)
    assert result.summary["theory_rate"] != pytest.approx(at_rest, rel=0.04)


def test_a_gas_in_a_potential_has_no_rate():
    assert theory_of(case_of("gas_cold", external__potential="cos(pi*x/4)")) == {}


@pytest.mark.parametrize("n", [1, 3])
@pytest.mark.parametrize("c", [1e-3, 1e-6])
def test_a_very_slow_medium_is_a_free_mass(n, c):
    """Then p(t) = t ∫σ2² dz, up to terms in c²."""
    r, s = np.linspace(0, 1, 2001), np.array([1, 0.01 + 1j, 0.3 - 4j])
    mass = np.trapezoid((2 if n == 1 else 4 * np.pi * r**2) * bump(r, 1) ** 2, r)
    found = laplace_transform(Membrane(wave_speed=c, dimension=n), s)
    np.testing.assert_allclose(found, [mass / s**2, -2 * mass / s**3], rtol=40 * c * c + 1e-10)


def test_the_root_has_a_limit_in_a_slow_medium():
    slow, slower = (
        theory_of(case_of("gas_slow_medium", membrane__wave_speed=c)) for c in (1e-4, 1e-6)
    )
    assert slower == pytest.approx(slow, rel=1e-5) and slow["theory_rate"] > 0
