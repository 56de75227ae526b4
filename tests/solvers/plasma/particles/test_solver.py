import numpy as np
import pytest
from scipy.integrate import solve_ivp

from kinsim.errors import CaseError
from kinsim.solvers.plasma.particles.solver import PlasmaParticleSolver
from plasma_cases import plasma_case
from support import marched

SPLINES = ["nearest", "linear", "cubic"]
WAVE = {"density": "1 + 0.01*cos(k*x)"}
STRONG_WAVE = {"density": "1 + 0.3*cos(k*x)", "drift": 0.5}


def make(*entries, count=2**14, shape="cubic", step=0.1, end=1, **tables):
    particles, time = {"count": count, "shape": shape}, {"step": step, "end": end}
    return PlasmaParticleSolver(plasma_case(*entries, particles=particles, time=time, **tables))


def rate_and_frequency(series, window=(4, 15)):
    t, y = series["t"], np.log(series["field_norm"])
    i = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] > y[2:]))
    i = i[(window[0] <= t[i]) & (t[i] <= window[1])]
    offset = (y[i - 1] - y[i + 1]) / (y[i - 1] - 2 * y[i] + y[i + 1]) / 2
    times, peaks = t[i] + offset * t[1], y[i] - (y[i - 1] - y[i + 1]) * offset / 4
    return np.polyfit(times, peaks, 1)[0], np.pi / np.diff(times).mean()


def axes(solver):
    return [axis.values for axis in solver.layout().axes.values()]


# The roots for k = 0.5 and 0.4 at unit density and temperature. ω / √n depends on k √(T / n) alone.
@pytest.mark.parametrize(
    ("entry", "options", "root"),
    [
        (WAVE, {}, 1.415662 - 0.153359j),
        (WAVE, {"shape": "linear", "count": 300_001}, 1.415662 - 0.153359j),
        (WAVE, {"domain": {"x": [-3, "4*pi - 3"], "cells": 16}}, 1.415662 - 0.153359j),
        (WAVE | {"drift": 2}, {"k": 0.4}, 1.285057 - 0.066128j),
        (WAVE | {"temperature": 0.64}, {}, 1.285057 - 0.066128j),
        ({"density": "1.5625*(1 + 0.01*cos(k*x))"}, {}, 1.25 * (1.285057 - 0.066128j)),
    ],
)
def test_landau_damping(entry, options, root):
    series = marched(make(entry, **{"count": 2**18, "end": 16} | options))
    rate, frequency = rate_and_frequency(series)
    assert rate == pytest.approx(root.imag, rel=0.02)
    assert frequency == pytest.approx(root.real, rel=0.01)
    assert series["total_energy"] == pytest.approx(series["total_energy"][0], rel=1e-5)


def test_two_streams_grow():
    beams = [{"density": "0.5*(1 + 0.005*cos(k*x))", "drift": u} for u in (-2.4, 2.4)]
    series = marched(make(*beams, k=0.2, count=2**17, end=25))
    rate = np.polyfit(series["t"][150:], np.log(series["field_norm"][150:]), 1)[0]
    assert rate == pytest.approx(0.225844, rel=0.03)


@pytest.mark.parametrize("shape", SPLINES)
def test_first_instant_is_the_initial_state(shape):
    entry = {"density": "2 + 0.2*cos(k*x)", "drift": "1 + 0.1*sin(k*x)", "temperature": 0.5}
    solver = make(entry, shape=shape, count=2**19, domain={"x": [1, "1 + 4*pi"], "cells": 64})
    solver.start()
    (x, v), fields, series = axes(solver), solver.fields(), solver.series()
    n, u = 2 + 0.2 * np.cos(x / 2), 1 + 0.1 * np.sin(x / 2)
    assert series["field_norm"] == pytest.approx(0.4 * np.sqrt(2 * np.pi), rel=1e-4)
    assert series["mass"] == pytest.approx(8 * np.pi)
    assert series["momentum"] == pytest.approx(8 * np.pi, rel=1e-4)
    assert series["kinetic_energy"] == pytest.approx(4 * np.pi * 1.505, rel=1e-4)
    assert fields["electric_field"] == pytest.approx(0.4 * np.sin(x / 2), abs=1e-4)
    assert fields["density"] == pytest.approx(n, abs=1e-3)
    assert fields["velocity"] == pytest.approx(u, abs=1e-3)
    assert fields["temperature"] == pytest.approx(0.5, abs=2e-3)
    maxwellian = n[:, None] * np.exp(-((v - u[:, None]) ** 2)) / np.sqrt(np.pi)
    assert fields["distribution"] == pytest.approx(maxwellian, abs=0.01)


@pytest.mark.parametrize("shape", SPLINES)
def test_mass_and_momentum_are_conserved(shape):
    series = marched(make(STRONG_WAVE, shape=shape, count=5003, end=10))
    assert np.ptp(series["mass"]) == 0
    assert np.ptp(series["momentum"]) < 1e-12


