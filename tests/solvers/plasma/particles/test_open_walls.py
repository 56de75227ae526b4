import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from scipy.special import erf

import kinsim
from kinsim.runner import loop
from kinsim.runner.machine import available_cores
from particle_runs import NO_FIELD, SHAPES, axis, build
from plasma_cases import plasma_document
from support import assert_same_bits, marched

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
HOT = {"wall": "left"}
THREE = {"domain.velocity_dimensions": 3}
COLLIDING = {"collisions.frequency": 1}
FOKKER_PLANCK = COLLIDING | {"collisions.operator": "fokker-planck"}


def gap(inflow, count, step, end, settings=None, initial=(), length=4):
    domain = {"x": [0, length], "cells": 64, "boundary": "open"}
    return build(initial, count, step, end, settings, domain=domain, inflow=inflow)


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_gas_effuses_into_an_empty_gap(side):
    solver = gap([{"wall": side}], 200_000, 0.1, 2, NO_FIELD)
    marched(solver)
    fields, x = solver.fields(), axis(solver, "x")
    slowest = (x if side == "left" else 4 - x) / 2
    flux = np.exp(-(slowest**2) / 2) / math.sqrt(math.tau) * (1 if side == "left" else -1)
    assert fields["density"] == pytest.approx((1 - erf(slowest / math.sqrt(2))) / 2, abs=2e-3)
    assert fields["density"] * fields["velocity"] == pytest.approx(flux, abs=2e-3)
    mean = fields["distribution"] @ axis(solver, "v") * np.ptp(axis(solver, "v")[:2])
    assert mean == pytest.approx(flux, abs=2e-3)


@pytest.mark.parametrize("drift", [-3, 0, 1, 30])
@pytest.mark.parametrize("loading", ["quiet", "random"])
def test_what_enters_has_the_law_of_the_flux(drift, loading):
    settings = NO_FIELD | THREE | {"particles.loading": loading}
    solver = gap([HOT | {"drift": drift, "temperature": 2}], 10**6, 0.1, 0.1, settings)
    series = marched(solver)

    def moment(power):
        weighted = lambda v: v**power * math.exp(-((v - drift) ** 2) / 4)  # noqa: E731
        return 0.1 * quad(weighted, max(drift - 15, 0), drift + 15)[0] / math.sqrt(4 * math.pi)

    count = series["mass"][1] / solver.gases[0].weight
    rtol = 2 * math.log(count) / count if loading == "quiet" else 4 / math.sqrt(count)
    assert series["mass"][1] == pytest.approx(moment(1), rel=1e-4)
    assert series["momentum"][1] == pytest.approx(moment(2), rel=rtol)
    assert series["kinetic_energy"][1] == pytest.approx(moment(3) / 2 + 2 * moment(1), rel=rtol)


def test_a_fraction_of_a_particle_carries_over_while_the_inflow_varies():
    beam = HOT | {"density": "1 + sin(t)", "drift": 1, "temperature": 0}
    solver = gap([beam], 100, 0.01, 3, NO_FIELD)
    series = marched(solver)
    t, weight = series["t"], solver.gases[0].weight
    assert series["mass"] == pytest.approx(t + 1 - np.cos(t), abs=0.501 * weight)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_cold_beam_is_accelerated_exactly_whenever_it_enters_and_leaves(shape):
    settings = NO_FIELD | {"external.field": 1.5, "particles.shape": shape}
    solver = gap([HOT | {"drift": 2, "temperature": 0}], 50_000, 0.3, 3, settings)
    marched(solver)
    errors = np.abs(solver.fields()["velocity"] - np.sqrt(4 + 3 * axis(solver, "x")))
    # The cell at a wall averages over one side only, which shifts it by an eighth of its width.
    assert errors[1:-1].max() < 5e-4
    assert errors.max() < 0.75 / 16 / 8
    speeds = np.sqrt(2 * solver.crossings.energy[0] / solver.crossings.number[0])
    assert speeds == pytest.approx([2, 4], rel=1e-12)


