"""A rational function through samples, by AAA (Nakatsukasa, Sète and Trefethen, 2018):

    r(z) = Σ w f / (z − node)  /  Σ w / (z − node).

It continues an analytic function some way beyond its samples. SciPy's version cannot weigh the
samples, gives no derivative, and takes longer to import than a small run lasts.
"""

from typing import NamedTuple

import numpy as np

from kinsim.numerics.arrays import Array, Complex

_TOLERANCE, _NOISE = 1e-12, 1e-9
_MOST_NODES = 100


class Rational(NamedTuple):
    nodes: Complex
    values: Complex
    weights: Complex

    def __call__(self, z: Complex) -> tuple[Complex, Complex]:
        """The value and the derivative, anywhere but at a node."""
        inverse = 1 / (z[:, None] - self.nodes)
        terms = np.stack([self.weights * self.values, self.weights], axis=1)
        (above, below), (above_fall, below_fall) = (inverse @ terms).T, (inverse**2 @ terms).T
        value = above / below
        return value, (value * below_fall - above_fall) / below

    def poles(self) -> Complex:
        """They are eigenvalues in the variable 1 / (z − shift), which keeps far nodes harmless."""
        nearest = self.nodes[self.nodes.imag.argmin()]
        shift = nearest + 1j * np.median(np.abs(self.nodes - nearest))
        nodes = 1 / (self.nodes - shift)
        weights = self.weights * nodes
        inverse = np.linalg.eigvals(np.diag(nodes) - (weights * nodes / weights.sum())[:, None])
        return shift + 1 / inverse[np.argsort(np.abs(inverse))[1:]]


def fit_rational(z: Complex, f: Complex, scale: Array) -> Rational:
    """Add the sample that errs most beside its `scale` as a node, until only noise is left."""
    free, error = np.ones(z.size, bool), np.abs(f - f.mean()) / scale
    fits, errors = [], []
    for _ in range(min(_MOST_NODES, z.size // 2)):
        free[np.flatnonzero(free)[error.argmax()]] = False
        inverse = 1 / (z[free, None] - z[~free])
        loewner = (f[free, None] - f[~free]) * inverse / scale[free, None]
        sizes = np.linalg.norm(loewner, axis=0)
        weights = np.linalg.svd(np.linalg.qr(loewner / sizes, mode="r"))[2][-1].conj() / sizes
        error = np.abs(loewner @ weights / (inverse @ weights))
        fits.append(Rational(z[~free], f[~free], weights))
        errors.append(error.max())
        if errors[-1] < _TOLERANCE or min(errors[:-3], default=1) < min(_NOISE, 3 * min(errors)):
            break
    # Nodes that only fit the noise bring false poles.
    return fits[np.argmax(np.array(errors) <= 3 * min(errors))]
