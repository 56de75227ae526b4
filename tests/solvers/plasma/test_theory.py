import numpy as np
import pytest

from kinsim.kinetic.dielectric import Beam, dielectric
from kinsim.kinetic.dispersion import count_roots_above, leading_roots
from plasma_cases import linear_theory, plasma_case

RIPPLE = "1 + 0.01*cos(k*x)"
LANDAU = {"theory_rate": -0.153359, "theory_frequency": 1.415662}


def streams(speed, temperature, harmonic=1):
    density = f"(1 + 0.01*cos({harmonic}*k*x)) / 2"
    return [{"density": density, "drift": u, "temperature": temperature} for u in (speed, -speed)]


@pytest.mark.parametrize(
    ("entries", "k", "root"),
    [
        ([{"density": RIPPLE}], 0.5, 1.415662 - 0.153359j),
        ([{"density": RIPPLE}], 0.4, 1.285057 - 0.066128j),
        ([{"density": RIPPLE}], 0.3, 1.159846 - 0.012620j),
        (streams(2.4, 1), 0.2, 0.225844j),
        (streams(0.99, 0.3), 2 / 13, 0.069142j),
        (streams(0.99, 0.3, harmonic=3), 2 / 13, 0.126072j),
    ],
)
def test_known_roots(entries, k, root):
    expected = {"theory_rate": root.imag, "theory_frequency": root.real}
    assert linear_theory(plasma_case(*entries, k=k)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "entries",
    [
        [{"drift": "1e-6*sin(k*x + 1)"}],
        [{"temperature": "1 + 0.05*cos(k*x)"}],
        [{"density": RIPPLE, "drift": -300}],
        [{"density": "1 + 0.5*cos(k*x)"}, {"density": 0, "drift": 5}],
        [{"density": 0.25}, {"density": "0.75*exp(0.001*cos(k*x))"}],
    ],
)
def test_the_root_does_not_depend_on_how_it_is_excited(entries):
    assert linear_theory(plasma_case(*entries)) == pytest.approx(LANDAU, abs=1e-6)


def test_roots_scale_with_the_plasma_frequency_and_the_debye_length():
    case = plasma_case({"density": f"9*({RIPPLE})", "temperature": 4}, k=0.75)
    assert linear_theory(case) == pytest.approx({n: 3 * v for n, v in LANDAU.items()}, abs=3e-6)


@pytest.mark.parametrize(
    ("entry", "tables"),
    [
        ({}, {}),
        ({"density": "1 + 0.01*cos(k*x) + 0.01*cos(2*k*x)"}, {}),
        ({"density": RIPPLE, "drift": "0.01*cos(3*k*x)"}, {}),
        ({"density": "1 + 0.01*cos(1.1*k*x)"}, {}),
        ({"density": "where(x < 6, 1, 0.125)"}, {}),
        ({"density": "exp(-(x - 6)^2)"}, {}),
        ({"distribution": "exp(-(x - 6)^2 - v^2)"}, {}),
        ({"density": RIPPLE}, {"field": {"enabled": False}}),
        ({"density": RIPPLE}, {"external": {"field": "0.1*sin(k*x)*sin(t)"}}),
    ],
)
def test_no_value_where_the_theory_does_not_apply(entry, tables):
    assert linear_theory(plasma_case(entry, **tables)) == {}


def test_tiny_damping_keeps_its_digits():
    for k in (0.12, 0.08, 0.05):
        root = leading_roots(k, [Beam(1, 0, 1)])[0]
        omega = np.sqrt(1 + 3 * k**2 + 6 * k**4 + 24 * k**6 + 180 * k**8)
        slope = 2 / omega**3 + 12 * k**2 / omega**5 + 90 * k**4 / omega**7
        rate = -np.sqrt(np.pi / 2) * omega / k**3 * np.exp(-(omega**2) / (2 * k**2)) / slope
        assert root.imag == pytest.approx(rate, rel=5e-3, abs=0)


def test_cold_streams_grow_at_the_fluid_rate():
    k = 0.6
    rate = np.sqrt((np.sqrt(1 + 8 * k**2) - 1) / 2 - k**2)
    roots = leading_roots(k, [Beam(0.5, 1, 1e-12), Beam(0.5, -1, 1e-12)])
    assert roots == pytest.approx([1j * rate], abs=1e-9)


@pytest.mark.parametrize(
    ("k", "beams"),
    [
        (0.3, [Beam(0.9, 0, 1), Beam(0.1, 4.5, 0.25)]),
        (0.2, [Beam(1, 0, 1), Beam(1e-3, 5.5, 1e-3)]),
        (0.25, [Beam(0.4, -3, 0.2), Beam(0.3, 0.5, 0.1), Beam(0.3, 4, 0.4)]),
    ],
)
def test_growing_roots_are_eigenvalues_of_the_linear_vlasov_operator(k, beams):
    """Gauss-Hermite streams stand for each beam: omega f = k v f - f0'(v) ∫ f dv / k."""
    z, w = np.polynomial.hermite_e.hermegauss(150)
    v = np.concatenate([b.drift + z * b.temperature**0.5 for b in beams])
    slope = np.concatenate([-b.density * w / w.sum() * z / b.temperature**0.5 for b in beams])
    spectrum = np.linalg.eigvals(np.diag(k * v) - slope[:, None] / k)
    assert leading_roots(k, beams)[0] == pytest.approx(spectrum[spectrum.imag.argmax()], abs=1e-4)


def test_the_argument_principle_counts_the_landau_roots():
    levels = [0.1, -0.15, -0.16, -1.2]  # The second pair has the rate -1.144.
    counts = [count_roots_above(level, 0.5, [Beam(1, 0, 1)], np.empty(0)) for level in levels]
    assert counts == [0, 0, 2, 4]


def test_the_search_is_confirmed_for_plasmas_of_every_kind():
    rng = np.random.default_rng(0)
    for _ in range(40):
        k = 10 ** rng.uniform(-1.5, 1)
        beams = [
            Beam(10 ** rng.uniform(-4, 1), rng.normal(0, 4), 10 ** rng.uniform(-5, 1))
            for _ in range(rng.integers(1, 5))
        ]
        roots = leading_roots(k, beams)
        assert roots.size, (k, beams)
        assert np.abs(np.divide(*dielectric(roots, k, beams))).max() < 1e-10
