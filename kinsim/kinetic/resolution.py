"""Whether the cells resolve an initial state, and the step an oscillation."""

import math

import numpy as np

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.schema import Line
from kinsim.numerics.aliasing import TOLERATED_SHARE, hidden_share
from kinsim.numerics.arrays import Array

# Leapfrog errs in frequency by (ω dt)² / 24, which is 1% here. It is unstable beyond 2.
# The splitting of fourth order errs by less at its limit, but that is three steps in a period.
_LARGEST_PHASE_STEP = {2: 0.5, 4: 2.0}


def step_warnings(
    dt: float, frequency: float, well: str | None = None, order: int = 2
) -> list[str]:
    """For swings in the named `well`, or else for the plasma's own oscillation."""
    if frequency * dt <= _LARGEST_PHASE_STEP[order]:
        return []
    what = "swings of frequency {:.3g} in " + well if well else "the plasma frequency {:.3g}"
    return [
        f"time.step: {dt:.3g} does not resolve {what.format(frequency)}; "
        f"take a step below {_LARGEST_PHASE_STEP[order] / frequency:.3g}"
    ]


def initial_warnings(initial: InitialState, line: Line) -> list[str]:
    def ripples(x: Array) -> Array:
        density, velocity, temperature = initial.moments(x.ravel())
        square = temperature + velocity**2
        speed = math.sqrt((density * square).sum() / density.sum())
        rows = density * np.array([np.ones(x.size), velocity / speed, square / speed**2])
        rows -= rows.mean(axis=1, keepdims=True)
        above_rounding = np.abs(rows).max() > 1e-9 * density.mean()
        return above_rounding * rows.reshape(3, *x.shape)

    if hidden_share(ripples, line.x[0], line.dx, line.cells) <= TOLERATED_SHARE:
        return []
    return [
        f"domain.cells: the initial state varies within cells of width {line.dx:.3g}, which lose "
        "that or take it for a longer wave; give its shortest wave at least 10 cells"
    ]
