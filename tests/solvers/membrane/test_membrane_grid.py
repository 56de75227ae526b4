import numba
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import xlogy

import kinsim
from drawn import band_of, has_line, legend_of, panels_of
from kinsim.case.deck import Deck
from kinsim.errors import CaseError
from kinsim.kinetic.phase_grid.entropy import sum_f_log_f
from kinsim.numerics.fits import slope
from kinsim.runner.figure import draw
from kinsim.runner.machine import using_threads
from kinsim.solvers.membrane.coupling import Coupling
from kinsim.solvers.membrane.forms import bump
from kinsim.solvers.membrane.grid.solver import MembraneGridSolver
from support import CONFIGS, marched

GAS = {
    "solver": "membrane-grid",
    "domain": {"x": [-4, 4], "cells": 32},
    "membrane": {"wave_speed": 0.5, "coupling": 7.5},
    "initial": [{"density": "1 + 0.5*cos(pi*x/2)", "temperature": 1}],
    "grid": {"v_max": 8, "v_cells": 64},
    "time": {"step": 0.1, "end": 2},
}
FINE = {"domain.cells": 64, "grid.v_cells": 128, "grid.scheme": "lagrange5"}


def built(overrides, case=GAS):
    return MembraneGridSolver(Deck.open(case, overrides).validate(MembraneGridSolver.schema))


@pytest.mark.parametrize(
    ("c", "n", "speed", "root"),
    [(0.05, 3, 1, 0.23648), (0.5, 1, 1, 0.15144), (1, 3, 0.1, 0.11821), (0.1, 3, 1, 0.14243)],
)
def test_a_small_ripple_grows_at_the_root(c, n, speed, root):
    solver = built(
        {
            "membrane.wave_speed": c,
            "membrane.dimension": n,
            "initial.0.density": "1 + 1e-8*cos(pi*x/2)",
            "initial.0.temperature": speed**2,
            "grid": {"v_max": 6 * speed, "v_cells": 256},
            "domain.cells": 48,
            "time.end": 50,
        }
    )
    run = marched(solver)
    late = run["t"] >= 35
    assert slope(run["t"][late], np.log(run["force_norm"][late])) == pytest.approx(root, rel=5e-3)
    assert solver.theory()["theory_rate"] == pytest.approx(root, abs=1e-5)


def test_the_decay_of_a_hot_gas_stalls():
    run = marched(built({"time.step": 0.05}, CONFIGS / "membrane" / "gas_hot.toml"))
    kept = run["force_norm"] / run["force_norm"].max()
    assert kept[run["t"] >= 30].max() == pytest.approx(0.08, abs=0.005)
    assert kept[-1] > 0.05


@pytest.mark.parametrize("initial", ["zero", "stationary"])
def test_second_order_in_time(initial):
    case = FINE | {"membrane.initial": initial, "external.potential": "0.2*sin(pi*x/4)"}
    solvers = [built(case | {"time.step": step}) for step in (0.05, 0.025, 0.0125)]
    drifts = [np.ptp(marched(solver)["total_energy"]) for solver in solvers]
    assert np.log2(drifts[1] / drifts[2]) == pytest.approx(2, abs=0.15)
    for name in ("distribution", "potential", "wave"):
        a, b, c = (solver.fields()[name] for solver in solvers)
        order = np.log2(np.linalg.norm(a - b) / np.linalg.norm(b - c))
        assert order == pytest.approx(2, abs=0.1), name


@pytest.mark.parametrize("scheme", ["pfc", "lagrange5"])
@pytest.mark.parametrize(("n", "cells"), [(3, 32), (1, 33)])
def test_mass_sign_and_exchange_survive_a_rough_start(scheme, n, cells):
    slab = [{"distribution": "(abs(x) < 1) * (abs(v - 0.5) < 1)"}]
    case = {"initial": slab, "grid.scheme": scheme, "membrane.dimension": n, "time.end": 10}
    solver = built(case | {"domain.cells": cells})
    run, f = marched(solver), solver.fields()["distribution"]
    assert f.min() >= 0
    np.testing.assert_allclose([*run["mass"], f.sum() * solver.space.area], run["mass"][0], 1e-13)
    assert run["radiated_energy"][-1] > 0.01
    assert np.abs(run["exchange_residual"]).max() < 1e-13


def test_the_series_are_integrals_of_the_fields():
    solver = built(FINE | {"external.potential": "cos(pi*x/4)", "grid.v_cells": 256})
    run, fields = marched(solver), solver.fields()
    f, phi, density = (fields[name] for name in ("distribution", "potential", "density"))
    x, dx, area = solver.case.domain.centres, solver.case.domain.dx, solver.space.area
    energy = solver.space.v**2 / 2 + (phi + np.cos(np.pi * x / 4))[:, None]
    force = np.fft.ifft(2j * np.pi * np.fft.fftfreq(len(x), dx) * np.fft.fft(phi)).real
    assert run["particle_energy"][-1] == pytest.approx((f * energy).sum() * area, rel=1e-9)
    assert run["force_norm"][-1] == pytest.approx(np.sqrt(force @ force * dx), rel=1e-10)
    assert run["density_norm"][-1] == pytest.approx(density.std() * 8**0.5, rel=1e-10)
    assert run["entropy"][-1] == pytest.approx(-xlogy(f, f).sum() * area, rel=1e-7)


