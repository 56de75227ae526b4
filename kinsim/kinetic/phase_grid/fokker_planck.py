"""The Fokker-Planck step at every position, with the mass, momentum and energy kept to rounding.

U and T are chosen so that the operator keeps momentum and energy on the cells' finite range. The
discrete step still misses them slightly, and a factor 1 + p0 + p1 w + p2 w² puts that back, where
w counts cells from the mean. A gas too cold or too hot for the cells to show its shape relaxes
straight to the discrete Maxwellian instead, at the rate of the slowest Hermite moment.
"""

import math

import numpy as np
from numba import get_num_threads, int64, prange

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.compiled.strips import STRIP, load, repeat, store
from kinsim.kinetic.phase_grid.chang_cooper import VALUE, WORK_COLUMNS, stage_weights, step
from kinsim.kinetic.phase_grid.maxwellian import EMPTY, FEWEST_THREADED, relax_range
from kinsim.kinetic.phase_grid.rows import GHOSTS
from kinsim.numerics.arrays import Array

_COLDEST = 1.0  # The least variance, in cells, that has a shape.
_WIDEST = 4.0  # T over the variance. It grows without bound as f fills the range evenly.
_LARGEST_CHANGE = 0.5  # Of any value, by one factor.
_SINGULAR = 1e-10  # A gas on two cells has too few values to meet three moments.
_ITERATIONS = 30

Weights = tuple[float, float, float]


def diffuse(f: Array, sums: Array, tau: float) -> None:
    """Advance by tau = frequency × time. f and its moments `sums` are those of `sweep`."""
    weights = (*stage_weights(tau), -math.expm1(-3 * tau))
    if f.size >= FEWEST_THREADED:
        _diffuse_threaded(f, sums, weights, get_num_threads())
    else:
        _diffuse_share(f, sums, weights, 0, 1)


@kernel(parallel=True)
def _diffuse_threaded(f: Array, sums: Array, weights: Weights, threads: int) -> None:
    for thread in prange(threads):
        _diffuse_share(f, sums, weights, int64(thread), threads)


