"""The sweeps f(x, v) → f(x, v − kick(x)) and f(x, v) → f(x − v dt, v), in one pass over memory.

f is stored by (v, x), with `GHOSTS` empty rows at either end. A few rows at a time are kicked into
line buffers, streamed from there, and added to the moments while they are still in the cache.
Nothing crosses the ends of the velocity range: what would, stays in the outermost row.
"""

import math
from typing import Any

import numpy as np
from numba import prange

from kinsim.compiled.jit import inner_kernel, kernel
from kinsim.compiled.threads import thread_count
from kinsim.compiled.tickets import new_tickets, next_block
from kinsim.compiled.vectors import prefetch
from kinsim.kinetic.phase_grid.fluxes import IN_ORDER, flux_weights
from kinsim.kinetic.phase_grid.open_rows import OpenEnds, pair_up, stream_open
from kinsim.kinetic.phase_grid.rows import (
    GHOSTS,
    GROUP,
    MARGIN,
    add,
    add_moments,
    add_overflow,
    find_inflow,
    kick_group,
    stream,
    unfold,
    wrap,
)
from kinsim.numerics.arrays import PER_LINE, Array

_BLOCK = 8 * GROUP  # Rows whose moments are summed together, whatever the number of threads.
_FEWEST_THREADED = 2**16  # Fewer cells take little longer than waking a thread.


def sweep(
    f: Array,
    out: Array,
    kicks: Array,
    drifts: Array,
    walls: bool,
    ceiling: float | None,
    ends: OpenEnds | None = None,
    scale: float = 1.0,
) -> Array:
    """Shift f by `scale` × `kicks` cells in v, then by `drifts` cells in x. Either may be empty,
    and beside `walls` that reflect one must be. With `ends`, the others are open.

    Returns Σ f, Σ w f and Σ w² f at each x, with w = v / dv.
    """
    return compiled_sweep(f, out, kicks, scale, drifts, walls, ends, ceiling)


@kernel(parallel=True)
def compiled_sweep(
    f: Array,
    out: Array,
    kicks: Array,
    scale: float,
    drifts: Array,
    walls: bool,
    ends: Any,
    ceiling: Any,
) -> Array:
    blocks = -(-(len(f) - 2 * GHOSTS) // _BLOCK)
    sums = np.empty((blocks, 3, f.shape[1]))
    tickets = new_tickets(thread_count() if f.size >= _FEWEST_THREADED else 1)
    for thread in prange(len(tickets)):
        # Each finds its own, which is quicker than fetching them from another core.
        weights, runs = _prepare(f, kicks, scale, ceiling)
        block = next_block(tickets, thread, blocks)
        while block < blocks:
            _block(f, out, weights, runs, drifts, walls, ends, ceiling, block * _BLOCK, sums[block])
            block = next_block(tickets, thread, blocks)
    return _total(sums)


@inner_kernel(fastmath=IN_ORDER, owns_arrays=True)
def _prepare(f: Array, kicks: Array, scale: float, ceiling: float | None) -> tuple[Array, Any]:
    """The flux weights by (weight, x), and the runs of x that move by the same whole number of
    cells, as (start, stop, cells)."""
    rows, n = len(f) - 2 * GHOSTS, f.shape[1]
    # Rows whose length is a power of two would compete with those of f for places in the cache.
    weights, runs, count = np.empty((5, n + PER_LINE)), np.empty((n, 3), np.int64), 0
    wholes = np.empty(n)
    # Apart from the runs, this loop vectorises.
    for i in range(len(kicks)):
        # Any longer shift has the same outcome. NaN fails the test, and so is no index either.
        shift = kicks[i] * scale
        shift = shift if abs(shift) < rows else math.copysign(rows, shift)
        wholes[i] = np.floor(shift)
        w = flux_weights(shift - wholes[i], ceiling)
        weights[0, i], weights[1, i], weights[2, i], weights[3, i], weights[4, i] = w
    for i in range(len(kicks)):
        whole = int(wholes[i])
        if count == 0 or runs[count - 1, 2] != whole:
            runs[count, 0], runs[count, 2] = i, whole
            count += 1
        runs[count - 1, 1] = i + 1
    return weights, runs[:count]


@inner_kernel(owns_arrays=True)
def _total(sums: Array) -> Array:
    for block in range(1, len(sums)):
        for power in range(3):
            add(sums[block, power], sums[0, power])
    return sums[0]


@inner_kernel(owns_arrays=True)
def _block(
    f: Array,
    out: Array,
    weights: Array,
    runs: Any,
    drifts: Array,
    walls: bool,
    ends: OpenEnds | None,
    ceiling: float | None,
    start: int,
    sums: Array,
) -> None:
    rows, n = len(f) - 2 * GHOSTS, f.shape[1]
    width = 2 * n if ends is not None and walls else n
    # The last line is for the fluxes between open walls.
    lines, inflow = np.empty((GROUP + 1, width + 2 * MARGIN)), np.zeros(n)
    sums[:] = 0.0
    if start == 0:
        add_overflow(f, runs, start, inflow)
    else:
        find_inflow(f, start, weights, runs, ceiling, inflow)
    for first in range(start, min(rows, start + _BLOCK), GROUP):
        kick_group(f, first, weights, runs, ceiling, inflow, lines)
        if first + GROUP >= rows and len(runs):
            _close_top(f, runs, first, inflow, lines)
        _land_group(f, out, first, len(runs) > 0, drifts, walls, ends, ceiling, lines)
        add_moments(out, first, sums)


@inner_kernel
def _close_top(f: Array, runs: Any, first: int, outflow: Array, lines: Array) -> None:
    """Return to the last row all that the kick took above it."""
    last = len(f) - 2 * GHOSTS - 1 - first
    target = lines[last][MARGIN:-MARGIN]
    for k in range(last + 1, GROUP):
        add(lines[k][MARGIN:], target)
    add(outflow, target)
    add_overflow(f, runs, first + GROUP, target)


@inner_kernel
def _land_group(
    f: Array,
    out: Array,
    first: int,
    kicked: bool,
    drifts: Array,
    walls: bool,
    ends: OpenEnds | None,
    ceiling: float | None,
    lines: Array,
) -> None:
    """Stream a group of rows into `out`: from `lines` if they were kicked, and else from f."""
    for j in range(first, min(first + GROUP, len(f) - 2 * GHOSTS)):
        line, row = lines[j - first], out[GHOSTS + j]
        # The next kick reads several rows at once, which the processor does not foresee.
        for i in range(0, len(row), PER_LINE):
            prefetch(f, (GHOSTS + j + GROUP + 3) * len(row) + i)
        if not len(drifts):
            for i in range(len(row)):
                row[i] = line[MARGIN + i]
        elif ends is not None:
            if walls:
                pair_up(f, j, ends.mirror, line)
            stream_open(line, j, drifts[j], ends, ceiling, lines[GROUP], row)
        elif not abs(drifts[j]) < 2.0**62:
            row[:] = math.nan
        else:
            whole = math.floor(drifts[j])
            if kicked:
                wrap(line)
            else:
                unfold(f, j, whole, walls, line)
            turn = whole % len(row) if kicked else 0
            stream(line, drifts[j] - whole, turn, ceiling, row)
