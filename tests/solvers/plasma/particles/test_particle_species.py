import math

import numpy as np
import pytest

import kinsim
from kinsim.solvers.plasma.particles.solver import PlasmaParticleSolver
from particle_runs import NO_FIELD, WALLS, axis, build
from plasma_cases import plasma_document
from support import assert_same_bits, marched

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
RIPPLE = "1 + 0.01*cos(k*x)"
PAIR = {"electrons": {"charge": -1}, "ions": {"charge": 2, "mass": 8}}
BOLTZMANN = {"electrons": {"charge": -1, "boltzmann": True}, "ions": {}}
COLD = {"temperature": 0}


def entries(electrons, ions):
    return [{"species": "electrons"} | electrons, {"species": "ions"} | ions]


@pytest.mark.parametrize("settings", [{}, WALLS])
def test_a_gas_cut_into_two_species_moves_as_one(settings):
    one = build([{"density": RIPPLE}], 4000, 0.1, 3, settings)
    halves = [{"species": name, "density": f"({RIPPLE})/2"} for name in "ab"]
    two = build(halves, 8000, 0.1, 3, settings, species={"a": {}, "b": {}})
    whole, parts = marched(one), marched(two)
    for name in whole:
        assert parts[name] == pytest.approx(whole[name], abs=1e-11), name


@pytest.mark.parametrize("settings", [{}, WALLS])
def test_two_cold_species_swing_at_the_joint_plasma_frequency(settings):
    """ω² = Σ n q²/m = 1 + 1/4."""
    start = entries(COLD | {"density": "1 + 1e-4*cos(k*x)"}, COLD | {"density": 0.5})
    solver = build(start, 8192, 0.02, 10, settings | {"species.ions.count": 3001}, species=PAIR)
    norm = marched(solver)["field_norm"]
    t, x, fields = 0.02 * np.arange(501), axis(solver, "x"), solver.fields()
    assert norm / norm[0] == pytest.approx(np.abs(np.cos(math.sqrt(1.25) * t)), abs=1e-3)
    charge = -1e-4 * np.cos(x / 2) * math.cos(math.sqrt(1.25) * 10)
    assert fields["charge_density"] == pytest.approx(charge, abs=1e-6)
    assert fields["potential"] - fields["potential"].mean() == pytest.approx(4 * charge, abs=1e-6)


def test_cold_ions_carry_sound_in_boltzmann_electrons():
    start = entries({}, COLD | {"density": "1 + 1e-4*cos(k*x)"})
    solver = build(start, 4096, 0.05, 15, species=BOLTZMANN)
    series = marched(solver)
    wave = np.abs(np.sin(0.5 / math.sqrt(1.25) * series["t"]))
    energy = series["kinetic_energy"]
    assert np.sqrt(energy / energy.max()) == pytest.approx(wave, abs=2e-3)


@pytest.mark.parametrize("loading", ["quiet", "random"])
def test_a_neutral_plasma_starts_without_a_field_and_keeps_its_totals(loading):
    start = entries({"density": "2 + cos(k*x)"}, {"density": "1 + cos(k*x)/2", "drift": 1})
    settings = {"particles.loading": loading, "collisions.frequency": 0.5}
    series = marched(build(start, 40_000, 0.05, 4, settings, species=PAIR))
    assert series["field_norm"][0] < 1e-10 < 0.1 < series["field_norm"].max()
    assert series["momentum"] == pytest.approx(series["momentum"][0], rel=1e-12)
    assert series["total_energy"] == pytest.approx(series["total_energy"][0], rel=1e-4)


def test_random_velocities_of_two_species_are_independent():
    start, random = entries({}, {"density": 0.5}), {"particles.loading": "random"}
    first, second = build(start, 20_000, 0.1, 1, random, species=PAIR).load()
    assert abs(np.corrcoef(first.v, second.v)[0, 1]) < 0.04


