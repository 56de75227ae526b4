"""Runs of several species beside their theory, and what they say of their own measures."""

import pytest

import kinsim
from support import CONFIGS

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

LANGMUIR = {"initial.1.density": 1, "parameters.alpha": 1e-5}


def run(name, changes=(), solver="plasma-grid"):
    overrides = {"solver": solver, "expect": {}, **dict(changes)}
    return kinsim.run(CONFIGS / "plasma" / f"{name}.toml", overrides=overrides)


@pytest.mark.parametrize(
    "solver", ["plasma-grid", pytest.param("plasma-particles", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    ("name", "root"),
    [
        ("ion_sound", 0.110478 - 0.010835j),
        ("ion_sound_boltzmann", 0.548034 - 0.016219j),
        ("buneman", 0.131005 + 0.180133j),
    ],
)
def test_a_bundled_case_meets_its_root_without_a_warning(name, root, solver):
    result = run(name, solver=solver)
    rate = result.summary["growth_rate" if root.imag > 0 else "damping_rate"]
    assert rate == pytest.approx(root.imag, rel=0.02)
    assert result.summary["frequency"] == pytest.approx(root.real, rel=0.005)
    assert not result.warnings


def test_only_a_fit_that_mixes_the_two_waves_is_doubted():
    fits = {
        "early": ("field_norm", [4, 15]),
        "mixed": ("field_norm", [20, 130]),
        "late": ("field_norm", [50, 130]),
        "ions": ("ion_wave", [20, 130]),
    }
    measures = {n: {"of": of, "by": "peak-rate", "window": w} for n, (of, w) in fits.items()}
    result = run("ion_sound", LANGMUIR | {"measure": measures})
    for name in fits:
        is_off = result.summary[name] != pytest.approx(result.summary["theory_rate"], rel=0.03)
        assert is_off == (name in ("early", "mixed"))
        assert (f"measure.{name}: mixes the slow wave" in str(result.warnings)) == is_off
    assert "refine" not in str(result.warnings)


def test_the_plasma_wave_may_be_measured_beside_heavy_ions():
    fit = {"of": "field_norm", "by": "peak-rate", "window": [4, 20]}
    changes = {"parameters.ion_mass": 1836, "time.end": 20, "measure": {"rate": fit}}
    result = run("ion_sound", LANGMUIR | changes)
    assert result.summary["rate"] == pytest.approx(-0.1534, rel=0.02)
    assert not result.warnings


def test_a_coarse_run_is_held_to_the_slow_root():
    fit = {"of": "field_norm", "by": "peak-rate", "window": [15, 50]}
    result = run("ion_sound_boltzmann", {"domain.cells": 6, "measure": {"rate": fit}})
    assert "linear theory gives -0.0162" in str(result.warnings)


@pytest.mark.parametrize("of", ["ion_density", "electron_density", "potential", "charge_density"])
@pytest.mark.parametrize("alpha", [1e-16, 1e-15])
def test_a_fit_to_rounding_is_doubted(of, alpha):
    result = run("ion_sound_boltzmann", {"parameters.alpha": alpha, "probe.ion_wave.of": of})
    assert "measure.damping_rate: rests on values" in str(result.warnings)


@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_what_cancels_to_rounding_is_not_doubted_under_a_law(boundary):
    changes = {"parameters.ion_mass": {"uniform": [24, 26]}, "uncertainty.order": 2}
    changes |= {"time.end": 2, "time.step": 0.05, "measure": {}, "domain.boundary": boundary}
    changes |= {"probe.charge": {"of": "charge_density", "by": "mean"}}
    assert not run("ion_sound", changes).warnings


@pytest.mark.parametrize(("step", "is_doubted"), [(0.05, False), (2, True)])
def test_the_energy_balance_of_an_empty_start_is_watched(step, is_doubted):
    """The drift is 0.2% of the energy brought in at the short step, and 5% at the long one."""
    gap = {
        "solver": "plasma-grid",
        "domain": {"x": [0, 10], "cells": 64, "boundary": "open"},
        "inflow": [{"wall": "left"}],
        "wall": {"right": {"potential": -20}},
        "time": {"step": step, "end": 20},
        "grid": {"v_max": 12, "v_cells": 128},
    }
    assert ("energy_balance should be constant" in str(kinsim.run(gap).warnings)) == is_doubted


@pytest.mark.parametrize(("drift", "heats"), [(0, False), (0.1, True), (2, False)])
def test_cold_particles_are_doubted_where_the_cells_heat_them(drift, heats):
    beam = {
        "solver": "plasma-particles",
        "domain": {"x": [0, 32], "cells": 32},
        "initial": [{"density": "1 + 1e-4*cos(pi*x/16)", "drift": drift, "temperature": 0}],
        "time": {"step": 0.2, "end": 150},
        "particles": {"count": 4096, "shape": "linear"},
        "probe": {"heat": {"of": "temperature", "by": "mean"}},
    }
    result = kinsim.run(beam)
    assert (result["heat"][-1] > 0.1**2) == heats
    assert ("are unstable in cells" in str(result.warnings)) == heats
