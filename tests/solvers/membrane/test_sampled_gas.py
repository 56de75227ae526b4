import numpy as np
import pytest

import kinsim
from kinsim.errors import CaseError
from kinsim.runner.figure import draw

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
GAS = {
    "solver": "membrane-particles",
    "domain": {"x": [-2, 2], "cells": 64},
    "membrane": {"wave_speed": 0.2, "coupling": 7.5, "elements": 16},
    "initial": [{"density": "1.5 + 0.5*cos(pi*x/2)", "drift": 0.3, "temperature": 0.5}],
    "grid": {"v_max": 6, "v_cells": 96, "scheme": "lagrange5"},
    "particles": {"count": 20_000},
    "time": {"step": 0.05, "end": 5},
}
BEAMS = [{"distribution": "(1 + 0.5*sin(pi*x/2)) * v^2 * exp(-v^2)"}, {"density": 0.2, "drift": 1}]


@pytest.mark.parametrize(
    "change",
    [{}, {"initial": BEAMS, "membrane.dimension": 1}, {"external.potential": "0.4*x^2 - 0.2*x"}],
    ids=["maxwellian", "beams", "a force that repeats"],
)
def test_one_gas_by_both_solvers(change):
    ours = kinsim.run(GAS, overrides=change)
    grid = kinsim.run(GAS, overrides=change | {"solver": "membrane-grid"})
    assert ours["mass"][-1] == pytest.approx(grid["mass"][-1], rel=1e-6)
    assert np.abs(ours["exchange_residual"]).max() < 1e-12
    for name in ("force_norm", "wave_energy", "particle_energy", "fields/potential"):
        assert np.abs(ours[name] - grid[name]).max() < 0.01 * np.ptp(grid[name]), name
    for name in ("density_norm", "fields/density"):  # which no form function smooths
        assert np.abs(ours[name] - grid[name]).mean() < 0.02 * np.ptp(grid[name]), name
    marginals = [run.fields["distribution"][-1].mean(axis=0) for run in (ours, grid)]
    assert np.abs(np.subtract(*marginals)).sum() < 0.04 * marginals[1].sum()
    assert ours.summary.get("theory_rate") == grid.summary.get("theory_rate")
    assert len(draw([ours, grid]).axes) == 4


def test_a_heavy_tail_is_not_cut_silently():
    lorentzian = {"initial": [{"distribution": "1/(1 + v^2)"}], "grid.v_max": 4, "time.end": 0.1}
    with pytest.warns(kinsim.KinsimWarning, match="cuts off 16% of the initial mass"):
        kinsim.run(GAS, overrides=lorentzian)  # 1 − (2/π) atan 4


def test_a_gas_resumes_takes_laws_and_stores_few_orbits():
    case = {key: table for key, table in GAS.items() if key != "grid"}
    changes = {"particles": {"count": 1000, "loading": "random"}, "time.end": 0.4}
    changes |= {"parameters.n": {"uniform": [1, 2]}, "initial.0.density": "n"}
    changes |= {"uncertainty.order": 1}
    whole = kinsim.run(case, overrides=changes)
    kinsim.run(case, "gas.h5", changes | {"time.end": 0.2})
    resumed = kinsim.run(case, "gas.h5", changes, resume=True)
    np.testing.assert_array_equal(resumed["force_norm"], whole["force_norm"])
    assert (whole["mass"][0], whole["mass_std"][0]) == pytest.approx((6, 4 / 12**0.5))
    assert whole["position"].shape == (9, 256)
    assert kinsim.run(whole.case)["force_norm"][-1] == whole["force_norm"][-1]
    draw([whole])


@pytest.mark.parametrize(("count", "is_noise"), [(200, True), (20_000, False)])
def test_a_measure_near_the_sampling_noise_is_doubted(count, is_noise):
    measure = {"force": {"of": "force_norm", "by": "final"}}
    changes = {"particles": {"count": count, "loading": "random"}, "measure": measure}
    result = kinsim.run(GAS, overrides=changes | {"time.end": 1})
    assert any("noise" in text for text in result.warnings) == is_noise


@pytest.mark.parametrize(
    ("particles", "cause"),
    [
        ({"count": 9, "velocity": 1}, "particles.velocity needs it"),
        ({"count": 9, "mean_field": True}, "particles.mean_field needs it"),
        ({"position": [0], "loading": "random"}, "particles.loading: applies to"),
    ],
)
def test_keys_of_listed_and_drawn_particles_do_not_mix(particles, cause):
    with pytest.raises(CaseError, match=cause):
        kinsim.run(GAS | {"particles": particles})