@pytest.mark.parametrize("shape", SPLINES)
def test_snapshots_agree_with_the_series_of_the_same_instant(shape):
    solver = make(STRONG_WAVE, shape=shape, external={"field": "0.3*cos(t)"})
    series, fields, dx = marched(solver), solver.fields(), solver.case.domain.dx
    n, u, temperature = (fields[name] for name in ("density", "velocity", "temperature"))
    assert dx * n @ u == pytest.approx(series["momentum"][-1], rel=1e-12)
    assert dx * n @ (u**2 + temperature) / 2 == pytest.approx(series["kinetic_energy"][-1])
    assert dx * np.sum(fields["electric_field"] ** 2) == pytest.approx(
        series["field_norm"][-1] ** 2
    )


def test_free_streaming_has_its_closed_form():
    solver = make(STRONG_WAVE, count=2**19, end=2, field={"enabled": False})
    series, x = marched(solver), axes(solver)[0]
    assert not series["field_norm"].any()
    exact = 1 + 0.3 * np.exp(-0.5) * np.cos((x - 1) / 2)
    assert solver.fields()["density"] == pytest.approx(exact, abs=1e-3)


def test_step_is_second_order():
    external = {"field": "0.2*sin(k*x - t)"}
    ends = [
        marched(make(STRONG_WAVE, step=step, end=2, external=external)) for step in (0.2, 0.1, 0.05)
    ]
    for name in ("field_norm", "kinetic_energy", "momentum"):
        coarse, fine = np.diff([series[name][-1] for series in ends])
        assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)
        assert abs(fine) < 2e-3


@pytest.mark.parametrize("shape", SPLINES)
def test_external_field_moves_particles_as_an_ode_solver_does(shape):
    """The field is not periodic, and the particles stay inside the box."""
    solver = make(
        {"density": "where(abs(x) < 1, 1, 0)", "temperature": 1e-20},
        shape=shape,
        step=0.01,
        end=3,
        domain={"x": [-2, 2], "cells": 32},
        field={"enabled": False},
        external={"field": "-x*(1 + t/2) + 0.1"},
    )
    series = marched(solver)

    def speed(x0):
        def motion(t, y):
            return y[1], -y[0] * (1 + t / 2) + 0.1

        return solve_ivp(motion, (0, 3), [x0, 0], t_eval=series["t"], rtol=1e-9, atol=1e-12).y[1]

    centre, edge = speed(0), speed(1)
    assert series["momentum"] == pytest.approx(2 * centre, abs=1e-4)
    assert series["kinetic_energy"] == pytest.approx(centre**2 + (edge - centre) ** 2 / 3, abs=1e-4)
    assert all(np.isfinite(values).all() for values in solver.fields().values())


@pytest.mark.parametrize("shape", SPLINES)
def test_neither_resuming_nor_looking_changes_a_bit(shape):
    straight, first, second = (
        make(STRONG_WAVE, shape=shape, count=20_011, external={"field": "0.1*sin(k*x - t)"})
        for _ in range(3)
    )

    def bits(solver):
        reported = solver.series() | solver.fields() | solver.state()
        return {name: np.asarray(value).tobytes() for name, value in reported.items()}

    marched(straight)
    first.start()
    for step in range(4):
        first.fields()
        first.advance(step)
    second.restore({name: array.copy() for name, array in first.state().items()}, 4)
    assert bits(second) == bits(first)
    for step in range(4, 10):
        second.advance(step)
    assert bits(second) == bits(straight)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("field", ["1.7e308*sin(9*x)*(t > 0.45)", "1e30*(t > 0.45)"])
def test_a_blow_up_shows_in_the_series_at_its_step(field):
    energy = marched(make(WAVE, count=1000, external={"field": field}))["total_energy"]
    assert np.isfinite(energy).tolist() == [True] * 5 + [False] * 6


def test_an_external_field_that_starts_undefined_is_refused():
    with pytest.raises(CaseError, match=r"external\.field"):
        make(WAVE, external={"field": "log(x - 1)"})


@pytest.mark.parametrize(
    ("entry", "options", "keys"),
    [
        (WAVE, {}, []),
        (WAVE, {"step": 1}, ["time.step"]),
        ({"density": 100}, {}, ["time.step", "domain.cells"]),
        ({"density": 100}, {"field": {"enabled": False}}, []),
        ({"temperature": 0.01}, {}, ["domain.cells"]),
        (WAVE, {"grid": {"v_max": 2, "v_cells": 16}}, ["grid.v_max"]),
    ],
)
def test_warnings(entry, options, keys):
    solver = make(entry, **options)
    solver.start()
    solver.fields()
    assert [warning.split(":")[0] for warning in solver.warnings()] == keys


def test_grid_table_sets_the_velocity_axis():
    solver = make(WAVE, grid={"v_max": 6, "v_cells": 4})
    solver.start()
    assert axes(solver)[1] == pytest.approx([-4.5, -1.5, 1.5, 4.5])
    assert solver.fields()["distribution"].shape == (64, 4)
