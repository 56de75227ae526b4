"""Whether the periodic domain holds the particles' orbits, judged after the run.

A particle at q feels the wake of one at r in proportion to ∫ p(τ) Σ′(q(t) − r(t − τ)) dτ, with p
as in `memory` and Σ = σ1⋆σ1. The periodic domain adds the same for each image r + nL.
"""

import numpy as np

from kinsim.numerics.aliasing import irregular
from kinsim.numerics.arrays import Array
from kinsim.numerics.derivatives import value_and_slope
from kinsim.solvers.membrane.forms import bump, bump_slope
from kinsim.solvers.membrane.memory import extent, memory_rule, samples
from kinsim.solvers.membrane.schema import MembraneCase

_TOLERATED_SHARE = 0.02  # Of the medium's force.
_TIMES, _LAGS = 128, 256


def image_warnings(case: MembraneCase, t: Array, position: Array) -> list[str]:
    """`position` is by (time, particle). Particles that nothing confines may fill the domain on
    purpose, so those are in doubt only if one meets its own wake."""
    (left, right), radius = case.domain.x, case.membrane.particle_radius
    lows, highs = position.min(axis=0), position.max(axis=0)
    low, high = lows.min(), highs.max()
    confined = _confines(case, min(low, left), max(high, right))
    wide = f"widen it to [{min(low - radius, left):.3g}, {max(high + radius, right):.3g}]"
    if confined and (low < left or high > right):
        return [
            f"domain.x: a confined particle reaches x = {low if low < left else high:.3g}, outside "
            f"the periodic domain, so its wake comes in at the other end; {wide}"
        ]
    farthest = int(np.argmax(highs - lows))
    chosen = sorted({farthest, int(lows.argmin()), int(highs.argmax())}) if confined else [farthest]
    if (share := _image_share(case, t, position[:, chosen])) <= _TOLERATED_SHARE:
        return []
    return [
        "domain.x: a particle meets a wake from the other end of the periodic domain, which makes "
        f"{min(share, 1):.0%} of the medium's force on it; unless a ring is meant, "
        f"{wide if confined else 'lengthen the domain'}"
    ]


def _confines(case: MembraneCase, low: float, high: float) -> bool:
    """Whether W rises on both sides, and never falls again."""
    beyond = np.linspace(0, 3 * case.domain.length, 64)
    sides = (value_and_slope(case.external.potential, x)[0] for x in (low - beyond, high + beyond))
    return all(w[-1] > w[0] and (w[1:] >= w[:-1]).all() for w in sides)


def _image_share(case: MembraneCase, t: Array, orbits: Array) -> float:
    """The images' force over the whole, each as a root mean square."""
    membrane, length = case.membrane, case.domain.length
    reach = 2 * extent(membrane.particle_radius)
    # Where a particle overlaps its images at rest, there is a warning before the run.
    if membrane.coupling == 0 or not reach <= length < np.ptp(orbits) + reach:
        return 0.0
    times, weights = memory_rule(membrane)
    lag = np.linspace(0, times[-1] if membrane.dimension == 3 else t[-1], _LAGS)
    now = irregular(0, t[-1], _TIMES)[:, None]
    memory = np.interp(lag, times, weights.cumsum())
    memory = memory * ((lag <= now) | (membrane.initial == "stationary"))
    x, _ = samples(membrane.particle_radius)
    slope = np.convolve(bump_slope(x, membrane.particle_radius), bump(x, membrane.particle_radius))
    here, there = (np.array([np.interp(s, t, q) for q in orbits.T]) for s in (now, now - lag))
    gaps = here[:, None] - there

    def force(gap: Array) -> Array:
        pull = np.interp(gap, np.linspace(-reach, reach, len(slope)), slope, left=0, right=0)
        return (memory * pull).sum(axis=(1, 3))

    whole = force(gaps % length) + force(gaps % length - length)
    direct = force(gaps)
    size = max(np.linalg.norm(whole), np.linalg.norm(direct))
    return float(np.linalg.norm(whole - direct) / size) if size else 0.0
