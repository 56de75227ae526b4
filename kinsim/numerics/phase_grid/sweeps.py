"""The sweeps f(x, v) → f(x, v − kick(x)) and f(x, v) → f(x − v dt, v), in one pass over memory.

f is stored by (v, x), with `GHOSTS` empty rows at either end. Each row is kicked into a line
buffer, streamed from there, and added to the moments while it is still in the cache. All loops run
along x. Nothing crosses the ends of the velocity range: it stays in the outermost row.

Indices are unsigned, which spares numba's test for negative ones and lets the loops vectorise.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numba import get_num_threads, prange
from numba import uint64 as u

from kinsim.numerics.arrays import Array
from kinsim.numerics.jit import kernel
from kinsim.numerics.phase_grid.fluxes import IN_ORDER, flux, flux_weights

GHOSTS = 3
BLOCK = 64  # Rows whose moments are summed together, whatever the number of threads.
_FEWEST_THREADED = 2**15  # Fewer cells take less time than waking a thread.

Ceiling: TypeAlias = float | None


def sweep(
    f: Array, out: Array, kicks: Array, drifts: Array, walls: bool, ceiling: Ceiling
) -> Array:
    """Shift f by `kicks` cells in v and then by `drifts` cells in x. Either may be empty, and
    between walls one must be. Returns Σ f, Σ w f and Σ w² f at each x, with w = v / dv."""
    threaded = f.size >= _FEWEST_THREADED and get_num_threads() > 1
    return (_threaded if threaded else _serial)(f, out, kicks, drifts, walls, ceiling)


@kernel
def _serial(f: Array, out: Array, kicks: Array, drifts: Array, walls: bool, ceiling: Any) -> Array:
    weights, runs, sums = _prepare(f, kicks, ceiling)
    for block in range(len(sums)):
        _block(f, out, weights, runs, drifts, walls, ceiling, block, sums)
    return _total(sums)


@kernel(parallel=True)
def _threaded(
    f: Array, out: Array, kicks: Array, drifts: Array, walls: bool, ceiling: Any
) -> Array:
    weights, runs, sums = _prepare(f, kicks, ceiling)
    for block in prange(len(sums)):
        _block(f, out, weights, runs, drifts, walls, ceiling, np.int64(block), sums)
    return _total(sums)


@kernel
def _prepare(f: Array, kicks: Array, ceiling: Ceiling) -> tuple[Array, Any, Array]:
    """The flux weights by (weight, x); the runs of x that move by the same whole number of cells,
    as (start, stop, cells); and room for the moments of each block."""
    rows, n = len(f) - 2 * GHOSTS, f.shape[1]
    weights, runs, count = np.empty((5, n)), np.empty((n, 3), np.int64), 0
    for i in range(len(kicks)):
        # Any longer shift has the same outcome. NaN fails the test, and so is no index either.
        shift = kicks[i] if abs(kicks[i]) < rows else math.copysign(rows, kicks[i])
        whole = math.floor(shift)
        w = flux_weights(shift - whole, ceiling)
        weights[0, i], weights[1, i], weights[2, i], weights[3, i], weights[4, i] = w
        if count == 0 or runs[count - 1, 2] != whole:
            runs[count, 0], runs[count, 2] = i, whole
            count += 1
        runs[count - 1, 1] = i + 1
    return weights, runs[:count], np.empty((-(-rows // BLOCK), 3, n))


@kernel(fastmath=IN_ORDER)
def _total(sums: Array) -> Array:
    for block in range(1, len(sums)):
        for k in range(3):
            for i in range(sums.shape[2]):
                sums[0, k, i] += sums[block, k, i]
    return sums[0]


@kernel(fastmath=IN_ORDER)
def _block(
    f: Array,
    out: Array,
    weights: Array,
    runs: Any,
    drifts: Array,
    walls: bool,
    ceiling: Ceiling,
    block: int,
    sums: Array,
) -> None:
    rows, n = len(f) - 2 * GHOSTS, f.shape[1]
    start, stop = block * BLOCK, min(rows, (block + 1) * BLOCK)
    line, fluxes, inflow, own = np.empty(n + 5), np.empty(n + 1), np.zeros(n), sums[block]
    own[:] = 0.0
    if start == 0:
        _add_overflow(f, runs, False, inflow, 0)
    for j in range(max(start - 1, 0), stop):
        _kick_row(f, j, weights, runs, ceiling, inflow, line)
        if j < start:  # That row only gave the flux into this block.
            continue
        if j == rows - 1 and len(runs):
            for i in range(n):
                line[3 + i] += inflow[i]
            _add_overflow(f, runs, True, line, 3)
        if len(drifts):
            _stream_row(f, j, drifts[j], len(runs) > 0, walls, ceiling, line, fluxes, out)
        else:
            for i in range(n):
                out[GHOSTS + j, i] = line[3 + i]
        if j % 4 == 3 or j == stop - 1:
            _add_moments(out, j - j % 4, own)


@kernel(fastmath=IN_ORDER, _nrt=False)
def _kick_row(
    f: Array, j: int, w: Array, runs: Any, ceiling: Ceiling, inflow: Array, line: Array
) -> None:
    """Put the new row j into line[3:], and replace the flux from below by that to the next row."""
    for run in range(len(runs)):
        r = u(GHOSTS + min(max(j - runs[run, 2], -1), len(f) - 2 * GHOSTS))
        for i in range(u(runs[run, 0]), u(runs[run, 1])):
            near = f[r - u(2), i], f[r - u(1), i], f[r, i], f[r + u(1), i], f[r + u(2), i]
            outflow = flux(near, (w[0, i], w[1, i], w[2, i], w[3, i], w[4, i]), ceiling)
            line[i + u(3)] = (near[2] - outflow) + inflow[i]
            inflow[i] = outflow


@kernel(fastmath=IN_ORDER, _nrt=False)
def _add_overflow(f: Array, runs: Any, upper: bool, target: Array, offset: int) -> None:
    """Add the rows that the whole part of the kick takes past one end of the range."""
    rows = len(f) - 2 * GHOSTS
    for run in range(len(runs)):
        whole = runs[run, 2]
        for j in range(rows - whole, rows) if upper else range(0, -whole):
            for i in range(runs[run, 0], runs[run, 1]):
                target[offset + i] += f[GHOSTS + j, i]


@kernel(fastmath=IN_ORDER, _nrt=False)
def _stream_row(
    f: Array,
    j: int,
    drift: float,
    kicked: bool,
    walls: bool,
    ceiling: Ceiling,
    line: Array,
    fluxes: Array,
    out: Array,
) -> None:
    """Move row j along x. It is in `line` if it was kicked, and else in f."""
    n, row = f.shape[1], u(GHOSTS + j)
    drift = drift if abs(drift) <= 2 * n else 0.0
    whole = math.floor(drift)
    w = flux_weights(drift - whole, ceiling)
    if kicked:
        line[2], line[n + 3] = line[n + 2], line[3]
        line[1], line[n + 4] = line[n + 1], line[4]
        line[0] = line[n]
        turn = u(whole % n)
    else:
        _unfold(f, j, -3 - whole, walls, line)
        turn = u(0)
    for i in range(u(n + 1)):
        near = line[i], line[i + u(1)], line[i + u(2)], line[i + u(3)], line[i + u(4)]
        fluxes[i] = flux(near, w, ceiling)
    rest = u(n) - turn
    for i in range(rest):
        out[row, i + turn] = (line[i + u(3)] - fluxes[i + u(1)]) + fluxes[i]
    for k in range(turn):
        i = k + rest
        out[row, k] = (line[i + u(3)] - fluxes[i + u(1)]) + fluxes[i]


@kernel(_nrt=False)
def _unfold(f: Array, j: int, first: int, walls: bool, line: Array) -> None:
    """Fill `line` from cell `first` on. Beyond a wall lies the mirror image of the row of −v."""
    n, done = f.shape[1], 0
    row, opposite = u(GHOSTS + j), u(len(f) - 1 - GHOSTS - j)
    while done < len(line):
        image, at = divmod(first + done, n)
        count = min(n - at, len(line) - done)
        if walls and image % 2:
            for i in range(u(count)):
                line[u(done) + i] = f[opposite, u(n - 1 - at) - i]
        else:
            for i in range(u(count)):
                line[u(done) + i] = f[row, u(at) + i]
        done += count


@kernel(fastmath=IN_ORDER, _nrt=False)
def _add_moments(f: Array, j: int, sums: Array) -> None:
    """Add the four rows from j on. Any past the last row are ghosts, and empty."""
    r, w0 = u(GHOSTS + j), j - (len(f) - 2 * GHOSTS - 1) / 2
    w1, w2, w3 = w0 + 1, w0 + 2, w0 + 3
    for i in range(u(f.shape[1])):
        a, b, c, d = f[r, i], f[r + u(1), i], f[r + u(2), i], f[r + u(3), i]
        sums[0, i] += (a + b) + (c + d)
        sums[1, i] += w0 * a + w1 * b + w2 * c + w3 * d
        sums[2, i] += w0 * w0 * a + w1 * w1 * b + w2 * w2 * c + w3 * w3 * d
