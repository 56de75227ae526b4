import numpy as np
import pytest

from kinsim.case.deck import Deck
from kinsim.kinetic.dielectric import Beam
from kinsim.kinetic.dispersion import leading_roots
from kinsim.solvers.membrane.grid.solver import MembraneGridSolver
from kinsim.solvers.membrane.schema import MembraneCase
from plasma_cases import plasma_case, theory_of


def streams(ripple, speed=1, temperature=0.01):
    entry = {"density": f"(1 + {ripple}) / 2", "temperature": temperature}
    return [entry | {"drift": drift} for drift in (speed, -speed)]


def gas(entry):
    document = {
        "solver": "membrane-grid",
        "domain": {"x": [-4, 4], "cells": 48},
        "membrane": {"wave_speed": 0.1, "coupling": 7.5},
        "initial": [entry],
        "grid": {"v_max": 12, "v_cells": 512},
        "time": {"step": 0.05, "end": 60},
    }
    return MembraneGridSolver(Deck.open(document).validate(MembraneCase))


def test_unseeded_streams_have_a_fastest_wave():
    theory = theory_of(plasma_case(*streams(0), k=(3 / 8) ** 0.5 / 3)).values
    expected = {"theory_fastest_rate": 0.3494, "theory_fastest_mode": 3}
    assert theory == pytest.approx(expected, abs=5e-5)


def test_the_fastest_wave_is_that_of_a_search_of_every_wave():
    rng = np.random.default_rng(0)
    for _ in range(8):
        k = 10 ** rng.uniform(-1.3, -0.3)
        beams = [
            Beam(10 ** rng.uniform(-2, 0), rng.normal(0, 2), 10 ** rng.uniform(-3, 0))
            for _ in range(rng.integers(2, 4))
        ]
        entries = [dict(zip(("density", "drift", "temperature"), b, strict=False)) for b in beams]
        case = plasma_case(*entries, k=k, domain={"x": [0, "2*pi/k"], "cells": 16})
        rates = [leading_roots(mode * k, beams)[0].imag for mode in range(1, 9)]
        expected = {"theory_fastest_rate": max(rates), "theory_fastest_mode": np.argmax(rates) + 1}
        assert theory_of(case).values == pytest.approx(expected if max(rates) > 1e-5 else {})


@pytest.mark.parametrize(
    "entry",
    [
        {"density": "1 + 1e-4*cos(pi*x/2)", "temperature": 3},
        {"distribution": "(1 + 1e-4*cos(pi*x/2)) * exp(-v^2/6) / sqrt(6*pi)"},
    ],
)
def test_a_damped_ripple_in_an_unstable_gas_warns(entry):
    solver = gas(entry)
    expected = {"theory_rate": -0.0284, "theory_fastest_rate": 0.0158, "theory_fastest_mode": 1}
    assert solver.theory() == pytest.approx(expected, abs=5e-5)
    (warning,) = solver.warnings()
    assert "mode 1 grows at 0.0158" in warning


@pytest.mark.parametrize(("harmonic", "temperature"), [(1, 3), (2, 4)])
def test_the_fastest_ripple_and_a_stable_gas_are_silent(harmonic, temperature):
    entry = {"density": f"1 + 1e-4*cos({harmonic}*pi*x/4)", "temperature": temperature}
    assert gas(entry).warnings() == []


@pytest.mark.parametrize(
    ("mode", "size", "end", "noise", "said"),
    [
        (12, 1e-3, 20, 1e-16, "is stable"),
        (4, 1e-3, 20, 1e-16, None),
        (1, 1e-6, 20, 1e-16, None),
        (1, 1e-6, 70, 1e-16, "that of mode 4"),
        (1, 1e-2, 25, 1e-16, "that of mode 2"),
        (1, 1e-2, 10, 1e-16, None),
        (1, 1e-6, 20, 1e-5, "that of mode"),
        (3, 1e-2, 10, 1e-5, None),
    ],
)
def test_a_plasma_warns_of_a_wave_that_misleads_or_overtakes(mode, size, end, noise, said):
    rate = {"of": "field_norm", "by": "rate", "window": [0, end]}
    tables = {"time": {"step": 0.1, "end": 70}, "measure": {"rate": rate}}
    case = plasma_case(*streams(f"{size}*cos({mode}*k*x)"), k=0.15, **tables)
    found = theory_of(case).warnings(noise)
    assert [said in text for text in found] == [True] if said else found == []