def test_a_cold_beam_follows_child_and_langmuir():
    """Half of the limiting current passes whole. Above it, a swinging virtual cathode forms."""
    limit = 4 * math.sqrt(2) / 9 * (math.sqrt(0.5) + math.sqrt(50.5)) ** 3 / 16
    currents = []
    for share in 0.5, 1.5:
        beam = HOT | {"density": share * limit, "drift": 1, "temperature": 0}
        settings = {"wall.right.potential": -50, "domain.cells": 512}
        currents.append(marched(gap([beam], 20_000, 0.01, 10, settings))["right_flux"][500:].mean())
    assert currents[0] == pytest.approx(limit / 2, rel=1e-3)
    assert currents[1] == pytest.approx(limit, rel=0.15)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        THREE | COLLIDING,
        THREE | FOKKER_PLANCK,
        THREE | {"wall.right.reflect": True},
        {"wall.right.potential": "-3*sin(t)"},
        {"wall.right.potential": "floating"},
    ],
)
def test_the_balances_count_what_crosses(settings):
    def energy_error(refinement):
        finer = settings | {"domain.cells": 16 * refinement}
        solver = gap([HOT], 200_000, 0.2 / refinement, 4, finer, [{"density": "sin(pi*x/4)^2"}])
        series = marched(solver)
        assert series["mass_balance"] == pytest.approx(2, rel=1e-12)
        assert np.ptp(series["total_energy"]) > 0.1
        return np.ptp(series["energy_balance"])

    coarse, fine = energy_error(1), energy_error(4)
    assert fine < min(coarse / 10, 2e-3)


@pytest.mark.parametrize("settings", [{}, THREE | COLLIDING, FOKKER_PLANCK])
def test_a_gas_in_balance_with_its_inflow_stays_uniform_up_to_the_walls(settings):
    probes = {f"probe.{name}": {"of": "velocity", "at": x} for name, x in (("a", 0), ("b", 4))}
    inflow = [{"wall": side, "drift": 0.5} for side in ("left", "right")]
    solver = gap(inflow, 400_000, 0.1, 4, NO_FIELD | probes | settings, [{"drift": 0.5}])
    series, fields = marched(solver), solver.fields()
    for name, value in ("density", 1), ("velocity", 0.5), ("temperature", 1):
        assert fields[name] == pytest.approx(value, abs=0.05 if settings else 0.015), name
    for name, value in ("a", 0.5), ("b", 0.5), ("left_flux", -0.5), ("right_flux", 0.5):
        assert series[name][1:].mean() == pytest.approx(value, abs=0.01), name


def test_a_floating_wall_behind_a_sheath_takes_no_current():
    species = {"electrons": {"charge": -1, "mass": 1 / 1836, "boltzmann": True}, "ions": {}}
    ions = {"species": "ions", "drift": 1.5, "temperature": 0}
    settings = {"species": species, "wall.right.potential": "floating", "domain.cells": 256}
    solver = gap([HOT | ions], 20_000, 0.1, 80, settings, [{"species": "electrons"}, ions], 20)
    wall = marched(solver)["right_potential"][-100:].mean()
    assert wall == pytest.approx(math.log(1.5 * math.sqrt(math.tau / 1836)), rel=1e-3)
    phi, field = (solver.fields()[name] for name in ("potential", "electric_field"))
    first_integral = np.expm1(phi) + 1.5 * (np.sqrt(1.5**2 - 2 * phi) - 1.5)
    assert field**2 / 2 == pytest.approx(first_integral, abs=1e-3)


def test_a_short_pulse_gets_about_the_whole_count():
    solver = gap([HOT | {"density": "exp(-(10*t)^2)"}], 10_000, 0.01, 0.5, NO_FIELD)
    marched(solver)
    assert 6000 < solver.gases[0].leapfrog.particles.x.size < 15_000