@kernel(fastmath=False)
def _diffuse_share(f: Array, sums: Array, weights: Weights, thread: int, threads: int) -> None:
    rows, n = len(f) - 2 * GHOSTS, f.shape[1]
    memory, strips = np.empty(rows * WORK_COLUMNS + 8), -(-n // STRIP)
    start = -int64(memory.ctypes.data) % 64 // 8  # So that no vector straddles two cache lines.
    work = memory[start : start + rows * WORK_COLUMNS].reshape(rows, WORK_COLUMNS)
    for strip in range(thread * strips // threads, (thread + 1) * strips // threads):
        first = strip * STRIP
        if first + STRIP <= n:
            _diffuse_strip(f, sums, first, weights, work)
        else:
            padded, padded_sums = np.zeros((len(f), STRIP)), np.zeros((3, STRIP))
            _copy(f, first, padded, 0, n - first)
            _copy(sums, first, padded_sums, 0, n - first)
            _diffuse_strip(padded, padded_sums, 0, weights, work)
            _copy(padded, 0, f, first, n - first)


@inner_kernel(fastmath=False, owns_arrays=True)
def _diffuse_strip(f: Array, sums: Array, first: int, weights: Weights, work: Array) -> None:
    h, kappa, share = weights
    last = len(work) - 1
    gas, factors = np.empty((9, STRIP)), np.zeros((4, STRIP))
    variances = np.empty(STRIP)
    for k in range(STRIP):
        mass = sums[0, first + k]
        offset = sums[1, first + k] / mass
        mean, variance = offset + last / 2, sums[2, first + k] / mass - offset * offset
        low, high = f[GHOSTS, first + k] / mass, f[GHOSTS + last, first + k] / mass
        drift, temperature = _parameters(variance, mean, last - mean, low, high)
        # Rounding errors in a vacuum can have moments that no gas on these cells has.
        possible = mass > EMPTY and _COLDEST <= variance <= mean * (last - mean)
        if not (possible and 1 / _WIDEST < temperature / variance < _WIDEST):
            mass, mean, drift, temperature = 0.0, 0.0, 0.0, last + 1.0
        gas[0, k], gas[1, k], gas[2, k], gas[3, k] = mass, mean, mean + drift, temperature
        variances[k] = variance
    step(f, first, gas, h, kappa, work)
    for k in range(STRIP):
        mass, mean, variance = gas[0, k], gas[1, k], variances[k]
        s = gas[4, k], gas[5, k], gas[6, k], gas[7, k], gas[8, k]
        p0, p1, p2 = _factor(s, mass - s[0], -s[1], mass * variance - s[2])
        reach = max(mean, last - mean)
        if mass > 0 and abs(p0) + reach * (abs(p1) + reach * abs(p2)) <= _LARGEST_CHANGE:
            factors[0, k], factors[1, k], factors[2, k] = 1 + p0, p1, p2
        elif mass > 0 and _meet_moments(work, VALUE + k, mass, mean, variance):
            factors[0, k] = 1.0
        else:
            factors[3, k] = 1.0
            if sums[0, first + k] > EMPTY:
                relax_range(f, sums, share, first + k, first + k + 1)
    _write(work, gas, factors, f, first)


@inner_kernel(fastmath=False)
def _parameters(
    variance: float, below: float, above: float, low: float, high: float
) -> tuple[float, float]:
    """U − mean and T, for which the flux and w times the flux both integrate to zero.

    The end cells are `below` and `above` the mean, and hold the shares `low` and `high`. If they
    are empty, U is the mean and T the variance.
    """
    m0, m1 = 1 - (low + high) / 2, (low * below - high * above) / 2
    m2 = variance - (low * below * below + high * above * above) / 2
    rise, moment = high - low, high * above + low * below - m0
    temperature = (m1 * m1 - m0 * m2) / (m0 * moment - m1 * rise)
    return (m1 + temperature * rise) / m0, temperature


@inner_kernel(fastmath=False)
def _write(work: Array, gas: Array, factors: Array, f: Array, first: int) -> None:
    """The rows of `factors` are 1 + p0, p1, p2, and the share of f that stays."""
    mean, stays = load(gas, 1, 0), load(factors, 3, 0)
    p0, p1, p2 = load(factors, 0, 0), load(factors, 1, 0), load(factors, 2, 0)
    for j in range(len(work)):
        w = repeat(float(j)) - mean
        new = load(work, j, VALUE) * (p0 + w * (p1 + w * p2))
        store(f, GHOSTS + j, first, new + stays * load(f, GHOSTS + j, first))


@inner_kernel(fastmath=False)
def _meet_moments(work: Array, column: int, mass: float, mean: float, variance: float) -> bool:
    """Apply bounded factors, which keep the signs, until the bound holds back nothing."""
    for _ in range(_ITERATIONS):
        s0 = s1 = s2 = s3 = s4 = 0.0
        d0, d1, d2 = mass, 0.0, mass * variance
        for j in range(len(work)):
            w, value = j - mean, work[j, column]
            d0, d1, d2 = d0 - value, d1 - value * w, d2 - value * w * w
            size, weighted = abs(value), abs(value) * w * w
            s0, s1, s2 = s0 + size, s1 + size * w, s2 + weighted
            s3, s4 = s3 + weighted * w, s4 + weighted * w * w
        p0, p1, p2 = _factor((s0, s1, s2, s3, s4), d0, d1, d2)
        if not abs(p0) < math.inf:
            return False
        held = 0.0
        for j in range(len(work)):
            w, size = j - mean, abs(work[j, column])
            wanted = p0 + w * (p1 + w * p2)
            change = min(max(wanted, -_LARGEST_CHANGE), _LARGEST_CHANGE)
            work[j, column] += size * change
            held += size * abs(wanted - change) * (variance + w * w)
        if held <= 1e-16 * mass * variance:
            return True
    return False


@inner_kernel(fastmath=False)
def _factor(s: tuple[float, ...], d0: float, d1: float, d2: float) -> tuple[float, float, float]:
    """The p for which Σ wⁿ (p0 + p1 w + p2 w²) f = dₙ, given s[n] = Σ wⁿ f, or NaN."""
    m1, m2, m3, m4 = s[1] / s[0], s[2] / s[0], s[3] / s[0], s[4] / s[0]
    h11, h12, h22 = m2 - m1 * m1, m3 - m1 * m2, m4 - m2 * m2
    r0 = d0 / s[0]
    r1, r2 = d1 / s[0] - m1 * r0, d2 / s[0] - m2 * r0
    determinant = h11 * h22 - h12 * h12
    if not determinant > _SINGULAR * m2**3:
        return math.nan, math.nan, math.nan
    p1, p2 = (h22 * r1 - h12 * r2) / determinant, (h11 * r2 - h12 * r1) / determinant
    return r0 - p1 * m1 - p2 * m2, p1, p2


@inner_kernel
def _copy(source: Array, start: int, target: Array, to: int, count: int) -> None:
    for j in range(len(source)):
        for k in range(count):
            target[j, to + k] = source[j, start + k]
