"""The particles that an `[[inflow]]` sends in. Their speeds have the law v f(v), not f(v).

Particle k enters when the flux, added up over time, has reached k + ½ particles. Its speed is the
quantile (k + ½) g mod 1, with g the golden ratio, so that times and speeds form an even lattice.
A random loading draws the quantile, and the moment within the step, instead.
"""

import functools
import math
from statistics import NormalDist

import numpy as np

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.numerics.arrays import Array
from kinsim.numerics.normal import normal_quantile
from kinsim.numerics.random import stream_key, uniform
from kinsim.numerics.ranks import current_ranks
from kinsim.solvers.plasma.inflow import Inflow, mean_inward_speed
from kinsim.solvers.plasma.particles.phase import Particles
from kinsim.solvers.plasma.particles.push import ABSENT
from kinsim.solvers.plasma.schema import PlasmaCase

# The speeds are tabulated against the normal score of their quantile, in which they are smooth.
_SCORES, _REACH = 1024, 6.0
# Within this distance of the median, a table gives the score too, to 3e-4 and much sooner.
_CENTRE = 0.488
_NORMAL_SCORES = np.array([NormalDist().inv_cdf((j + 0.5) / _SCORES) for j in range(_SCORES)])
# The fractional parts of the golden ratio, √2 and √3, times 2⁶⁴.
_GOLDEN, _ROOT_TWO = np.uint64(0x9E3779B97F4A7C15), np.uint64(0x6A09E667F3BCC909)
_ROOT_THREE = np.uint64(0xBB67AE8584CAA73B)
_STRONGEST_OUTFLOW = -25.0  # in thermal speeds; beyond it the law underflows


class Emitter:
    """`sent` counts the particles so far, with the fraction that is carried to the next step."""

    def __init__(self, case: PlasmaCase, inflow: Inflow, stream: int, number: int) -> None:
        self.inflow, self.sent, self._time, self._ranks = inflow, 0.0, case.time, current_ranks()
        self._key = stream_key(case.seed, stream, number), case.particles.loading == "quiet"
        self._step, self._directed = -1, case.has_directions
        self._key_across = stream_key(case.seed, stream, -1 - number)

    def due(self, step: int, weight: float) -> float:
        """The particles of that step, on all ranks."""
        if self._step < 0 or (self.inflow.varies and step != self._step):
            t = self._time.at(step) + self._time.dt / 2
            density, drift, variance = self.inflow.at(t)
            if self._directed:
                self._across = self.inflow.across(np.array([t]))[..., 0].copy()
            self._step, self._law = step, (self.inflow.inward * drift, math.sqrt(variance))
            self._number = density * mean_inward_speed(self._law[0], variance) * self._time.dt
        return self._number / weight

    def emit(self, step: int, weight: float, store: Particles, start: int) -> int:
        """Write this rank's from `start` on, and return where they end.

        x is the part of the step that each spends inside, and v its inward speed at the wall.
        """
        before, self.sent = self.sent, self.sent + self.due(step, weight)
        first, size = int(before + 0.5), self._ranks.size
        numbers = range(first + (self._ranks.rank - first) % size, int(self.sent + 0.5), size)
        if numbers:
            drift, thermal = self._law
            table = _speed_table(max(drift / thermal, _STRONGEST_OUTFLOW) if thermal else 0.0)
            law = (0.0 if thermal else drift), thermal, self.sent, self.sent - before
            which = numbers.start, size, len(numbers)
            rings = ABSENT if self._directed else store.w
            _emit(store.x, store.v, rings, start, which, law, table, *self._key)
            if self._directed:
                draws = self._key_across, self._key[1]
                _emit_across(store.w, store.z, start, which, self._across, *draws)
        return start + len(numbers)


@functools.lru_cache(maxsize=64)
def _speed_table(drift: float) -> Array:
    return _flux_quantiles(drift, np.empty(_SCORES + 1))


@inner_kernel(fastmath=False)
def _beyond(v: float, drift: float) -> tuple[float, float]:
    """The flux of the speeds above v at a thermal speed of 1, and minus its derivative."""
    height = math.exp(-((v - drift) ** 2) / 2) / math.sqrt(math.tau)
    return height + drift * math.erfc((v - drift) / math.sqrt(2)) / 2, v * height


@kernel(fastmath=False)
def _flux_quantiles(drift: float, speeds: Array) -> Array:
    """The logarithm of the tail is concave, so Newton's method comes down to each in turn."""
    whole, v = _beyond(0.0, drift)[0], max(drift, 0.0) + 8
    for j in range(_SCORES, -1, -1):
        wanted = whole * math.erfc(_REACH * (2 * j / _SCORES - 1) / math.sqrt(2)) / 2
        for _ in range(50):
            tail, slope = _beyond(v, drift)
            change = math.log(wanted / tail) * tail / slope
            if not 0 < change < v:  # rounding has taken over
                break
            v -= change
            if change < 1e-5:
                break
        speeds[j] = v
    return speeds


@inner_kernel(fastmath=False, forceinline=True)
def _between(table: Array, place: float) -> float:
    j = np.uintp(place)
    return table[j] + (place - j) * (table[j + np.uintp(1)] - table[j])


@inner_kernel(fastmath=False, forceinline=True)
def _evenly(k: int, step: np.uint64) -> float:
    """(k + ½) step mod 1, strictly between 0 and 1, to full precision for any k."""
    bits = np.uint64(k) * step + (step >> np.uint64(1))
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel(fastmath=False)
def _emit(
    x: Array,
    v: Array,
    w: Array,
    start: int,
    numbers: tuple[int, int, int],
    law: tuple[float, float, float, float],
    table: Array,
    key: np.int64,
    quiet: bool,
) -> None:
    (first, stride, count), (cold_speed, thermal, sent, due) = numbers, law
    for i in range(start, start + count):
        k = first + stride * (i - start)
        x[i] = (sent - (k + 0.5)) / due if quiet else uniform(key, 3 * k)
        share = _evenly(k, _GOLDEN) if quiet else uniform(key, 3 * k + 1)
        if abs(share - 0.5) < _CENTRE:
            score = _between(_NORMAL_SCORES, share * _SCORES - 0.5)
        else:
            score = min(max(normal_quantile(share), -_REACH), _REACH - 1e-9)
        v[i] = cold_speed + thermal * _between(table, (score + _REACH) * (_SCORES / (2 * _REACH)))
        if w.size:
            share = _evenly(k, _ROOT_TWO) if quiet else uniform(key, 3 * k + 2)
            w[i] = thermal * math.sqrt(-2 * math.log(share))


@kernel(fastmath=False)
def _emit_across(
    w: Array,
    z: Array,
    start: int,
    numbers: tuple[int, int, int],
    law: Array,
    key: np.int64,
    quiet: bool,
) -> None:
    """`law` has the drifts along y and z, and then the variances."""
    first, stride, count = numbers
    for axis, (own, step) in enumerate(((w, _ROOT_TWO), (z, _ROOT_THREE))):
        for i in range(count):
            k = first + stride * i
            share = _evenly(k, step) if quiet else uniform(key, 2 * k + axis)
            own[start + i] = law[0, axis] + math.sqrt(law[1, axis]) * normal_quantile(share)
