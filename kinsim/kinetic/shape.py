"""How a distribution f(v) of unit mass and any shape responds to a wave of phase velocity u:

    R(u) = −∫ f(v) / (v − u)² dv     for Im u > 0,

which for a Maxwellian is (1 + ζ Z(ζ)) / T. Quadrature gives R just above the real axis, and a
rational fit to those samples continues it below. So f need not be analytic: a water bag's R is
itself rational. Fits to two sets of samples agree only where the continuation can be trusted.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from kinsim.numerics.arrays import Array, Complex
from kinsim.numerics.piecewise import Pieces
from kinsim.numerics.rational import Rational, fit_rational

_REACH, _FINEST = 1e4, 1e-4  # Of the samples, in widths of the distribution.
_FEWEST_SAMPLES, _MOST_SAMPLES = 240, 800
_TOLERATED_MISFIT = 1e-6


class Shape(NamedTuple):
    response: Rational
    twin: Rational  # the fit to the other samples
    poles: Complex
    width: float  # half the distance between the quartiles
    has_one_hump: bool


@np.errstate(all="ignore")
def fit_shape(pieces: Pieces) -> Shape | None:
    """For one row of pieces. There is none if no rational function fits."""
    nodes, weights = leggauss(20)
    v = (pieces.centre[:, None] + pieces.radius[:, None] * nodes).ravel()
    mass = (pieces.at(nodes) * pieces.radius[:, None] * weights).ravel()
    mass /= mass.sum()
    low, middle, high = v[np.searchsorted(np.cumsum(np.abs(mass)), [0.25, 0.5, 0.75])]
    width = float(high - low) / 2
    u = _samples(pieces, middle, width)
    kernel = 1 / np.square(v - u[:, None])
    values, scale = -kernel @ mass.astype(complex), np.abs(kernel) @ np.abs(mass)
    fit, twin = (fit_rational(u[i::2], values[i::2], scale[i::2]) for i in (0, 1))
    if not np.median(np.abs(fit(u[1::2])[0] - values[1::2]) / scale[1::2]) < _TOLERATED_MISFIT:
        return None
    f = pieces.values.ravel()
    one_hump = np.abs(np.diff(f, prepend=0, append=0)).sum() < 2 * (1 + 1e-12) * f.max()
    return Shape(fit, twin, _true_poles(fit, width), width, bool(one_hump))


def _samples(pieces: Pieces, middle: float, width: float) -> Complex:
    """Points as far from every piece as its Gauss rule needs, and spaced by that distance."""

    def height(v: Array) -> Array:
        gap = (np.abs(v[:, None] - pieces.centre) - pieces.radius).clip(0)
        least = np.maximum(np.abs(v - middle) / 50, _FINEST * width)
        outside = np.maximum(gap.min(axis=1) / 4, least)
        return np.maximum((pieces.radius - gap).max(axis=1), outside)

    far = middle + width * np.sinh(np.linspace(-1, 1, 201) * np.arcsinh(_REACH))
    v = np.union1d(far, pieces.points()[:, ::5].clip(far[0], far[-1]))
    steps = np.append(0, np.cumsum(np.diff(v) / height((v[1:] + v[:-1]) / 2)))
    count = int(np.clip(2 * steps[-1], _FEWEST_SAMPLES, _MOST_SAMPLES))
    v = np.interp(np.linspace(0, steps[-1], count), steps, v)
    return v + 1j * height(v)


def _true_poles(fit: Rational, width: float) -> Complex:
    """Rounding leaves others, which a zero beside them cancels: R is level all round those."""
    poles = fit.poles()
    poles = poles[poles.imag < 1e-6 * width]
    step = 3e-5 * np.abs(poles[:, None] - fit.nodes).min(axis=1)
    beside, above = fit(poles + step)[0], fit(poles + 1j * step)[0]
    return poles[np.abs(beside - above) > 1e-2 * np.abs(beside)]
