"""Linear theory of several species, against tabulated roots, closed forms and eigenvalues."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from kinsim.kinetic.dielectric import Beam, dielectric
from kinsim.kinetic.dispersion import leading_roots
from kinsim.solvers.plasma.collisional_dispersion import wave_roots
from plasma_cases import linear_theory, plasma_case, theory_of

RIPPLE = "1 + 0.001*cos(k*x)"
SOUND = 0.110478 - 0.010835j


def pair(mass=25, electrons=(), ions=(), boltzmann=False, **tables):
    species = {"e": {"charge": -1, "boltzmann": boltzmann}, "i": {"mass": mass}}
    ion = {"density": RIPPLE, "temperature": 0.1} if "distribution" not in ions else {}
    entries = {"species": "e", **dict(electrons)}, {"species": "i", **ion, **dict(ions)}
    return plasma_case(*entries, species=species, **tables)


def root_of(case, is_fluid=False):
    theory = linear_theory(case, is_fluid)
    return complex(theory["theory_frequency"], theory["theory_rate"])


@pytest.mark.parametrize(
    ("settings", "root"),
    [
        ({}, SOUND),
        ({"mass": 100}, 0.055080 - 0.003534j),
        ({"mass": 1836}, 0.012808 - 0.000483j),
        ({"mass": 1, "boltzmann": True}, 0.548034 - 0.016219j),
        ({"electrons": {"drift": 5}, "ions": {"temperature": 1}, "k": 0.2}, 0.131005 + 0.180133j),
        ({"electrons": {"drift": 3}, "ions": {"drift": 3}}, SOUND),
        ({"electrons": {"distribution": "exp(-v^2/2)/sqrt(2*pi)"}}, SOUND),
        (
            {"mass": 1836, "ions": {"distribution": f"({RIPPLE})*exp(-9180*v^2)*sqrt(9180/pi)"}},
            0.012808 - 0.000483j,
        ),
    ],
)
def test_known_roots(settings, root):
    assert root_of(pair(**settings)) == pytest.approx(root, abs=1e-6)


def test_charge_and_mass_enter_as_the_plasma_frequency_and_the_variance():
    ion = {"species": "i", "density": f"({RIPPLE})/4", "temperature": 3}
    neutral = {"species": "n", "density": "where(x < 3, 1, 2)"}
    species = {"i": {"charge": -(12**0.5), "mass": 3}, "n": {"charge": 0}}
    case = plasma_case(ion, neutral, species=species)
    assert root_of(case) == pytest.approx(1.415662 - 0.153359j, abs=1e-6)


@pytest.mark.parametrize("is_fluid", [False, True])
def test_sound_of_ions_among_boltzmann_electrons(is_fluid):
    heat = 0.1 * is_fluid
    case = pair(4, ions={"temperature": heat}, boltzmann=True, fluid={"gamma": 1.4})
    assert root_of(case, is_fluid) == pytest.approx((0.25 * (1 / 1.25 + 1.4 * heat) / 4) ** 0.5)


def test_cold_species_at_rest_oscillate_as_one():
    case = pair(electrons={"temperature": 0, "drift": "0.01*cos(k*x)"}, ions={"temperature": 0})
    assert theory_of(case).values == pytest.approx(
        {"theory_rate": 0, "theory_frequency": 1.04**0.5}
    )


@pytest.mark.parametrize("k", [0.3, 0.6])
def test_cold_streams(k):
    def rate(k):
        return np.sqrt(max((np.sqrt(1 + 8 * k**2) - 1) / 2 - k**2, 0))

    beams = [{"density": f"({RIPPLE})/2", "drift": u, "temperature": 0} for u in (1, -1)]
    assert theory_of(plasma_case(*beams, k=k)).values == pytest.approx(
        {
            "theory_rate": rate(k),
            "theory_frequency": 0,
            "theory_fastest_rate": rate(0.6),
            "theory_fastest_mode": 0.6 / k,
        }
    )


def test_cold_ions_are_damped_by_warm_electrons_alone():
    frequency = 0.5 / (1.25 * 1836) ** 0.5
    rate = -((np.pi / 8 / 1836) ** 0.5) * frequency / 1.25**1.5
    root = root_of(pair(1836, ions={"temperature": 0}))
    assert (root.real, root.imag) == pytest.approx((frequency, rate), rel=2e-3)


def test_a_cold_beam_among_warm_ones_is_the_limit_of_a_warm_one():
    rng = np.random.default_rng(0)
    for _ in range(40):
        k = 10 ** rng.uniform(-1.5, 0.5)
        beams = [
            Beam(10 ** rng.uniform(-4, 0), rng.normal(0, 3), 10 ** rng.uniform(-2, 1) * warm)
            for warm in (1, 0, *rng.integers(0, 2, rng.integers(3)))
        ]
        beams = [beam._replace(is_fluid=not beam.temperature) for beam in beams]
        roots = leading_roots(k, beams)
        assert roots.size, (k, beams)
        assert np.abs(np.divide(*dielectric(roots, k, beams))).max() < 1e-10
        if roots[0].imag > 1e-4:
            warm = [Beam(*beam[:2], beam.temperature or 1e-16) for beam in beams]
            assert leading_roots(k, warm)[0] == pytest.approx(roots[0], abs=1e-7)


def test_two_fluids_are_unstable_as_their_quartic_says():
    case = pair(electrons={"drift": 5}, ions={"temperature": 1}, k=0.2)
    omega = np.polynomial.Polynomial([0, 1])
    electrons, ions = (omega - 1) ** 2 - 3 * 0.04, omega**2 - 3 * 0.04 / 25
    roots = (electrons * ions - ions - electrons / 25).roots()
    assert root_of(case, is_fluid=True) == pytest.approx(roots[roots.imag.argmax()])
    assert theory_of(case, is_fluid=True).values["theory_fastest_mode"] == 1


def test_two_fluids_have_the_frequency_of_the_wave_that_is_launched():
    square = np.polynomial.Polynomial([0, 1])
    electrons, ions = square - 0.75, square - 0.003
    slow, fast = np.sort((electrons * ions - ions - electrons / 25).roots())

    def launched(share):
        waves = f"1 + {1e-3 * share}*cos(k*x)", "1 + 1e-3*cos(k*x)"
        entries = [
            {"density": wave, "temperature": f"{heat}*({wave})^2"}
            for wave, heat in zip(waves, (1, 0.1), strict=True)
        ]
        return linear_theory(pair(25, *entries), is_fluid=True)

    for own in slow, fast:
        expected = {"theory_rate": 0, "theory_frequency": own**0.5}
        assert launched(1 / (1 - electrons(own))) == pytest.approx(expected, rel=1e-3)
    assert launched(1) == {"theory_rate": 0}


@pytest.mark.parametrize(("drift", "k", "nu"), [(0, 0.5, 0.3), (0, 0.2, 2), (5, 0.2, 0.3)])
def test_collisional_roots_are_eigenvalues_of_the_linear_equation(drift, k, nu):
    beams, size = [Beam(1, drift, 1), Beam(0.04, 0, 0.004)], 200
    ladder = np.diag(np.sqrt(np.arange(1, size)), 1)
    loss = -1j * nu * np.diag(np.arange(size) > 2)
    matrix = block_diag(
        *(
            k * (b.temperature**0.5 * (ladder + ladder.T) + b.drift * np.eye(size)) + loss
            for b in beams
        )
    )
    for row, beam in zip((1, size + 1), beams, strict=True):
        matrix[row, ::size] += beam.density / (k * beam.temperature**0.5)
    omega = np.linalg.eigvals(matrix)
    waves = omega[omega.real > 1e-3]
    assert wave_roots(k, beams, nu, 1)[0] == pytest.approx(waves[waves.imag.argmax()], abs=1e-6)


def test_a_wave_well_above_a_random_ripple_keeps_its_root():
    assert root_of(pair(electrons={"noise": 1e-5})) == pytest.approx(SOUND, abs=1e-6)
    assert linear_theory(pair(electrons={"noise": 1e-3})) == {}


def test_rare_collisions_leave_ion_sound():
    assert root_of(pair(collisions={"frequency": 1e-8})) == pytest.approx(SOUND, abs=1e-6)


@pytest.mark.parametrize("noise", [1e-6, 1e-2, 0.1])
def test_a_random_ripple_seeds_every_wave(noise):
    ions = {"temperature": 1, "density": 1}
    theory = theory_of(pair(electrons={"drift": 5, "noise": noise}, ions=ions, k=0.1)).values
    expected = {"theory_fastest_rate": 0.180133, "theory_fastest_mode": 2}
    assert theory == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {"electrons": {"density": "1 + 0.001*cos(2*k*x)"}},
        {"electrons": {"density": "where(x < 6, 2, 0)"}},
        {"electrons": {"drift": 0.1}, "collisions": {"frequency": 1}},
        {"domain": {"x": [0, "2*pi/k"], "cells": 64, "boundary": "open"}},
    ],
)
def test_no_value_where_the_theory_does_not_apply(settings):
    assert linear_theory(pair(**settings)) == {}
