"""Probes of the gases and the membranes, against closed forms."""

import numpy as np
import pytest
from scipy.special import erf

from kinsim.case.deck import Deck
from kinsim.runner.plan import prepare
from small_cases import planned
from support import marched

LENGTH = 4 * np.pi


def gas(solver, probes, cells=32, boundary="periodic", **tables):
    case = {
        "solver": solver,
        "domain": {"x": [1, "1 + 4*pi"], "cells": cells, "boundary": boundary},
        "initial": [{"density": "1 + 0.1*cos((x - 1)/2)", "drift": "0.1*sin((x - 1)/2)"}],
        "grid": {"v_max": 8, "v_cells": 64},
        "particles": {"count": 100_000},
        "time": {"step": 0.1, "end": 0.1},
        "probe": probes,
    }
    return prepare(Deck.open(case, tables)).solver


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@pytest.mark.parametrize("solver", ["plasma-particles", "plasma-grid", "plasma-fluid"])
def test_the_initial_state_is_read_back(solver, boundary):
    known = {
        "left": ({"of": "density", "at": 1}, 1.1),
        "right": ({"of": "density", "at": ["1 + 4*pi"]}, 1.1),
        "inner": ({"of": "density", "at": 3.3}, 1 + 0.1 * np.cos(1.15)),
        "zeroth": ({"of": "density", "mode": 0}, 1),
        "first": ({"of": "density", "mode": 1}, 0.1),
        "second": ({"of": "density", "mode": 2}, 0),
        "part": ({"of": "density", "by": "integral", "where": "x < 6"}, 5 + 0.2 * np.sin(2.5)),
        "mean": ({"of": "density", "by": "mean", "where": "x < 6"}, 1 + 0.04 * np.sin(2.5)),
        "least": ({"of": "density", "by": "min", "where": "x < 6"}, 1 + 0.1 * np.cos(2.5)),
        "most": ({"of": "density", "by": "max"}, 1.1),
    }
    if boundary == "periodic":
        known["field"] = {"of": "electric_field", "at": 2}, 0.2 * np.sin(0.5)
    series = marched(gas(solver, {name: probe for name, (probe, _) in known.items()}, 32, boundary))
    # Reading the values as of the wrong kind would be off by 1.6e-4 or more.
    for name, (_, value) in known.items():
        assert series[name][0] == pytest.approx(value, abs=4e-5), name


@pytest.mark.parametrize("shape", ["nearest", "linear", "cubic"])
def test_a_mode_is_free_of_the_particles_shape(shape):
    probes = {
        name: {"of": of, "mode": 1} for name, of in (("n", "density"), ("e", "electric_field"))
    }
    series = marched(
        gas("plasma-particles", probes, 16, particles={"count": 10**5, "shape": shape})
    )
    assert (series["n"][0], series["e"][0]) == pytest.approx((0.1, 0.2), rel=3e-4)


@pytest.mark.parametrize(("solver", "order"), [("plasma-fluid", 5), ("plasma-grid", 7)])
def test_the_velocity_at_a_point_has_the_solvers_order(solver, order):
    places = np.linspace(1, 1 + LENGTH, 12)
    probes = {f"u{i}": {"of": "velocity", "at": x} for i, x in enumerate(places)}
    errors = []
    for cells in (16, 32):
        series = marched(gas(solver, probes, cells))
        found = np.array([series[name][0] for name in probes])
        errors.append(np.abs(found - 0.1 * np.sin((places - 1) / 2)).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.5)


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
@pytest.mark.parametrize("frequency", [0, 2])
def test_particles_and_grid_agree_on_the_moments_as_they_move(boundary, frequency):
    """Half a step late, the velocity would be off by 0.01."""
    probes = {"u": {"of": "velocity", "at": 4}, "heat": {"of": "temperature", "at": 2}}
    tables = {"time.end": 1, "collisions.frequency": frequency, "particles.count": 400_009}
    a, b = (
        marched(gas(s, probes, 16, boundary, **tables)) for s in ("plasma-particles", "plasma-grid")
    )
    noise = 4 / np.sqrt(400_009 / 8) if frequency else 3e-3
    np.testing.assert_allclose(a["u"], b["u"], atol=noise)
    np.testing.assert_allclose(a["heat"], b["heat"], atol=1.5 * noise)


@pytest.mark.parametrize(
    ("solver", "tables"),
    [
        ("plasma-grid", {"collisions.frequency": 1}),
        ("plasma-particles", {"domain.velocity_dimensions": 3}),
    ],
)
def test_the_quick_moments_are_those_of_the_snapshot(solver, tables):
    probes = {"u": {"of": "velocity", "mode": 1}, "heat": {"of": "temperature", "by": "mean"}}
    run = gas(solver, probes, **tables, time={"step": 0.1, "end": 1})
    series, fields = marched(run), run.fields()
    smoothing = np.sinc(1 / 32) ** 4 if solver == "plasma-particles" else 1
    amplitude = abs(np.fft.rfft(fields["velocity"])[1]) / 16 / smoothing
    assert series["u"][-1] == pytest.approx(amplitude, rel=1e-5)
    assert series["heat"][-1] == pytest.approx(fields["temperature"].mean(), rel=1e-5)


@pytest.mark.parametrize(("solver", "rtol"), [("plasma-grid", 1e-5), ("plasma-particles", 5e-3)])
def test_the_distribution_has_two_coordinates(solver, rtol):
    probes = {
        "point": {"of": "distribution", "at": [2, 0.4]},
        "fast": {"of": "distribution", "by": "integral", "where": "v > 0.7 and x < 6"},
    }
    series = marched(gas(solver, probes, **{"initial.0.drift": 0}))
    point = (1 + 0.1 * np.cos(0.5)) * np.exp(-0.08) / np.sqrt(2 * np.pi)
    fast = (5 + 0.2 * np.sin(2.5)) * (1 - erf(0.7 / np.sqrt(2))) / 2
    assert (series["point"][0], series["fast"][0]) == pytest.approx((point, fast), rel=rtol)


@pytest.mark.parametrize("solver", ["membrane-particles", "membrane-grid"])
def test_a_membrane_is_read_where_its_snapshot_is(solver):
    plan = planned(solver, {"measure": {}})
    x, r = (plan.layout.axes[name].values for name in "xr")
    cell, step = len(x) // 2, plan.case.time.dt
    probes = {
        "phi": {"of": "potential", "at": x[cell]},
        "psi": {"of": "wave", "at": [x[cell], r[2]]},
    }
    run = planned(solver, {"probe": probes, "time.end": 5 * step, "measure": {}}).solver
    series, fields = marched(run), run.fields()
    assert series["phi"][-1] == pytest.approx(fields["potential"][cell], rel=1e-10, abs=0)
    assert series["psi"][-1] == pytest.approx(fields["wave"][cell, 2], rel=1e-10, abs=0)
