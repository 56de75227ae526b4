"""The waves of fluids and cold beams, whose dispersion relation is a polynomial."""

from collections.abc import Sequence

import numpy as np

from kinsim.kinetic.dielectric import Beam
from kinsim.numerics.arrays import Complex


def fluid_roots(k: float, beams: Sequence[Beam]) -> Complex:
    """All of them, the fastest to grow first, as eigenvalues of the equations for n and n u."""
    n, drift, sound = np.array([beam[:3] for beam in beams]).T
    carried = np.diag(k * drift)
    pushed = np.diag(k * sound) + n[:, None] / k
    roots = np.linalg.eigvals(np.block([[carried, k * np.eye(n.size)], [pushed, carried]]))
    # Rounding can split two real roots that nearly meet, by its own square root.
    roots = roots.real + 1j * np.where(abs(roots.imag) > 1e-7 * abs(roots).max(), roots.imag, 0)
    return np.asarray(roots[np.argsort(-roots.imag, kind="stable")])


def free_response(omega: Complex, k: float, beam: Beam, start: Complex) -> Complex:
    """The transform of the density's wave if no field acted, but for a constant factor.

    `start` has the complex amplitudes of n, n (u − U) and n T at t = 0. Over the derivative of
    the dielectric function, this is the amplitude with which a root sets out.
    """
    shifted = omega - k * beam.drift
    pushed = k * (shifted * start[1] + k * start[2]) / (shifted**2 - k**2 * beam.temperature)
    return np.asarray((start[0] + pushed) / shifted)
