"""A stored case, run afresh, agrees within its method's own error. A better method may differ."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kinsim

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")
STORED = Path(__file__).parent / "format-1"
ROUNDING = 1e-12  # of a value that the method conserves

# The largest error of each stored dataset, rounded up. It was measured against the same case with
# 9 times the cells, a quarter of the step, 4 times the velocity cells and 8 times the elements.
# Two runs that are both this good differ by at most twice as much.
OWN_ERRORS = {
    "plasma-grid": {
        "field_norm": 2e-5,  # 8 cells a wavelength; it falls by 1.3e-3 in the run
        "kinetic_energy": 4e-6,  # the splitting of a step; it rises by 6e-5
        "total_energy": 4e-6,
        "fields/density": 3e-4,  # a centre's value against the cell's mean, in a wave of 0.01
        "fields/electric_field": 5e-4,
        "fields/velocity": 2e-4,
        "fields/temperature": 2e-5,
        "mass": ROUNDING,
        "momentum": ROUNDING,
    },
    "plasma-fluid": {
        "field_norm": 1e-5,  # fifth order on 8 cells; it falls by 1.3e-3 in the run
        "kinetic_energy": 4e-7,
        "total_energy": 8e-7,
        "fields/density": 3e-6,
        "fields/electric_field": 4e-6,
        "fields/velocity": 1e-5,
        "fields/temperature": 6e-6,
        "mass": ROUNDING,
        "momentum": ROUNDING,
    },
    # Noise: the largest change under three other seeds, 201 particles, and 20,000.
    "plasma-particles": {
        "field_norm": 0.014,  # of 0.5
        "field_norm_std": 0.002,  # of 0.14
        "total_energy": 0.04,  # 200 velocities miss the Maxwellian's tails
        "total_energy_std": 1e-4,  # of 0.07; the nodes share their noise
        "fields/density": 0.03,  # 25 particles a cell, in a wave of 0.1
        "fields/electric_field": 0.04,
        "mass": ROUNDING,
        "momentum": ROUNDING,
    },
    "membrane-grid": {
        "density_norm": 5e-8,  # 12 cells a wavelength; it falls by 1e-6 in the run
        "force_norm": 8e-11,  # of 6e-8
        "wave_energy": 4e-6,  # 8 elements; it rises by 0.023
        "particle_energy": 4e-6,
        "total_energy": 2e-9,
        "fields/density": 2e-7,
        "fields/potential": 4e-7,
        "mass": ROUNDING,
        "exchange_residual": ROUNDING,
    },
    "membrane-particles": {
        "position": 3e-7,  # of 1.3e-3; the medium has hardly begun to drag
        "velocity": 3e-6,
        "wave_energy": 0.006,  # of 0.044; a cell is nearly as wide as the particle's radius
        "particle_energy": 0.012,
        "fields/potential": 0.003,  # of 0.073
        "exchange_residual": ROUNDING,
    },
}
# Another cloud has other nodes, so only measures of quality compare. Over the four layouts and
# counts within 8%, none was worse than the stored one by more than this, and better ones pass.
OTHER_CLOUD = 1.4


def strong_quality(result):
    """The stored disk is 14% off, so a fault of about that size can hide in it."""
    return {name: result.summary[name] for name in ("l2_error", "max_error")}


def weak_quality(result):
    """At 4 nodes a wavelength, u is several times too large. So its sign is tested too."""
    u, exact = result.fields["u"], result.fields["exact"]
    return strong_quality(result) | {
        "defect": result.summary["defect"],
        "misalignment": 1 - u @ exact / np.linalg.norm(u) / np.linalg.norm(exact),
    }


def advection_quality(result):
    """Shifting alone takes a node off its streamline of the Taylor-Green flow."""

    def flow(t, points):
        x, y = 2 * np.pi * points.reshape(2, -1)
        return np.concatenate([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])

    start, end = (nodes.T.ravel() for nodes in result.fields["position"][:2])
    carried = solve_ivp(flow, result.fields["snapshot"][:2], start, rtol=1e-8).y[:, -1]
    return {"defect": result.summary["defect"], "straying": np.std(end - carried)}


QUALITIES = {
    "meshless-strong": strong_quality,
    "meshless-weak": weak_quality,
    "meshless-advection": advection_quality,
}


def beyond_own_error(solver, overrides=None):
    stored = kinsim.load(STORED / f"{solver}.h5")
    fresh = kinsim.run(stored.case, overrides=overrides)
    assert stored.axes.items() <= fresh.axes.items()
    if solver in QUALITIES:
        assert fresh.summary["node_count"] == pytest.approx(stored.summary["node_count"], rel=0.15)
        old, new = QUALITIES[solver](stored), QUALITIES[solver](fresh)
        return {
            name: new[name] / old[name] for name in old if not new[name] <= OTHER_CLOUD * old[name]
        }
    # Theory has no grid, only an iteration that ends.
    errors = OWN_ERRORS[solver] | {name: 1e-8 for name in stored.datasets if "theory" in name}
    gaps = {name: np.abs(fresh[name] - stored[name]).max() for name in errors}
    return {name: gap for name, gap in gaps.items() if not gap <= 2 * errors[name]}


@pytest.mark.parametrize("solver", [*OWN_ERRORS, *QUALITIES])
def test_a_fresh_run_agrees_within_the_methods_own_error(solver):
    assert beyond_own_error(solver) == {}


@pytest.mark.parametrize(
    ("solver", "change"),
    [
        ("plasma-grid", {"time.step": 0.025}),
        ("plasma-particles", {"seed": 4}),
        ("membrane-particles", {"time.step": 0.025}),
        *((solver, {"cloud.layout": "grid"}) for solver in QUALITIES),
    ],
    ids=str,
)
def test_the_bounds_allow_another_discretisation(solver, change):
    assert beyond_own_error(solver, change) == {}


@pytest.mark.parametrize(
    ("solver", "fault", "sign"),
    [
        ("plasma-grid", {"initial.0.density": "1.1 + alpha*cos(k*x)"}, "field_norm"),
        ("plasma-fluid", {"initial.0.density": "1.1 + alpha*cos(k*x)"}, "field_norm"),
        ("plasma-particles", {"parameters.alpha.uniform": [0.06, 0.16]}, "field_norm"),
        ("membrane-grid", {"membrane.coupling": 7.51}, "wave_energy"),
        ("membrane-particles", {"parameters.force": 0.0651}, "velocity"),
        ("meshless-strong", {"poisson.laplacian": "-2.5*pi^2*sin(pi*x)*cos(pi*y)"}, "l2_error"),
        ("meshless-weak", {"poisson.laplacian": "20*pi^2*sin(2*pi*x)*sin(4*pi*y)"}, "misalignment"),
        ("meshless-advection", {"flow.velocity": [0, 0]}, "straying"),
    ],
    ids=str,
)
def test_the_bounds_catch_other_physics(solver, fault, sign):
    assert sign in beyond_own_error(solver, fault)
