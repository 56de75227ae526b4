import tomllib

import numpy as np
import pytest

import kinsim
from benchmarks.membrane_particle_baseline import ElementMedium
from drawn import band_of, has_line, legend_of, panels_of
from kinsim.case.deck import Deck
from kinsim.case.expression import Expression, Formula
from kinsim.case.functions import FUNCTIONS
from kinsim.errors import CaseError
from kinsim.numerics.derivatives import value_and_slope
from kinsim.runner.figure import draw
from kinsim.solvers.membrane.particles.solver import MembraneParticleSolver
from support import CONFIGS, assert_same_bits, marched

CONFINED = CONFIGS / "membrane" / "particle_confined.toml"
SHORT = {"time.end": 2, "measure": {}, "expect": {}, "output.field_interval": 1}


def built(overrides):
    deck = Deck(tomllib.loads(CONFINED.read_text())).with_overrides(overrides)
    return MembraneParticleSolver(deck.validate(MembraneParticleSolver.schema))


@pytest.mark.parametrize(
    ("coupling", "expected"),
    [
        (1, [[-0.713801, 0.506995], [0.080684, -0.716394], [0.681206, 0.140782]]),
        (7.5, [[-0.511606, 0.433949], [-0.063666, -0.351951], [-0.004142, 0.000328]]),
    ],
)
def test_reference_orbit(coupling, expected):
    run = marched(built({"membrane.coupling": coupling}))
    orbit = np.hstack([run["position"], run["velocity"]])[[250, 500, 2000]]
    np.testing.assert_allclose(orbit, expected, rtol=0, atol=3e-4)
    np.testing.assert_allclose(orbit, expected, rtol=0.05)  # The last velocity is itself 3e-4.
    assert np.ptp(run["total_energy"]) < 1e-4


@pytest.mark.parametrize(("n", "initial"), [(3, "stationary"), (3, "zero"), (1, "zero")])
def test_modes_follow_the_newmark_elements(n, initial):
    case = {"membrane.dimension": n, "membrane.initial": initial, "domain.cells": 32}
    fast, full = (built(case | {"time.end": 12, "time.step": 0.04}) for _ in range(2))
    full.medium = ElementMedium(full.case)
    ours, theirs = marched(fast), marched(full)
    assert theirs["radiated_energy"][-1] > 0.01
    assert np.abs(ours["exchange_residual"]).max() < 1e-13 * max(1, ours["radiated_energy"][-1])
    for name in ours:
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-7, atol=1e-7, err_msg=name)
    wave = full.medium.wave()
    np.testing.assert_allclose(fast.medium.wave(), wave, rtol=0, atol=1e-4 * np.abs(wave).max())


@pytest.mark.parametrize("initial", ["stationary", "zero"])
def test_second_order_in_time(initial):
    case = {"membrane.initial": initial, "time.end": 4, "external.potential": "-cos(x)"}
    runs = [marched(built(case | {"time.step": dt})) for dt in (0.08, 0.04, 0.02)]
    for name in ("first_position", "mean_velocity", "wave_energy"):
        coarse, fine = np.diff([run[name][-1] for run in runs])
        assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


def test_a_mean_field_cloud_at_one_point_is_one_particle():
    cloud = {"count": 7, "position": "1 + 0*i", "mean_field": True}
    one, many = marched(built(SHORT)), marched(built(SHORT | {"particles": cloud}))
    for name in ("mean_velocity", "particle_energy", "wave_energy"):
        np.testing.assert_allclose(many[name], one[name], rtol=0, atol=1e-12)


def test_a_narrow_box_is_a_periodic_row_of_particles():
    free = SHORT | {"external": {}, "particles.velocity": -1.5}
    narrow = marched(built(free | {"domain.x": [0, 1.5], "domain.cells": 64}))
    row = marched(built(free | {"particles.position": [1, 2.5, 4, 5.5]}))
    assert narrow["first_position"][-1] < -1
    np.testing.assert_allclose(narrow["first_position"], row["first_position"], atol=1e-10)


def test_an_extended_run_has_the_same_bits(tmp_path):
    whole = kinsim.run(CONFINED, tmp_path / "a.h5", SHORT)
    kinsim.run(CONFINED, tmp_path / "b.h5", SHORT | {"time.end": 1})
    assert_same_bits(whole, kinsim.run(CONFINED, tmp_path / "b.h5", SHORT, resume=True))
    assert whole.case["membrane"]["initial"] == "stationary"


def test_an_uncertain_wave_speed_is_its_gauss_rule(tmp_path):
    law = {"parameters.c": {"uniform": [0.4, 0.6]}, "membrane.wave_speed": "c"}
    result = kinsim.run(CONFINED, tmp_path / "a.h5", SHORT | law | {"uncertainty.order": 1})
    speeds = 0.5 + np.array([-0.1, 0.1]) / 3**0.5
    ends = [marched(built(SHORT | {"membrane.wave_speed": c}))["position"][-1] for c in speeds]
    assert result["position"][-1, 0] == pytest.approx(np.mean(ends), rel=1e-10)
    assert result["position_std"][-1, 0] == pytest.approx(np.std(ends), rel=1e-8)
    portrait, velocity, energy, well = panels_of(draw([result])).values()
    q, p, spread = (result[name][:, 0] for name in ("position", "velocity", "velocity_std"))
    assert (portrait.get_xlabel(), portrait.get_ylabel()) == ("position", "velocity")
    assert has_line(portrait, q, p)
    assert has_line(velocity, result.t, p)
    assert band_of(velocity) == (min(p - spread), max(p + spread))
    assert legend_of(energy) == ["particle", "radiated", "wave", "total"]
    assert any(has_line(well, result.fields["x"], row) for row in result.fields["potential"][1:])


def test_the_state_does_not_grow():
    solvers = [built({"time.end": end}) for end in (0.02, 10)]
    for solver in solvers:
        marched(solver)
    first, second = (sum(a.nbytes for a in solver.state().values()) for solver in solvers)
    assert first == second


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_has_its_slope(name):
    arguments = ["x + 1" if name.endswith("cosh") else "x", "0.7 - x^2/3", "2"]
    text = f"-{name}({', '.join(arguments[: FUNCTIONS[name][1] or 3])}) / (x + 1) * (x > 0)"
    formula, x = Formula(Expression.of(text), {}), np.array([0.3, 0.8])
    difference = (formula(x=x + 1e-6) - formula(x=x - 1e-6)) / 2e-6
    np.testing.assert_allclose(value_and_slope(formula, x)[1], difference, 1e-7, 1e-9)


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"particles.velocity": [0, 1]}, "particles.velocity"),
        ({"particles": {"position": "i"}}, "particles.count"),
        ({"membrane.radius": 0.5}, "membrane.radius"),
        ({"membrane.dimension": 1, "membrane.initial": "stationary"}, "membrane.initial"),
        ({"external.potential": "sqrt(x - 1)"}, "external.potential"),
    ],
)
def test_refusals(overrides, key):
    with pytest.raises(CaseError, match=key):
        built(overrides)
