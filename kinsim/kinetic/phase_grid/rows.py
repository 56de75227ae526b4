"""The inner loops of a sweep. All run along x, on f by (v, x) with `GHOSTS` empty rows at each end.

A line buffer holds a row from `MARGIN` on. Indices are unsigned, which spares numba's test for
negative ones and lets the loops vectorise.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba import uint64 as u
from numba.extending import intrinsic

from kinsim.compiled.jit import inner_kernel
from kinsim.kinetic.phase_grid.fluxes import IN_ORDER, flux, flux_weights
from kinsim.numerics.arrays import Array

GROUP = 8  # Rows that are kicked together, and share their loads.
GHOSTS = GROUP + 2
MARGIN = 4  # The stencil needs three; four keep the row aligned.

_loop = inner_kernel(fastmath=IN_ORDER)


@intrinsic
def assume_distinct_arrays(typing: Any) -> Any:
    """C's `restrict` for the calling kernel. Without it, testing for overlap outlasts the loop."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for argument in builder.function.args:
            if argument.type == ir.DoubleType().as_pointer():
                argument.add_attribute("noalias")
        return context.get_dummy_value()

    return types.none(), emit


@_loop
def kick_group(
    f: Array, j: int, weights: Array, runs: Any, ceiling: float | None, inflow: Array, lines: Array
) -> None:
    """Put the kicked group of rows from j on into `lines`, and move `inflow` to the face above."""
    assume_distinct_arrays()
    for run in range(len(runs)):
        r = _lowest_source(f, j - runs[run, 2])
        for i in range(u(runs[run, 0]), u(runs[run, 1])):
            w = weights[0, i], weights[1, i], weights[2, i], weights[3, i], weights[4, i]
            a, b, c, d = f[r, i], f[r + u(1), i], f[r + u(2), i], f[r + u(3), i]
            entering = inflow[i]
            for k in range(GROUP):
                e = f[r + u(k + 4), i]
                leaving = flux((a, b, c, d, e), w, ceiling)
                lines[k, i + u(MARGIN)] = (c - leaving) + entering
                a, b, c, d, entering = b, c, d, e, leaving
            inflow[i] = entering


@_loop
def find_inflow(
    f: Array, j: int, weights: Array, runs: Any, ceiling: float | None, inflow: Array
) -> None:
    """The flux of the kick through the face below row j."""
    assume_distinct_arrays()
    for run in range(len(runs)):
        r = _lowest_source(f, j - 1 - runs[run, 2])
        for i in range(u(runs[run, 0]), u(runs[run, 1])):
            w = weights[0, i], weights[1, i], weights[2, i], weights[3, i], weights[4, i]
            near = f[r, i], f[r + u(1), i], f[r + u(2), i], f[r + u(3), i], f[r + u(4), i]
            inflow[i] = flux(near, w, ceiling)


@inner_kernel(forceinline=True)
def _lowest_source(f: Array, j: int) -> Any:
    """Where the stencil of row j begins in f. Far outside, ghosts stand for the empty rows."""
    return u(GHOSTS - 2 + min(max(j, -GROUP), len(f) - 2 * GHOSTS))


@_loop
def add_overflow(f: Array, runs: Any, top: int, target: Array) -> None:
    """Add the rows that the kick's whole cells take to `top` or beyond; if that is 0, below it."""
    rows = len(f) - 2 * GHOSTS
    for run in range(len(runs)):
        whole = runs[run, 2]
        for j in range(top - whole, rows) if top else range(0, -whole):
            for i in range(runs[run, 0], runs[run, 1]):
                target[i] += f[GHOSTS + j, i]


@_loop
def wrap(line: Array) -> None:
    """Fill the margins of a periodic row."""
    n = len(line) - 2 * MARGIN
    for k in range(MARGIN):
        line[MARGIN - 1 - k], line[MARGIN + n + k] = line[MARGIN + n - 1 - k], line[MARGIN + k]


@_loop
def unfold(f: Array, j: int, whole: int, walls: bool, line: Array) -> None:
    """Fill `line` with row j, moved by whole cells. Beyond a wall lies the mirrored row of −v."""
    n, done = f.shape[1], 0
    row, opposite = u(GHOSTS + j), u(len(f) - 1 - GHOSTS - j)
    while done < len(line):
        image, at = divmod(done - MARGIN - whole, n)
        count = min(n - at, len(line) - done)
        if walls and image % 2:
            for i in range(u(count)):
                line[u(done) + i] = f[opposite, u(n - 1 - at) - i]
        else:
            for i in range(u(count)):
                line[u(done) + i] = f[row, u(at) + i]
        done += count


@_loop
def stream(line: Array, theta: float, turn: int, ceiling: float | None, out: Array) -> None:
    """Move `line` by θ of a cell into `out`, which it enters rotated by `turn` cells."""
    assume_distinct_arrays()
    w, n = flux_weights(theta, ceiling), len(out)
    entering = flux((line[1], line[2], line[3], line[4], line[5]), w, ceiling)
    for source, target, count in ((u(0), u(turn), u(n - turn)), (u(n - turn), u(0), u(turn))):
        for i in range(count):
            k = source + i + u(MARGIN - 2)
            near = line[k], line[k + u(1)], line[k + u(2)], line[k + u(3)], line[k + u(4)]
            leaving = flux(near, w, ceiling)
            out[target + i] = (near[2] - leaving) + entering
            entering = leaving


@_loop
def add_moments(f: Array, j: int, sums: Array) -> None:
    """Add the group of rows from j on. Any past the last row are ghosts, and empty."""
    assume_distinct_arrays()
    r, lowest = u(GHOSTS + j), j - (len(f) - 2 * GHOSTS - 1) / 2
    for i in range(u(f.shape[1])):
        s0, s1, s2 = sums[0, i], sums[1, i], sums[2, i]
        for k in range(GROUP):
            value, w = f[r + u(k), i], lowest + k
            s0, s1, s2 = s0 + value, s1 + w * value, s2 + w * w * value
        sums[0, i], sums[1, i], sums[2, i] = s0, s1, s2


@_loop
def add(source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] += source[i]
