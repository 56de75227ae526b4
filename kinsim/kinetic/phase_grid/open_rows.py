"""The flight along x of one row between open walls, at any Courant number.

What enters and what leaves are known to rounding. Beyond a wall that reflects lies the mirrored
row of −v, so the two rows make one line of twice the length, which is open at both ends.
Here q counts the cells of that line downstream, from the end where the gas enters.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64 as u

from kinsim.compiled.jit import inner_kernel
from kinsim.kinetic.phase_grid.fluxes import IN_ORDER, flux, flux_weights
from kinsim.kinetic.phase_grid.rows import GHOSTS, MARGIN, assume_distinct_arrays
from kinsim.numerics.arrays import Array

_FAINTEST = 1e-200  # A gas that drains would go on to subnormal numbers, which are very slow.

_loop = inner_kernel(fastmath=IN_ORDER)
_inlined = inner_kernel(forceinline=True, fastmath=IN_ORDER)  # A call costs a tenth of a short row.


class OpenEnds(NamedTuple):
    """By row: the `mean` f that enters in a step, its `rise` from the step's start to its end, and
    the sum of the f that has `left`, which the sweep sets. `mirror` is the direction in which a
    reflecting wall lies: −1, 1, or 0 for none."""

    mean: Array
    rise: Array
    left: Array
    mirror: int


@_loop
def pair_up(f: Array, j: int, mirror: int, line: Array) -> None:
    """Fill `line` with row j and, on the side of the mirror, its image."""
    n = u(f.shape[1])
    row, opposite = u(GHOSTS + j), u(len(f) - 1 - GHOSTS - j)
    own, image = (u(MARGIN) + n, u(MARGIN)) if mirror < 0 else (u(MARGIN), u(MARGIN) + n)
    for i in range(n):
        line[own + i] = f[row, i]
    for i in range(n):
        line[image + i] = f[opposite, n - u(1) - i]


@_inlined
def stream_open(
    line: Array,
    j: int,
    drift: float,
    ends: OpenEnds,
    ceiling: float | None,
    fluxes: Array,
    out: Array,
) -> None:
    """Move `line` by `drift` cells, and put the part that is row j into `out`."""
    size, n, courant = len(line) - 2 * MARGIN, len(out), abs(drift)
    sign = 1 if 2 * j >= len(ends.mean) else -1
    reflected = ends.mirror == -sign
    source = len(ends.mean) - 1 - j if reflected else j
    # What lies d cells upstream of the wall is first + slope d.
    first, slope = ends.mean[source] - ends.rise[source] / 2, ends.rise[source] / courant
    inlet = MARGIN if sign > 0 else MARGIN + size - 1
    _fill_margins(line, inlet, sign, first, slope, ceiling)

    whole, theta = int(courant) if courant < size else size, courant - np.floor(courant)
    offset = n if reflected else 0
    start, stop = max(offset - whole, 0), max(offset + n - whole, 0)
    fresh = n - (stop - start)
    for p in range(fresh):
        value = first + slope * (courant - (offset + p) - 0.5)
        out[p if sign > 0 else n - 1 - p] = max(value, 0.0)
    if stop == 0:
        passed = (courant - size) * (first + slope * (courant - size) / 2)
    else:
        entered = max(theta * (first + slope * theta / 2), 0.0) if start == 0 else -1.0
        lowest = MARGIN + (start if sign > 0 else size - stop)
        passed = _shift(line, lowest, stop - start, sign, theta, entered, ceiling, fluxes, out)
    for q in range(stop, size if offset + n == size else 0):
        passed += line[inlet + sign * q]
    ends.left[j] = passed if offset + n == size else 0.0


@_inlined
def _fill_margins(
    line: Array, inlet: int, sign: int, first: float, slope: float, ceiling: float | None
) -> None:
    """Straight lines beyond both ends. For a slow row the upstream one may be far too steep."""
    outlet = len(line) - 1 - inlet
    for k in range(1, 3):
        line[inlet - sign * k] = min(max(first + slope * (k - 0.5), 0.0), 2 * first)
    for k in range(1, 3):
        line[outlet + sign * k] = max(line[outlet] + k * (line[outlet] - line[outlet - sign]), 0.0)
    if ceiling is not None:
        for at in (inlet - sign, outlet + sign):
            line[at] = min(line[at], ceiling)


@_inlined
def _shift(
    line: Array,
    lowest: int,
    count: int,
    sign: int,
    theta: float,
    entered: float,
    ceiling: float | None,
    fluxes: Array,
    out: Array,
) -> float:
    """Move `count` cells by θ into the downstream end of `out`, and return the last flux.

    The first flux is `entered`, unless that is negative.
    """
    assume_distinct_arrays()
    w, n, cells, at = flux_weights(theta, ceiling), u(len(out)), u(count), u(lowest)
    # fluxes[k] is below line[base + k]. A whole row of them leaves few to the loop's scalar end.
    base = min(at, u(len(line) - MARGIN) - n)
    below, above = at - base, at - base + cells
    if sign > 0:
        for k in range(n + u(1)):
            i = base + k - u(3)
            near = line[i], line[i + u(1)], line[i + u(2)], line[i + u(3)], line[i + u(4)]
            fluxes[k] = flux(near, w, ceiling)
        fluxes[below] = entered if entered >= 0 else fluxes[below]
        for k in range(cells):
            value = (line[at + k] - fluxes[below + k + u(1)]) + fluxes[below + k]
            out[n - cells + k] = 0.0 if value < _FAINTEST else value
        return float(fluxes[above])
    for k in range(n + u(1)):
        i = base + k - u(2)
        near = line[i + u(4)], line[i + u(3)], line[i + u(2)], line[i + u(1)], line[i]
        fluxes[k] = flux(near, w, ceiling)
    fluxes[above] = entered if entered >= 0 else fluxes[above]
    for k in range(cells):
        value = (line[at + k] - fluxes[below + k]) + fluxes[below + k + u(1)]
        out[k] = 0.0 if value < _FAINTEST else value
    return float(fluxes[below])
