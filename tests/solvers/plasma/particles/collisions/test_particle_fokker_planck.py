import numpy as np
import pytest
from scipy import optimize, special, stats

from particle_runs import NO_FIELD, WALLS, axis, build, warned
from support import marched

BEAMS = [{"density": 0.5, "drift": u, "temperature": 0.25} for u in (-1, 2)]
WAVE = {"density": "1 + 0.3*cos(k*x)", "drift": 0.5}
ROOTS = {
    0.01: 1.412715 - 0.146403j,
    0.05: 1.401251 - 0.124314j,
    0.1: 1.388729 - 0.105369j,
    1: 1.331057 - 0.031612j,
}
# BGK collides with all three components once a magnetic field is named.
DIRECTED_BGK = {"collisions.operator": "bgk", "external.magnetic": [0, 0, 0]}


def colliding(frequency, dimensions=1):
    return {
        "collisions.operator": "fokker-planck",
        "collisions.frequency": frequency,
        "domain.velocity_dimensions": dimensions,
    }


def velocities(solver):
    own = solver.gases[0].leapfrog.on_time()
    return np.array([v for v in (own.v, own.w, own.z) if v.size])


def root_of(solver):
    """Of the field's longest wave, beside a mode that only decays."""
    solver.start()
    wave, sine, dt = [], np.sin(axis(solver, "x") / 2), solver.case.time.dt
    for step in range(round(15 / dt)):
        wave.append(solver.field.at_centres() @ sine)
        solver.advance(step)
    t = dt * np.arange(len(wave))
    # Noise grows as the wave fades, so begin early. From here the fit is within 0.5% on the grid.
    t, wave = t[t >= 2], np.array(wave)[t >= 2]

    def misfit(guess):
        turning = np.exp((guess[1] - 1j * guess[0]) * t)
        basis = np.array([turning.real, turning.imag, np.exp(guess[2] * t)]).T
        return (basis @ np.linalg.lstsq(basis, wave)[0] - wave) / abs(wave).max()

    return complex(*optimize.least_squares(misfit, [1.4, -0.1, -0.3]).x[:2])


@pytest.mark.slow
@pytest.mark.parametrize("frequency", ROOTS)
def test_waves_have_the_reference_roots(frequency):
    """One run's rate scatters by about 1.5%, so four are averaged."""
    wave, seeded = {"density": "1 + 0.01*cos(k*x)"}, [{"seed": seed} for seed in range(4)]
    runs = (build([wave], 2**22, 0.1, 15, colliding(frequency) | own) for own in seeded)
    root = np.mean([root_of(solver) for solver in runs])
    assert root.real == pytest.approx(ROOTS[frequency].real, rel=0.01)
    assert root.imag == pytest.approx(ROOTS[frequency].imag, rel=0.03)


@pytest.mark.parametrize("frequency", [pytest.param(0.1, marks=pytest.mark.slow), 1])
def test_waves_in_three_velocities_have_the_theorys_root(frequency):
    solver = build([{"density": "1 + 0.02*cos(k*x)"}], 2**20, 0.1, 15, colliding(frequency, 3))
    root, theory = root_of(solver), solver.theory()
    assert root.real == pytest.approx(theory["theory_frequency"], rel=0.01)
    assert root.imag == pytest.approx(theory["theory_rate"], rel=0.03)


@pytest.mark.parametrize(("dimensions", "more"), [(1, {}), (3, {}), (3, DIRECTED_BGK)])
@pytest.mark.parametrize("frequency", [0.01, 1, 1e9])
@pytest.mark.parametrize("count", [3, 150, 40_011])
def test_collisions_conserve_to_rounding(count, frequency, dimensions, more):
    entry = WAVE | ({"drift": [0.5, -1, 2]} if dimensions == 3 else {})
    solver = build([entry], count, 0.1, 2, NO_FIELD | colliding(frequency, dimensions) | more)
    solver.start()
    before = velocities(solver).sum(axis=1)
    series = marched(solver)
    for name in ("mass", "momentum", "kinetic_energy"):
        assert series[name] == pytest.approx(series[name][0], rel=1e-12, abs=0)
    assert velocities(solver).sum(axis=1) == pytest.approx(before, rel=1e-12)


