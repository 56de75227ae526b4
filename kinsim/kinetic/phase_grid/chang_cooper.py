"""A step of f_τ = A f = ((w − U) f + T f_w)_w on the cells w = 0, 1, …, for a strip of positions.

The flux from a cell to the next is T (B(x) f_below − B(−x) f_above), with x = (w − U)/T at their
face and B(x) = x/(exp(x) − 1), after Chang and Cooper. It vanishes for the Maxwellian.

A step is G (G f + κ (G f − f)), where G = (1 − h A)⁻¹ is an implicit Euler step. The Hermite moment
n > 2 of f should decay as exp(−n τ), and h and κ make that so for n = 3 and 4. For a short step
this is the L-stable two-stage Runge-Kutta method of second order. For a long one, every moment
vanishes like exp(−3 τ).
"""

import math

from kinsim.compiled.jit import inner_kernel
from kinsim.compiled.strips import STRIP, Strip, load, repeat, store
from kinsim.compiled.vectors import larger, magnitude
from kinsim.kinetic.phase_grid.rows import GHOSTS
from kinsim.numerics.arrays import Array

# Where each strip starts in a row of `work`: the solution, and the factors of 1 − h A.
VALUE, _PIVOT, _LOWER, _UPPER, WORK_COLUMNS = range(0, 5 * STRIP, STRIP)
_LONGEST = 16.0  # After this τ nothing is left but the Maxwellian, to rounding.
_NEGLIGIBLE = 1e-100  # Of the mass. Tails end here, before they turn subnormal.
_SERIES = tuple(0.25**n / math.factorial(n + 1) for n in range(8, -1, -1))  # of 1/B(x/4)
_EVEN_SERIES = (1 / 47900160, -1 / 1209600, 1 / 30240, -1 / 720, 1 / 12, 1.0)  # of B + x/2, in x²

_loop = inner_kernel(fastmath=False)
_inline = inner_kernel(fastmath=False, inline="always")


def stage_weights(tau: float) -> tuple[float, float]:
    """h and κ, from (1 − n κ h)/(1 + n h)² = exp(−n τ), in a form that cancels no digits."""
    tau = min(tau, _LONGEST)
    q = math.exp(-tau)
    cube, quadratic = q**3, 1 + q * (2 + 3 * q)
    ratio = quadratic / (12 * cube + math.sqrt(cube * (144 * cube + (36 - 48 * q) * quadratic)))
    h = -math.expm1(-tau) * ratio
    return h, ((1 + q + q * q) / ratio - cube * (6 + 9 * h)) / 3


@_loop
def step(f: Array, first: int, gas: Array, h: float, kappa: float, work: Array) -> None:
    """Put the new f[:, first : first + STRIP] into `work`, and its moments into `gas`.

    The rows of `gas` are the mass, the mean, U and T, and then Σ (w − mean)ⁿ f for n = 0 to 4.
    """
    mean, floor = load(gas, 1, 0), load(gas, 0, 0) * repeat(_NEGLIGIBLE)
    _factorise(f, first, gas, repeat(h), floor, work)
    y = zero = repeat(0.0)
    for j in range(len(work) - 1, -1, -1):
        y = load(work, j, VALUE) + load(work, j, _UPPER) * y
        extrapolated = y + repeat(kappa) * (y - load(f, GHOSTS + j, first))
        # No linear method of second order keeps f positive, so this bound does. It leaves room for
        # an f that was negative already.
        store(work, j, VALUE, larger(extrapolated, y - magnitude(y)))
    arriving = zero
    for j in range(len(work)):
        total = load(work, j, VALUE) + floor + arriving
        store(work, j, VALUE, total * load(work, j, _PIVOT))
        arriving = total * load(work, j, _LOWER)
    y = s0 = s1 = s2 = s3 = s4 = zero
    for j in range(len(work) - 1, -1, -1):
        y = load(work, j, VALUE) + load(work, j, _UPPER) * y
        store(work, j, VALUE, y)
        w = repeat(float(j)) - mean
        square = w * w
        weighted = y * square
        s0, s1, s2 = s0 + y, s1 + y * w, s2 + weighted
        s3, s4 = s3 + weighted * w, s4 + weighted * square
    for n, total in enumerate((s0, s1, s2, s3, s4)):
        store(gas, 4 + n, 0, total)


@_loop
def _factorise(f: Array, first: int, gas: Array, h: Strip, floor: Strip, work: Array) -> None:
    """Also eliminate downward in f. The pivots are built from positive terms alone, so that they
    keep their digits however large h is."""
    zero, one, last = repeat(0.0), repeat(1.0), len(work) - 1
    drift, temperature, gentle = load(gas, 2, 0), load(gas, 3, 0), True
    for k in range(STRIP):
        gentle &= max(gas[2, k], last - gas[2, k]) <= gas[3, k]
    slope, strength, kept, arriving = one / temperature, h * temperature, one, zero
    for j in range(len(work)):
        if j == last:
            strength = zero  # Nothing crosses the end of the range.
        x = (repeat(j + 0.5) - drift) * slope
        up, down = _gentle_pair(x) if gentle else _any_pair(x)
        up, down = strength * up, strength * down
        pivot = one / (kept + up)
        lower, upper = up * pivot, down * pivot
        total = load(f, GHOSTS + j, first) + floor + arriving
        store(work, j, VALUE, total * pivot)
        store(work, j, _PIVOT, pivot)
        store(work, j, _LOWER, lower)
        store(work, j, _UPPER, upper)
        kept, arriving = one + (kept * down) * pivot, total * lower


@_inline
def _gentle_pair(x: Strip) -> tuple[Strip, Strip]:
    """B(x) and B(−x) for |x| ≤ 1, as on cells that resolve the gas well. It needs no division."""
    square, even = x * x, repeat(_EVEN_SERIES[0])
    for n in range(1, len(_EVEN_SERIES)):
        even = even * square + repeat(_EVEN_SERIES[n])
    return even - repeat(0.5) * x, even + repeat(0.5) * x


@_inline
def _any_pair(x: Strip) -> tuple[Strip, Strip]:
    """B(x) and B(−x). They are positive for all x, and accurate where a Maxwellian holds mass."""
    zero, one, size, b = repeat(0.0), repeat(1.0), magnitude(x), repeat(_SERIES[0])
    for n in range(1, len(_SERIES)):
        b = b * size + repeat(_SERIES[n])
    # With b = 1/B, b(2 y) = b(y) (1 + b(y) y/2).
    b = b * (one + b * (size * repeat(0.125)))
    uphill = one / (b * (one + b * (size * repeat(0.25))))
    return uphill + larger(zero - x, zero), uphill + larger(x, zero)