@pytest.mark.parametrize("loading", ["quiet", "random"])
def test_cold_beams_mix_with_any_other_entry(loading):
    start = [COLD | {"density": 0.1, "drift": 3}, {"distribution": "exp(-v^2/2)/sqrt(2*pi)"}]
    start += [COLD | {"density": 0.4, "drift": -1}, COLD | {"density": 0}]
    (particles,) = build(start, 15_000, 0.1, 1, {"particles.loading": loading}).load()
    assert [(particles.v == drift).sum() for drift in (3, -1)] == [1000, 4000]
    assert np.histogram(particles.x, 4, (0, 64))[0] == pytest.approx(3750, rel=0.06)


def test_a_mixture_may_be_cold_in_places():
    start = [{"drift": u, "temperature": "where(x < 2*pi, 0, 1)"} for u in (-1, 1)]
    (particles,) = build(start, 4000, 0.1, 1).load()
    assert np.abs(particles.v[particles.x < 32]) == pytest.approx(1, abs=1e-9)


def test_collisions_turn_cold_beams_into_heat_and_leave_one_beam_cold():
    settings = NO_FIELD | {"collisions.frequency": 5}
    for drifts, temperature in ((1, 1), 0), ((1, -1), 1):
        solver = build([COLD | {"drift": u} for u in drifts], 64_000, 0.1, 2, settings)
        marched(solver)
        fields = solver.fields()
        assert fields["temperature"].mean() == pytest.approx(temperature, abs=0.005)
        assert fields["distribution"].sum() * np.ptp(axis(solver, "v")[:2]) == pytest.approx(
            128, 1e-3
        )


UNCERTAIN = {"parameters.m": {"uniform": [6, 10]}, "species.ions.mass": "m", "uncertainty.order": 3}


def test_projection_agrees_with_collocation_for_an_uncertain_mass():
    start = entries({"density": "1 + 0.1*cos(k*x)"}, {"density": 0.5})
    saved = UNCERTAIN | {"particles.save_coefficients": True, "species.ions.count": 2000}
    nodal, projected = (
        build(start, 8000, 0.1, 2, saved | {"uncertainty.nodes": nodes}, species=PAIR)
        for nodes in (4, 6)
    )
    a, b = marched(nodal), marched(projected)
    assert projected.projects
    for name in "electric_energy", "electric_energy_std":
        assert b[name] == pytest.approx(a[name], abs=1e-3 * a[name].max())
    shape = projected.layout().shape(projected.layout().final_fields["ions_velocity_coefficients"])
    assert projected.final_fields()["ions_velocity_coefficients"].shape == shape == (2000, 4)


@pytest.mark.parametrize(
    "settings",
    [{"species": BOLTZMANN, "initial.0.density": 0.5}, UNCERTAIN | {"collisions.frequency": 1}],
)
def test_a_resume_changes_no_bit(settings):
    start = entries({}, {"density": f"({RIPPLE})/2"})
    tables = {"particles": {"count": 4000}, "output": {"field_interval": 1}}
    document = plasma_document(*start, species=PAIR, **tables)
    whole = kinsim.run(document, "whole.h5", settings | {"time.end": 2})
    kinsim.run(document, "parts.h5", settings | {"time.end": 1})
    assert_same_bits(
        whole, kinsim.run(document, "parts.h5", settings | {"time.end": 2}, resume=True)
    )


def test_the_audit_turns_each_count_and_the_grid_takes_any_warm_case():
    case = build(entries({}, {"density": 0.5}), 1000, 0.1, 1, species=PAIR).case
    turned = [knob.turned(2) for knob in PlasmaParticleSolver.knobs(case)[1:]]
    assert turned == [{"species.electrons.count": 1000}, {"species.ions.count": 1000}]
    sibling = PlasmaParticleSolver.sibling(case)
    assert build(entries({}, {"density": 0.5}), 1000, 0.1, 1, sibling, species=PAIR).layout()
    assert PlasmaParticleSolver.sibling(build([COLD], 10, 0.1, 1).case) is None


def test_species_are_probed_in_one_order_as_the_sums_over_ranks_need():
    solver = build(entries({}, {"density": 0.5}), 1000, 0.1, 1, species=PAIR)
    solver.start()
    names = ["electrons_density", "ions_density"]
    assert list(solver.values_to_probe(names[::-1])) == names