@pytest.mark.parametrize(("dimensions", "dt"), [(1, 0.05), (1, 0.5), (3, 0.5)])
def test_two_beams_merge_as_the_exact_solution_and_entropy_rises(dimensions, dt):
    """With long steps, half of one too many or too few would show."""
    solver = build(BEAMS, 2**20, dt, 2, NO_FIELD | colliding(1, dimensions))
    v, temperature, entropies = axis(solver, "v"), 0.25 + 2.25 / dimensions, []
    solver.start()
    for step in range(4):
        a, f = np.exp(-dt * step), solver.fields()["distribution"].mean(axis=0)
        spread = np.sqrt(0.25 * a**2 + temperature * (1 - a**2))
        exact = stats.norm.pdf(v, 0.5 + a * np.array([[-1.5], [1.5]]), spread).mean(axis=0)
        assert f == pytest.approx(exact, abs=4e-3)
        entropies.append(special.entr(f).sum() * (v[1] - v[0]))
        solver.advance(step)
    if dimensions == 1:
        assert np.diff(entropies).min() > 0


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("frequency", [0.3, 1e6])
def test_a_maxwellian_stays_one(frequency, dimensions):
    settings = NO_FIELD | colliding(frequency, dimensions) | {"particles.loading": "random"}
    solver = build([{"drift": 1, "temperature": 2}], 2**16, 0.1, 10, settings)
    marched(solver)
    for v, drift in zip(velocities(solver), (1, 0, 0), strict=False):
        assert stats.kstest(v, "norm", (drift, np.sqrt(2))).pvalue > 1e-3


def test_a_cold_beam_stays_cold():
    solver = build([{"drift": 0.7, "temperature": 0}], 5003, 0.1, 5, NO_FIELD | colliding(1))
    marched(solver)
    assert velocities(solver) == pytest.approx(0.7, abs=1e-5)


@pytest.mark.parametrize(("more", "rate"), [({}, 2), (DIRECTED_BGK, 1)])
def test_the_temperature_along_each_axis_relaxes_for_its_own_time(more, rate):
    first = np.array([0.5, 1, 3])
    settings = NO_FIELD | colliding(0.5, 3) | more
    solver = build([{"temperature": first.tolist()}], 2**19, 0.5, 2, settings)
    solver.start()
    for step in range(4):
        fields, exact = solver.fields(), 1.5 + (first - 1.5) * np.exp(-rate * step / 4)
        found = [fields[f"temperature_{name}"].mean() for name in "xyz"]
        assert found == pytest.approx(exact, rel=0.01)
        assert velocities(solver).var(axis=1) == pytest.approx(exact, rel=0.01)
        solver.advance(step)


@pytest.mark.parametrize("dimensions", [1, 3])
def test_few_particles_in_a_cell_relax_at_the_true_rate(dimensions):
    """Uncorrected, eight would lose 0.75 of the third moment due, and 0.88 of the stress."""
    beams = [{"density": n, "drift": u, "temperature": 0.1} for n, u in ((0.2, 2), (0.8, -0.5))]
    mixed = {"domain.cells": 2**18 // 8, "particles.loading": "random", "grid.v_cells": 8}
    settings = NO_FIELD | colliding(1, dimensions) | mixed | {"grid.v_max": 8}
    solver, power = build(beams, 2**18, 0.01, 0.05, settings), 3 if dimensions == 1 else 2

    def moment():
        v = velocities(solver)
        return np.mean(v[0] ** power) - (np.mean(v[1:] ** 2) if dimensions == 3 else 0)

    solver.start()
    before = moment()
    marched(solver)
    assert np.log(before / moment()) / 0.05 == pytest.approx(power, rel=0.04)


def test_a_shear_flow_has_the_true_viscosity_on_coarse_cells():
    """It is T / (2 frequency). One U for each whole cell would more than double it."""
    settings = NO_FIELD | colliding(5, 3) | {"domain.cells": 32}
    solver = build([{"drift": [0, "0.3*sin(k*x)", 0]}], 2**18, 0.04, 8, settings)
    marched(solver)
    own = solver.gases[0].leapfrog.on_time()
    left = 2 * np.mean(own.w * np.sin(2 * np.pi * own.x / 32)) / 0.3
    assert np.log(left) == pytest.approx(-0.25 * 0.1 * (8 - 0.1), rel=0.05)


@pytest.mark.parametrize("dimensions", [1, 3])
def test_very_frequent_collisions_give_the_fluids_answer(dimensions):
    wave, settings = {"density": "1 + 0.2*cos(k*x)"}, colliding(1e4, dimensions)
    gas = build([wave], 2**17, 0.02, 3, settings)
    fluid = build([wave], 1, 0.02, 3, settings, solver="plasma-fluid")
    free = build([wave], 2**17, 0.02, 3, settings | {"collisions.frequency": 0})
    waves = []
    for solver in (gas, fluid, free):
        marched(solver)
        fields = [solver.fields()[name] for name in ("density", "velocity", "temperature")]
        waves.append(np.fft.rfft(fields)[:, 1])
    found, exact, far = waves
    # The step itself acts as a viscosity of about dt / 2, which takes 1 to 2% of the wave.
    assert np.linalg.norm(found - exact) < 0.03 * np.linalg.norm(exact)
    assert np.linalg.norm(far - exact) > 0.2 * np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("count", "frequency", "keys"), [(1000, 1, ["particles.count"]), (1300, 1, []), (99, 0, [])]
)
def test_few_particles_in_a_cell_are_warned_of(count, frequency, keys):
    assert warned(build([WAVE], count, 0.1, 1, WALLS | colliding(frequency))) == keys