@pytest.mark.parametrize("radius", [0.2, 1, 6])
def test_the_convolution_is_that_with_the_bump(radius):
    line = built({}).case.domain
    coupling, wave = Coupling(line, radius), np.cos(np.pi * line.centres / 2)
    factor = quad(lambda y: bump(y, radius) * np.cos(np.pi * y / 2), -radius, radius, epsabs=0)[0]
    smoothed = coupling.values(coupling.smoothed(np.fft.rfft(wave)))
    np.testing.assert_allclose(smoothed, factor * wave, rtol=1e-8)


def test_a_boltzmann_equilibrium_stays():
    case = {"external.potential": "cos(pi*x/4)", "initial.0.density": "exp(-cos(pi*x/4))"}
    solver = built(FINE | case | {"membrane.coupling": 0, "time.step": 0.02})
    marched(solver)
    expected = np.exp(-np.cos(np.pi * solver.case.domain.centres / 4))
    np.testing.assert_allclose(solver.fields()["density"], expected, rtol=1e-4)


def test_the_work_of_a_constant_force_is_counted():
    solver = built(FINE | {"external.potential": "-0.5*x", "time.step": 0.02})
    run = marched(solver)
    f = solver.fields()["distribution"]
    assert (f @ solver.space.v).sum() / f.sum() == pytest.approx(1, abs=0.01)
    assert np.ptp(run["total_energy"]) < 1e-3  # of a work of 4


def test_looking_resuming_and_threads_change_no_bit():
    case = {"domain.cells": 201, "grid.v_cells": 333, "time.end": 0.5, "external.potential": "x"}
    with using_threads(1):
        marched(plain := built(case))
        expected = plain.series(), plain.fields()
    with using_threads(min(2, numba.config.NUMBA_NUM_THREADS)):
        solver = built(case)
        solver.start()
        for step in range(6):
            solver.fields()
            state = {name: array.copy() for name, array in solver.state().items()}
            solver = built(case)
            solver.restore(state, step)
            if step < 5:
                solver.advance(step)
        np.testing.assert_equal((solver.series(), solver.fields()), expected)


def test_an_uncertain_wave_speed_is_its_gauss_rule(tmp_path):
    law = {"parameters.c": {"uniform": [0.4, 0.6]}, "membrane.wave_speed": "c"}
    result = kinsim.run(GAS, tmp_path / "a.h5", law | {"uncertainty.order": 1})
    speeds = 0.5 + np.array([-0.1, 0.1]) / 3**0.5
    ends = [marched(built({"membrane.wave_speed": c}))["force_norm"][-1] for c in speeds]
    assert result["force_norm"][-1] == pytest.approx(np.mean(ends), rel=1e-10)
    assert result["force_norm_std"][-1] == pytest.approx(np.std(ends), rel=1e-8)
    force, energy, space, profiles = panels_of(draw([result])).values()
    assert has_line(force, result.t, result["force_norm"])
    assert band_of(force)[1] == max(result["force_norm"] + result["force_norm_std"])
    assert legend_of(energy) == ["particle", "radiated", "wave", "total"]
    assert has_line(energy, result.t, result["wave_energy"] - result["wave_energy"][0])
    assert (space.get_xlabel(), space.get_ylabel()) == ("x", "v")
    assert has_line(profiles, result.fields["x"], result.fields["density"][-1])
    *_, potential = panels_of(draw([result, result])).values()
    assert len(legend_of(potential)) == 2
    assert has_line(potential, result.fields["x"], result.fields["potential"][-1])


@pytest.mark.parametrize(
    ("overrides", "text"),
    [
        ({"time.end": 20}, "recurrence time 16"),
        ({"time.end": 12}, "false wave"),
        ({"grid.v_max": 3}, "of the initial mass"),
        ({"external.potential": "-3*x"}, "cuts off mass during the run"),
        ({"domain.cells": 16}, "do not resolve the form function"),
        ({"external.potential": "where(x > 1, 1, 0)"}, "jumps near x = 1,"),
        ({"membrane.coupling": 300, "time.end": 7}, "total_energy has drifted"),
    ],
)
def test_doubts_are_voiced(overrides, text):
    marched(solver := built(overrides))
    assert any(text in warning for warning in solver.warnings())


def test_a_sound_case_raises_no_doubt():
    marched(solver := built({"external.potential": "0.1*abs(x)"}))
    assert solver.warnings() == []


def test_refusals():
    with pytest.raises(CaseError, match=r"(?s)initial: is missing.*grid: is missing"):
        built({}, {name: GAS[name] for name in GAS.keys() - {"initial", "grid"}})
    with pytest.raises(CaseError, match=r"external\.potential: has no finite value"):
        built({"external.potential": "log(x)"})


def test_the_entropy_sum_over_all_magnitudes():
    for value in (0.0, *np.geomspace(1e-300, 1e300, 601), *np.linspace(0.5, 2, 301)):
        expected = pytest.approx(37 * xlogy(value, value), rel=1e-14, abs=37e-13 * value)
        assert sum_f_log_f(np.full(37, value)) == expected
    f = np.random.default_rng(0).random((301, 299))
    assert sum_f_log_f(f) == pytest.approx(xlogy(f, f).sum(), rel=1e-13)
    assert np.isnan(sum_f_log_f(np.array([1, np.nan])))
