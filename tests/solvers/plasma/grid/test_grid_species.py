"""Several species on the grid, each on its own velocity cells."""

import numpy as np
import pytest

import kinsim
from grid_runs import GRID, NO_FIELD, WAVE, built, finished
from kinsim.case.deck import Deck
from kinsim.solvers.plasma.grid.solver import PlasmaGridSolver
from plasma_cases import plasma_case, plasma_document

ELECTRONS = {"charge": -1}
SHORT = {"step": 0.1, "end": 2}


def least_damped(series, start, terms):
    """The complex frequency, by Prony's method, from the wave's amplitude at unit intervals."""
    past = np.lib.stride_tricks.sliding_window_view(series[start:], terms + 1)
    weights = np.linalg.lstsq(past[:, :-1], past[:, -1], rcond=1e-9)[0]
    roots = np.roots(np.r_[1, -weights[::-1]])
    powers = roots ** np.arange(len(series) - start)[:, None]
    sizes = np.linalg.lstsq(powers, series[start:], rcond=None)[0] * powers[-1]
    root = 1j * np.log(roots[np.abs(sizes).argmax()])
    return abs(root.real), root.imag


@pytest.mark.parametrize(
    ("electrons", "drift", "mass", "temperature", "k", "span", "root"),
    [
        ({}, 0, 25, 0.1, 0.5, (60, 160), (0.110478, -0.010835)),
        ({}, 0, 100, 0.1, 0.5, (80, 220), (0.055080, -0.003534)),
        ({"boltzmann": True}, 0, 1, 0.1, 0.5, (20, 60), (0.548034, -0.016219)),
        ({"v_max": 12}, 5, 25, 1, 0.2, (40, 70), (0.131005, 0.180133)),
    ],
)
def test_ion_sound_and_buneman(electrons, drift, mass, temperature, k, span, root):
    seed = 1e-9 if drift else 1e-5
    solver = built(
        {"species": "e", "drift": drift},
        {"species": "i", "density": f"1 + {seed}*cos(k*x)", "temperature": temperature},
        species={"e": ELECTRONS | electrons, "i": {"mass": mass}},
        k=k,
        domain={"x": [0, "2*pi/k"], "cells": 32},
        grid={"v_max": 6, "v_cells": 256},
        time={"step": 0.1, "end": span[1]},
    )
    solver.start()
    waves = []
    for step in range(10 * span[1]):
        if step % 10 == 0:
            waves.append(np.fft.rfft(solver.values_to_probe(["i_density"])["i_density"])[1])
        solver.advance(step)
    frequency, rate = least_damped(np.array(waves), span[0], 6)
    assert frequency == pytest.approx(root[0], rel=0.001)
    assert rate == pytest.approx(root[1], rel=0.005)


def test_a_heavier_species_is_the_same_plasma_in_slower_time():
    one, _ = finished(WAVE, time=SHORT, collisions={"frequency": 1})
    slow = WAVE | {"species": "a", "drift": f"({WAVE['drift']})/2"}
    heavy, _ = finished(
        slow,
        species={"a": {"mass": 4, "charge": -1}},
        time={"step": 0.2, "end": 4},
        collisions={"frequency": 0.5},
    )
    ours, theirs = heavy.fields(), one.fields()
    for name, factor in {"density": 1, "velocity": 2, "temperature": 1}.items():
        np.testing.assert_allclose(factor * ours[f"a_{name}"], theirs[name], atol=1e-11)
    np.testing.assert_allclose(-ours["potential"], theirs["potential"], atol=1e-11)


def test_an_applied_field_acts_by_charge_and_bgk_within_each_species():
    solver, series = finished(
        {"species": "e", "temperature": 0.5},
        {"species": "i", "temperature": 2},
        species={"e": ELECTRONS, "i": {"charge": 3, "mass": 9, "v_max": 5, "v_cells": 96}},
        field=NO_FIELD,
        external={"field": 0.5},
        collisions={"frequency": 5},
        time=SHORT,
    )
    np.testing.assert_allclose(series["momentum"], 4 * np.pi * series["t"], atol=1e-9)
    expected = {"e_velocity": -1, "i_velocity": 1 / 3, "e_temperature": 0.5, "i_temperature": 2}
    probed = solver.values_to_probe(expected)
    for name, value in expected.items():
        np.testing.assert_allclose([solver.fields()[name], probed[name]], value, rtol=1e-9)


def test_an_uncertain_mass_takes_its_range_from_the_mean():
    document = plasma_document(
        {"species": "i"},
        solver="plasma-grid",
        species={"i": {"mass": "2*half"}},
        parameters={"k": 0.5, "half": {"uniform": [10, 15]}},
        uncertainty={"order": 3},
        external={"field": 0.1},
        grid=GRID,
        time=SHORT,
        probe={"speed": {"of": "i_velocity", "by": "mean"}},
        measure={"reached": {"of": "speed", "by": "max"}},
    )
    case = Deck.open(document).validate(PlasmaGridSolver.schema, {"half": 11})
    assert PlasmaGridSolver(case).gases[0].space.grid.v_max == 8 / 5
    reached = kinsim.run(document, "mass.h5").summary["reached"]
    assert reached == pytest.approx(0.2 * np.log(1.5) / 10, rel=1e-6)


def test_the_audit_turns_each_species_cells_and_range():
    tables = {"species": {"e": ELECTRONS, "i": {"mass": 16, "v_cells": 40}}, "grid": GRID}
    case = plasma_case({"species": "e"}, {"species": "i"}, **tables)
    turned = {knob.key: knob.turned(1.5) for knob in PlasmaGridSolver.knobs(case)}
    assert turned["species.e.v_cells"] == {"species.e.v_cells": 192}
    assert turned["species.i.v_max"] == {"species.i.v_max": 3, "species.i.v_cells": 60}
    assert len(turned) == 5
