import numpy as np
import pytest
from scipy.linalg import block_diag

from kinsim.kinetic.dielectric import Beam
from kinsim.kinetic.dispersion import leading_roots
from kinsim.solvers.plasma.collisional_dispersion import wave_roots
from plasma_cases import linear_theory, plasma_case

WAVE = {"density": "1 + 0.01*cos(k*x)"}
UNIT = Beam(1, 0, 1)


def wave_root(k, beam, frequency, dimensions):
    return wave_roots(k, [beam], frequency, dimensions)[0]


@pytest.mark.parametrize("drift", [0, -3])
@pytest.mark.parametrize(
    ("frequency", "root"), [(1, 1.351750 - 0.065176j), (1000, 1.322876 - 0.000107j)]
)
def test_published_roots(frequency, root, drift):
    case = plasma_case(WAVE | {"drift": drift}, collisions={"frequency": frequency})
    expected = {"theory_rate": root.imag, "theory_frequency": root.real}
    assert linear_theory(case) == pytest.approx(expected, abs=6e-7)


def test_several_maxwellians_are_no_equilibrium():
    case = plasma_case(WAVE | {"drift": 2}, WAVE | {"drift": -2}, collisions={"frequency": 1})
    assert linear_theory(case) == {}


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("k", [0.3, 1, 5, 100])
def test_rare_collisions_leave_landau_damping(k, dimensions):
    landau = leading_roots(k, [UNIT])[0]
    # A short wave is very sensitive to collisions, so extrapolate to none.
    root = 2 * wave_root(k, UNIT, 1e-9, dimensions) - wave_root(k, UNIT, 2e-9, dimensions)
    assert root == pytest.approx(abs(landau.real) + 1j * landau.imag, abs=1e-8)


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("frequency", [1e6, 1e9])
@pytest.mark.parametrize("k", [0.01, 0.5, 20])
def test_frequent_collisions_give_navier_stokes(k, frequency, d):
    n, temperature, gamma = 2.5, 0.3, 1 + 2 / d
    square = n + gamma * k**2 * temperature
    viscosity, conduction = 2 - 2 / d, (gamma - 1) * gamma * k**2 * temperature / square
    root = wave_root(k, Beam(n, 0, temperature), frequency, d)
    assert root.real == pytest.approx(square**0.5, rel=1e-8)
    rate = -(k**2) * temperature / (2 * frequency) * (viscosity + conduction)
    assert root.imag / rate == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize(("k", "frequency"), [(0.5, 1), (0.1, 0.05), (1.5, 4)])
def test_root_is_an_eigenvalue_on_discrete_velocities(k, frequency, dimensions):
    n, temperature = 1.7, 0.8
    c, along = np.polynomial.hermite_e.hermegauss(120)
    s, across = np.polynomial.laguerre.laggauss(2) if dimensions == 3 else ([0.0], [1.0])
    root_weight = np.sqrt(np.outer(along / along.sum(), across).ravel())
    c, s = (values.ravel() for values in np.meshgrid(c, s, indexing="ij"))
    invariants = np.linalg.qr((root_weight * [c**0, c, c**2 / 2 + s]).T)[0]
    relax = frequency * (invariants @ invariants.T - np.eye(c.size))
    force = n / (k * temperature**0.5) * np.outer(root_weight * c, root_weight)
    omega = np.linalg.eigvals(np.diag(k * temperature**0.5 * c) + force + 1j * relax)
    waves = omega[omega.real > 0.01]
    root = wave_root(k, Beam(n, 0, temperature), frequency, dimensions)
    assert root == pytest.approx(waves[waves.imag.argmax()], abs=1e-8)


@pytest.mark.parametrize("drift", [0, 2])
@pytest.mark.parametrize(
    ("frequency", "root"),
    [
        (0.01, 1.412715 - 0.146403j),
        (0.05, 1.401251 - 0.124314j),
        (0.1, 1.388729 - 0.105369j),
        (1, 1.331057 - 0.031612j),
    ],
)
def test_fokker_planck_roots(frequency, root, drift):
    collisions = {"operator": "fokker-planck", "frequency": frequency}
    theory = linear_theory(plasma_case(WAVE | {"drift": drift}, collisions=collisions))
    expected = {"theory_rate": root.imag, "theory_frequency": root.real}
    assert theory == pytest.approx(expected, abs=6e-7)


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("k", [0.3, 1, 5, 100])
def test_rare_diffusion_leaves_landau_damping(k, dimensions):
    landau = leading_roots(k, [UNIT])[0]
    root = wave_roots(k, [UNIT], 1e-10, dimensions, "fokker-planck")[0]
    assert root == pytest.approx(abs(landau.real) + 1j * landau.imag, rel=1e-6)


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize(
    ("k", "frequency", "beams"),
    [
        (0.1, 0.01, [Beam(1.7, 0, 0.8)]),
        (0.7, 0.06, [Beam(1.7, 0, 0.8)]),
        (1.5, 0.25, [Beam(1.7, 0, 0.8)]),
        (0.5, 30, [Beam(1.7, 0, 0.8)]),
        (0.5, 0.05, [Beam(1, 0, 1), Beam(0.04, 0, 0.004)]),
        (0.2, 0.05, [Beam(1, 5, 1), Beam(0.04, 0, 0.04)]),
    ],
)
def test_fokker_planck_root_is_an_eigenvalue_in_moments(k, frequency, beams, dimensions):
    count = 120
    m, chains = np.arange(count), 1 if dimensions == 1 else 2
    stream = np.kron(np.eye(chains), np.diag(m[1:] ** 0.5, 1) + np.diag(m[1:] ** 0.5, -1))
    unit = np.eye(chains * count)
    energy = unit[2] if dimensions == 1 else (unit[2] + 2**0.5 * unit[count]) / 3**0.5
    decay = np.diag(np.append(m, m + 2)[: len(unit)] - unit[1]) - 2 * np.outer(energy, energy)
    flight = [k * (own.drift * unit + own.temperature**0.5 * stream) for own in beams]
    pushed = np.concatenate([unit[1] / (k * own.temperature**0.5) for own in beams])
    force = np.outer(pushed, np.concatenate([own.density * unit[0] for own in beams]))
    omega = np.linalg.eigvals(block_diag(*(own - 1j * frequency * decay for own in flight)) + force)
    waves = omega[omega.real > 0.01]
    root = wave_roots(k, beams, frequency, dimensions, "fokker-planck")[0]
    assert root == pytest.approx(waves[waves.imag.argmax()], abs=1e-7)