def test_a_cold_beam_in_a_short_circuit_grows_at_the_rate_of_pierce():
    """Its linear equations, integrated across a gap of 4.5, leave no voltage at this rate."""

    def voltage(rate):
        def slopes(x, y):
            density, velocity, field, _ = y
            return [rate * (velocity - density) - field, field - rate * velocity, density, field]

        return solve_ivp(slopes, (0, 4.5), [0, 0, 1, 0], rtol=1e-8, atol=1e-10).y[3, -1]

    beam = {"drift": 1, "temperature": 0}
    start = [beam | {"density": "1 + 1e-4*sin(pi*x/4.5)"}]
    norm = marched(gap([HOT | beam], 2**16, 0.05, 25, {"field.background": 1}, start, 4.5))[
        "field_norm"
    ]
    assert np.log(norm[500] / norm[300]) / 10 == pytest.approx(brentq(voltage, 0.01, 1), rel=0.01)


def test_a_sheath_at_one_wall_leaves_cold_ions_at_the_other_in_peace():
    species = {"electrons": {"charge": -1, "boltzmann": True}, "ions": {}}
    start = [{"species": "electrons"}, {"species": "ions", "temperature": 0}]
    settings = {"species": species, "wall.right.potential": -5, "wall.left.reflect": True}
    solver = gap([], 16_384, 0.2, 10, settings | {"domain.cells": 128}, start, 64)
    marched(solver)
    assert solver.fields()["ions_density"][:20] == pytest.approx(1, abs=1e-6)


def test_a_reflecting_wall_sends_all_back():
    probes = {"probe.far": {"of": "velocity", "at": 4}, "wall.right.reflect": True}
    solver = gap([HOT | {"drift": 2, "temperature": 0}], 5000, 0.1, 6, NO_FIELD | probes)
    series = marched(solver)
    assert solver.fields()["density"] == pytest.approx(2, rel=1e-3)
    assert not series["right_flux"].any()
    assert series["far"][-1] == pytest.approx(0, abs=1e-9)


def test_a_gas_that_has_drained_away_leaves_zeros():
    solver = gap([], 1000, 0.1, 3, NO_FIELD | COLLIDING, [{"drift": 2, "temperature": 0}])
    assert marched(solver)["mass"][[0, 10, -1]] == pytest.approx([4, 2, 0])
    assert not any(
        np.any(values) for name, values in solver.fields().items() if "charge" not in name
    )


def run_diode(name, overrides, **options):
    domain = {"x": [0, 4], "cells": 32, "boundary": "open"}
    tables = {
        "particles": {"count": 60_000},
        "output": {"field_interval": 1, "series_interval": 0.2},
    }
    document = plasma_document(domain=domain, inflow=[HOT], **tables)
    return kinsim.run(document, name, {"time.end": 4} | overrides, **options)


@pytest.mark.parametrize(
    "settings",
    [
        THREE | {"wall.right.potential": "floating"},
        COLLIDING
        | {"particles.loading": "random", "inflow.0.density": "where(t < 2, 0, 2 + sin(7*t))"},
        {
            "parameters.bias": {"uniform": [-2, -1]},
            "wall.right.potential": "bias",
            "uncertainty": {"order": 1, "nodes": 3},
        },
    ],
)
def test_threads_and_a_resume_change_no_bit(settings):
    whole = run_diode("whole.h5", settings, threads=1)
    run_diode("parts.h5", settings | {"time.end": 3}, threads=min(available_cores(), 2))
    assert_same_bits(whole, run_diode("parts.h5", settings, resume=True))


def test_an_inflow_that_outgrows_the_memory_stops_with_a_checkpoint(monkeypatch):
    trapped = NO_FIELD | {"wall.right.reflect": True, "time.end": 12}
    whole = run_diode("whole.h5", trapped)
    with monkeypatch.context() as patch:
        patch.setattr(loop, "memory_limit", lambda: 0)
        with pytest.raises(kinsim.RunError, match=r"would outgrow the memory.*--resume"):
            run_diode("parts.h5", trapped)
    assert 2 < kinsim.load("parts.h5").t[-1] < 12
    assert_same_bits(whole, run_diode("parts.h5", trapped, resume=True))


def test_coefficients_are_refused():
    with pytest.raises(kinsim.CaseError, match="save_coefficients: between open walls"):
        gap([HOT], 100, 0.1, 1, {"particles.save_coefficients": True})
