"""Dispersion roots of `distribution` entries, against closed forms."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.optimize import brentq
from scipy.special import erfcx

from plasma_cases import linear_theory, plasma_case

RIPPLE = "(1 + 0.01*cos(k*x))"
NORMAL = "exp(-v^2/2) / sqrt(2*pi)"
BEAM = "0.1/0.02 * exp(-(v - 4.5)^2 / (2*0.02^2)) / sqrt(2*pi)"


def root(shape, *others, k=0.5):
    theory = linear_theory(plasma_case({"distribution": f"{RIPPLE} * ({shape})"}, *others, k=k))
    return complex(theory["theory_frequency"], theory["theory_rate"]) if theory else None


@pytest.mark.parametrize("k", [0.2, 0.5, 2])
def test_a_maxwellian_has_the_same_root_however_it_is_written(k):
    entry = linear_theory(plasma_case({"density": RIPPLE}, k=k))
    written = root("exp(-(v - 30)^2/2) / sqrt(2*pi)", k=k)
    assert written.imag == pytest.approx(entry["theory_rate"], rel=1e-5)
    assert written.real == pytest.approx(entry["theory_frequency"], rel=1e-5)


@pytest.mark.parametrize("k", [0.1, 3])
def test_a_lorentzian(k):
    assert root("0.2/pi / (v^2 + 0.04)", k=k) == pytest.approx(1 - 0.2j * k, rel=1e-7)


@pytest.mark.parametrize(
    ("shape", "series"), [("2/pi / (1 + v^2)^2", [1, 1]), ("8/3/pi / (1 + v^2)^3", [1, 1, 1 / 3])]
)
def test_kappa_distributions(shape, series, k=0.5):
    """f has the Fourier transform exp(-y) Σ c y^m, so 1 + Σ c k^m (m + 1)! / z^(m + 2) = 0."""
    terms = np.array(series) * k ** np.arange(len(series)) * np.cumprod(range(1, len(series) + 1))
    omega = 1j * (Polynomial([*terms[::-1], 0, 1]).roots() - k)  # z = k - i omega
    leading = omega[omega.imag.argmax()]
    assert root(shape) == pytest.approx(abs(leading.real) + 1j * leading.imag, rel=1e-7)


@pytest.mark.parametrize("k", [0.5, 1.2])
def test_two_humps_grow_or_damp_without_oscillating(k):
    """At omega = i k y the dielectric function of v² exp(-v²/2) is real."""

    def dielectric(y):
        return k**2 - 1 - y**2 + y * (2 + y**2) * np.sqrt(np.pi / 2) * erfcx(y / np.sqrt(2))

    assert root(f"v^2 * {NORMAL}", k=k) == pytest.approx(1j * k * brentq(dielectric, -1, 2), 1e-7)


def test_a_narrow_beam_alone_or_beside_a_maxwellian_entry():
    beam = {"density": 0.1, "drift": 4.5, "temperature": 0.02**2}
    entries = linear_theory(plasma_case({"density": f"0.9*{RIPPLE}"}, beam, k=0.25))
    assert entries["theory_rate"] == pytest.approx(0.2379, abs=5e-5)
    for found in root(f"0.9*{NORMAL} + {BEAM}", k=0.25), root(BEAM, {"density": 0.9}, k=0.25):
        assert found.imag == pytest.approx(entries["theory_rate"], rel=1e-7)


def test_a_water_bag_does_not_damp():
    assert root("where(abs(v) < 1, 0.5, 0)") == pytest.approx(np.sqrt(1.25), rel=1e-8)


@pytest.mark.parametrize("shape", ["exp(-abs(v)) / 2", f"where(abs(v) < 4, {NORMAL}, 0)"])
def test_no_value_where_a_kink_or_a_cut_outlasts_the_wave(shape):
    assert root(shape) is None
