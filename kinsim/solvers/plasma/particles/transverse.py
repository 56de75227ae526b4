"""The velocities v_y and v_z of loaded particles.

At a particle's x and v, each entry has a share of f, and so of the law across x. v_y is a quantile
of that mixture, and v_z one of the mixture that v_y leaves. So a beam keeps its own drift and heat,
though no particle belongs to one entry, and each velocity is smooth in the case's parameters.
"""

from collections.abc import Callable

import numpy as np

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.initial_entries import General, Maxwellian
from kinsim.kinetic.particles.lattice import fill_across
from kinsim.kinetic.particles.loading import (
    invert_mixture,
    invert_normal,
    is_beam,
    slab_middles,
)
from kinsim.numerics.arrays import Array
from kinsim.numerics.random import fill_uniform, stream_key

_CHUNK = 2**14
_NARROWEST = 1e-10  # In a mixture, a cold entry has this thermal speed.


def transverse_shares(
    initial: InitialState, count: int, numbers: range, random: tuple[int, int] | None
) -> tuple[Array, Array]:
    """Quantiles along y and z for these of `count` particles. `random` is a seed and a stream."""
    shares = np.empty(len(numbers)), np.empty(len(numbers))
    if random is None:
        fill_across(*shares, count, numbers.start, in_rings=not is_beam(initial))
        return shares
    for axis, own in enumerate(shares):
        fill_uniform(own, stream_key(*random, axis), numbers.start)
    return shares


def to_velocities(initial: InitialState, x: Array, v: Array, shares: tuple[Array, Array]) -> None:
    """Turn the quantiles into v_y and v_z, in place."""
    entries = [_law_across(part, initial) for part in initial.parts]
    for start in range(0, x.size, _CHUNK):
        some = slice(start, start + _CHUNK)
        # By axis, entry and particle.
        drifts, variances = np.stack([law(x[some]) for law in entries], axis=2)
        axes = zip((own[some] for own in shares), drifts, np.sqrt(variances), strict=True)
        if len(entries) == 1:
            for own, drift, thermal in axes:
                invert_normal(own)
                own[:] = drift[0] + thermal[0] * own
            continue
        logs = np.array([_log_f(part, x[some], v[some]) for part in initial.parts])
        for own, drift, thermal in axes:
            weights = np.exp(logs - logs.max(axis=0))
            laws = [weights / weights.sum(axis=0), drift, np.maximum(thermal, _NARROWEST)]
            invert_mixture(own, np.stack(laws, axis=1))
            logs += _log_normal(own, drift, thermal)


def _law_across(part: Maxwellian | General, initial: InitialState) -> Callable[[Array], Array]:
    """Any f(x, v) is at rest across x, and as hot as along it."""
    if isinstance(part, Maxwellian):
        return part.across
    middles = slab_middles(initial)
    variances = part.moments(middles)[2]
    return lambda x: np.multiply.outer([[0, 0], [1, 1]], np.interp(x, middles, variances))


def _log_f(part: Maxwellian | General, x: Array, v: Array) -> Array:
    tiny = np.finfo(float).tiny
    if isinstance(part, General):
        return np.log(part.distribution(x, v) + tiny)
    n, drift, variance = part.moments(x)
    return np.log(n + tiny) + _log_normal(v, drift, np.sqrt(variance))


def _log_normal(v: Array, drift: Array, thermal: Array) -> Array:
    thermal = np.maximum(thermal, _NARROWEST)
    return np.asarray(-(((v - drift) / thermal) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * thermal))
