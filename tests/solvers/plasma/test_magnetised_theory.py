import numpy as np
import pytest
from scipy.special import ive

from kinsim.solvers.plasma.bernstein import Stream, spectrum
from kinsim.solvers.plasma.resolution import gyration_warnings
from kinsim.solvers.plasma.shock_tube import shock_tube
from kinsim.solvers.plasma.species import moving_species
from plasma_cases import linear_theory, plasma_case, theory_of

PUSH = "0.01*sin(k*x)"
LOWEST = "theory_first_bernstein", "theory_second_bernstein"


def magnetised(*entries, field=(0, 0, 1), k=0.5, boundary="periodic", **tables):
    domain = {"x": [0, "2*pi/k"], "cells": 64, "velocity_dimensions": 3, "boundary": boundary}
    return plasma_case(*entries, k=k, domain=domain, external={"magnetic": list(field)}, **tables)


@pytest.mark.parametrize(
    ("field", "entry"),
    [
        ((0, 0, 1), {"drift": PUSH}),
        ((0, -0.6, 0.8), {"density": f"1 + {PUSH}"}),
        ((0, 1, 0), {"drift": [PUSH, 3, 0], "temperature": [1, 7, 1]}),
    ],
)
def test_known_roots_whatever_moves_along_the_field(field, entry):
    expected = dict(zip(LOWEST, (1.311908, 2.063137), strict=True))
    expected |= {"theory_rate": 0, "theory_frequency": 1.311908}
    assert linear_theory(magnetised(entry, field=field)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("temperature", "k"), [(0, 0.5), (1, 1e-4)])
def test_a_cold_or_long_wave_has_the_upper_hybrid_frequency(temperature, k):
    case = magnetised({"drift": PUSH, "temperature": temperature}, field=(0, 0, 2.5), k=k)
    assert linear_theory(case)["theory_frequency"] == pytest.approx(np.hypot(1, 2.5))


def test_roots_of_two_species_solve_the_textbook_relation():
    k, field, kinds = 0.8, 0.7, [(-1, 1, 2), (1, 4, 0.5)]
    streams = [Stream(q, m, 1, t / m, np.eye(5)[0]) for q, m, t in kinds]
    omega, j = spectrum(k, field, streams, 0.3).frequencies[:4, None], np.arange(1, 80)
    total = 0
    for _, m, t in kinds:
        size = k**2 * t * m / field**2
        total += 2 / (m * size) * (j**2 * ive(j, size) / (omega**2 - (j * field / m) ** 2)).sum(1)
    assert total == pytest.approx(1 + 0.3 / k**2, rel=1e-6)


def test_the_amplitudes_add_up_to_the_start():
    """A ripple of the density starts every wave in phase."""
    found = spectrum(0.9, 0.6, [Stream(1, 1, 1, 1, np.eye(5)[0])], 0)
    assert found.steady + found.amplitudes.sum() == pytest.approx(1, abs=1e-6)


def test_a_weak_field_leads_with_the_harmonic_nearest_the_plasma_wave():
    theory = linear_theory(magnetised({"drift": PUSH}, field=(0, 0, 0.05), k=0.3))
    assert theory["theory_frequency"] == pytest.approx(1.159846, abs=0.025)
    assert 0.05 < theory[LOWEST[0]] < 0.1


def test_a_field_along_x_leaves_landau_damping():
    theory = linear_theory(magnetised({"drift": PUSH}, field=(2, 0, 0)))
    assert theory["theory_rate"] == pytest.approx(-0.153359, abs=1e-6)


@pytest.mark.parametrize(
    ("entry", "tables"),
    [
        ({}, {"field": (1, 0, 1)}),
        ({}, {"field": (0, 0, 1e-9)}),
        ({}, {"collisions": {"frequency": 0.1}}),
        ({}, {"boundary": "reflecting"}),
        ({"temperature": [1, 2, 1]}, {}),
        ({"drift": [PUSH, 1, 0]}, {}),
        ({"drift": [PUSH, "0.01*sin(2*k*x)", 0]}, {}),
        ({"temperature": [1, 2, 2]}, {"field": (0, 0, 0), "collisions": {"frequency": 0.1}}),
    ],
)
def test_no_theory_where_it_would_be_wrong(entry, tables):
    assert linear_theory(magnetised({"drift": PUSH} | entry, **tables)) == {}


def test_a_steady_field_under_the_peaks_is_warned_of():
    measure = {"f": {"of": "field_norm", "by": "peak-frequency"}}
    [text] = theory_of(magnetised({"density": f"1 + {PUSH}"}, measure=measure)).warnings(0)
    assert text.startswith("measure.f: across external.magnetic this start leaves a steady field")
    assert not theory_of(magnetised({"drift": PUSH}, measure=measure)).warnings(0)


def test_the_fastest_gyration_must_be_resolved():
    def warned(field):
        species = {"light": {"charge": -2, "mass": 0.5}, "heavy": {"mass": 9}}
        case = magnetised(*({"species": name} for name in species), field=field, species=species)
        return gyration_warnings(case, moving_species(case, cold=True))

    assert not warned((0, 0, 1.2))
    [text] = warned((3, 0, 4))
    assert "of species.light" in text
    assert text.endswith("frequency 20; take a step below 0.025")


@pytest.mark.parametrize(("field", "is_tube"), [((1, 0, 0), True), ((0, 1, 0), False)])
def test_a_field_across_a_tube_leaves_no_exact_solution(field, is_tube):
    case = magnetised({"density": "1 + (x < 3)"}, field=field, boundary="reflecting")
    case = case.model_copy(update={"field": case.field.model_copy(update={"enabled": False})})
    assert (shock_tube(case, moving_species(case, cold=True)[0], False) is not None) == is_tube
