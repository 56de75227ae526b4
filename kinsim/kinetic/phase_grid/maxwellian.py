"""The discrete Maxwellian, and relaxation to it: f → M + (f − M) exp(−frequency t).

M is exp(a + b w + c w²) on the velocity cells, with the same three discrete moments as f, after
Mieussens, "Discrete velocity model and implicit scheme for the BGK equation of rarefied gas
dynamics". It is non-negative and conservative however coarse or short the velocity range is.
Here w counts cells from the one nearest to the mean velocity.
"""

import math

import numpy as np
from numba import int64, prange

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.kinetic.phase_grid.rows import GHOSTS
from kinsim.numerics.arrays import Array

_TILE = 16  # Positions that are relaxed together, so that whole cache lines are used.
FEWEST_THREADED = 2**15
EMPTY = 1e-250  # Thinner gas has too few digits for a temperature.
_NEGLIGIBLE = 1e-100  # Of the peak. Tails end here, before their products turn subnormal.
_ITERATIONS = 200


def relax(f: Array, sums: Array, share: float) -> None:
    """Replace that share of f by its Maxwellian. f and its moments `sums` are those of `sweep`."""
    if f.size >= FEWEST_THREADED:
        _relax_threaded(f, sums, share)
    else:
        relax_range(f, sums, share, 0, f.shape[1])


@kernel(parallel=True)
def _relax_threaded(f: Array, sums: Array, share: float) -> None:
    n = f.shape[1]
    for tile in prange(-(-n // _TILE)):
        start = int64(tile) * _TILE
        relax_range(f, sums, share, start, min(n, start + _TILE))


@kernel(fastmath={"contract"})
def relax_range(f: Array, sums: Array, share: float, start: int, stop: int) -> None:
    rows = len(f) - 2 * GHOSTS
    # The extra columns keep the rows of `gain` from sharing cache sets.
    gain, keep = np.zeros((_TILE, rows + 8)), np.empty(_TILE)
    for first in range(start, stop, _TILE):
        count = min(_TILE, stop - first)
        for k in range(count):
            mass, target = sums[0, first + k], gain[k, :rows]
            mean = sums[1, first + k] / mass
            variance = sums[2, first + k] / mass - mean * mean
            # Without a fit, f fills at most two cells or the ends, and is its own equilibrium.
            found = mass > EMPTY and fit(share * mass, mean + (rows - 1) / 2, variance, target)
            keep[k] = 1 - share if found else 1.0
            if not found:
                target[:] = 0.0
        for j in range(np.uint64(rows)):
            row = j + np.uint64(GHOSTS)
            for k in range(np.uint64(count)):
                i = np.uint64(first) + k
                f[row, i] = keep[k] * f[row, i] + gain[k, j]


@kernel
def fit(mass: float, mean: float, variance: float, out: Array) -> bool:
    """Fill `out` with the Maxwellian of this sum, and mean and variance of the index, if any."""
    if not (len(out) >= 3 and 0 < mean < len(out) - 1 and 0 < variance < math.inf):
        return False
    centre = min(max(int(mean + 0.5), 1), len(out) - 2)
    m1 = mean - centre
    m2 = variance + m1 * m1
    below, middle, above = (m2 - m1) / 2, 1 - m2, (m2 + m1) / 2
    if min(below, above) < 0:
        return False
    if middle > 0 and below * above * max(below, above) ** 2 <= 1e-12 * middle**3 * m2:
        # So cold that three cells hold it all, and the moments alone fix those.
        out[:] = 0.0
        out[centre - 1], out[centre], out[centre + 1] = mass * below, mass * middle, mass * above
        return True
    b, c = m1 / variance, -0.5 / variance
    if variance < 0.3 and middle > 0:
        b, c = math.log(above / below) / 2, math.log(above * below / middle**2) / 2
    return _newton(mass, m1, m2, b, c, centre, out)


@inner_kernel(owns_arrays=True)
def _newton(mass: float, m1: float, m2: float, b: float, c: float, centre: int, out: Array) -> bool:
    """Minimise the convex log Σ exp(b w + c w²) − b m1 − c m2, halving steps that fail to."""
    best, db, dc = math.inf, 0.0, 0.0
    for _ in range(_ITERATIONS):
        low, high = _exponential(b, c, centre, out)
        total, s1, s2, s3, s4 = _power_means(out[low:high], low - centre)
        objective = math.log(total) - b * m1 - c * m2
        if not (objective <= best + 1e-10 and s4 < math.inf):
            db, dc = db / 2, dc / 2
            b, c = b - db, c - dc
            continue
        best = objective
        h11, h12, h22 = s2 - s1 * s1, s3 - s1 * s2, s4 - s2 * s2
        determinant = h11 * h22 - h12 * h12
        db = (h22 * (m1 - s1) - h12 * (m2 - s2)) / determinant
        dc = (h11 * (m2 - s2) - h12 * (m1 - s1)) / determinant
        reach = max(centre - low, high - 1 - centre)
        if abs(db) * reach + abs(dc) * reach * reach < 1e-4:
            # The last step is taken in its linear form, which meets the moments to rounding.
            scale = mass / total
            constant = scale * (1 - db * s1 - dc * s2)
            _multiply(out[low:high], low - centre, constant, scale * db, scale * dc)
            out[:low] = 0.0
            out[high:] = 0.0
            return True
        b, c = b + db, c + dc
    return False


@inner_kernel(fastmath={"contract"})
def _exponential(b: float, c: float, centre: int, out: Array) -> tuple[int, int]:
    """Fill out[low:high] by recurrence from the centre, which is much cheaper than exp."""
    growth, high, low = math.exp(2 * c), centre + 1, centre
    up, down, upper, lower = math.exp(c + b), math.exp(c - b), 1.0, 1.0
    out[centre] = 1.0
    while True:
        rising = high < len(out) and (upper > _NEGLIGIBLE or c > 0)
        falling = low > 0 and (lower > _NEGLIGIBLE or c > 0)
        if rising:
            upper, up = upper * up, up * growth
            out[np.uint64(high)] = upper
            high += 1
        if falling:
            lower, down = lower * down, down * growth
            low -= 1
            out[np.uint64(low)] = lower
        if not (rising or falling):
            return low, high


@inner_kernel
def _power_means(values: Array, first: int) -> tuple[float, float, float, float, float]:
    """The sum, and the means of w to w⁴, where w starts at `first`."""
    s0 = s1 = s2 = s3 = s4 = 0.0
    for k in range(len(values)):
        w = float(np.int32(first + k))
        square = w * w
        weighted = values[k] * square
        s0 += values[k]
        s1 += values[k] * w
        s2 += weighted
        s3 += weighted * w
        s4 += weighted * square
    return s0, s1 / s0, s2 / s0, s3 / s0, s4 / s0


@inner_kernel
def _multiply(values: Array, first: int, p0: float, p1: float, p2: float) -> None:
    for k in range(len(values)):
        w = float(np.int32(first + k))
        values[k] *= p0 + w * (p1 + w * p2)
