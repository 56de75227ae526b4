"""The memory kernel p of a membrane: ∫σ2 ψ dz after the impulse ψ_t = σ2 at t = 0.

By d'Alembert's formula p′(t) = A(ct). A is the autocorrelation on the whole line of σ2 for n = 1,
and 2π times that of r σ2 for n = 3, where p vanishes once the wave has left the source.
"""

import functools

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.solvers.membrane.forms import bump
from kinsim.solvers.membrane.schema import Membrane

NODES = 256
_legendre = functools.cache(np.polynomial.legendre.leggauss)


def gauss_rule(end: float) -> tuple[Array, Array]:
    """Nodes and weights from 0 to `end`."""
    nodes, weights = _legendre(NODES)
    return end * (nodes + 1) / 2, end * weights / 2


def extent(radius: float) -> float:
    """Where the bump has fallen to exp(−80) of its height. A small one is far inside its radius."""
    return (radius**2 - 1 / (80 + radius**-2)) ** 0.5


def support_rule(radius: float) -> tuple[Array, Array]:
    x, weights = gauss_rule(2 * extent(radius))
    return x - extent(radius), weights


def kernel_slope(y: Array, dimension: int, radius: float) -> Array:
    """A(y), which is p′ at the time y/c."""
    r, weights = support_rule(radius)
    shifted = r + y[:, None]
    if dimension == 1:
        return bump(shifted, radius) @ (weights * bump(r, radius))
    return 2 * np.pi * (shifted * bump(shifted, radius)) @ (weights * r * bump(r, radius))


def memory_rule(membrane: Membrane) -> tuple[Array, Array]:
    """Times and weights that integrate a function against p′(t) dt."""
    y, weights = unit_memory_rule(membrane.dimension, membrane.source_radius)
    return y / membrane.wave_speed, weights / membrane.wave_speed


@functools.lru_cache(maxsize=16)
def unit_memory_rule(dimension: int, radius: float) -> tuple[Array, Array]:
    """The same for c = 1."""
    y, weights = gauss_rule(2 * extent(radius))
    return y, weights * kernel_slope(y, dimension, radius)


@functools.lru_cache(maxsize=16)
def kernel_spline(dimension: int, radius: float) -> tuple[float, float, Array, Array]:
    """A as a cubic spline: A(0), A″(0), the knots, and the jump of A‴ at each."""
    from scipy.interpolate import CubicSpline

    y = np.linspace(0, 2 * extent(radius), 2 * NODES + 1)
    pieces = CubicSpline(y, kernel_slope(y, dimension, radius), bc_type="clamped").c
    return pieces[3, 0], 2 * pieces[1, 0], y, np.diff(6 * pieces[0], prepend=0, append=0)


def samples(radius: float) -> tuple[Array, float]:
    """Even points across a bump, and their spacing, for its Fourier transform."""
    x, dx = np.linspace(-extent(radius), extent(radius), 4 * NODES + 1, retstep=True)
    return x, float(dx)
