"""Whether a fitted rate agrees with linear theory, where that should hold.

A wave is linear until it traps: until the bounce frequency √(k a), for an acceleration of amplitude
a, has added up to about a radian. The transient is over once the other roots have faded.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from kinsim.case.tables import Measure
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.schema import Line
from kinsim.numerics.arrays import Array
from kinsim.numerics.fits import in_window, log_peaks, slope
from kinsim.protocol import Record, Solver

_TOLERATED_GAP = 0.1  # of the rate
_LEAST_CHANGE = 0.02  # What that gap must make of the log of the amplitude, over the window.
_MOST_BOUNCE = 1.5  # radians
_MOST_RIPPLE = 0.1  # of the density
_GROWN = 4  # e-foldings, after which a growing wave leads
_MIXED = 2  # k v t, after which the thermal motion has wiped out the start


def rate_warnings(
    solver: Solver[Any],
    record: Record,
    initial: InitialState,
    harmonic: int | None,
    powers: Mapping[str, int],
) -> Iterator[str]:
    """`powers` has the series that go as a power of the wave, first the norm of its force.

    `harmonic` is that of the one seeded wave, if there is such a wave.
    """
    if not harmonic:
        return
    line: Line = solver.case.domain
    t, k = record("t"), 2 * math.pi * harmonic / line.length
    for name, measure in solver.case.measure.items():
        if measure.by not in ("rate", "peak-rate") or not (power := powers.get(measure.of)):
            continue
        times, logs = _fitted_points(measure, t, record(measure.of))
        if len(times) < 2:
            continue
        force = record(next(iter(powers)))[t <= times[-1]] * math.sqrt(2 / line.length)
        bounce = np.sqrt(k * force).mean() * times[-1]
        density, _, temperature = initial.moments(line.samples(16))
        if bounce > _MOST_BOUNCE or np.ptp(density) > 2 * _MOST_RIPPLE * density.mean():
            continue
        rate, logs = solver.theory().get("theory_rate", 0.0), logs / power
        measured, tolerated = slope(times, logs), _TOLERATED_GAP * abs(rate)
        if tolerated * np.ptp(times) < _LEAST_CHANGE or abs(measured - rate) <= tolerated:
            continue
        steady = _unsteadiness(times, logs) < abs(measured - rate)
        if rate > 0:
            settled = rate * times[0] > _GROWN or (steady and rate * times.mean() > _GROWN / 2)
        else:
            settled = steady or k * math.sqrt(temperature.mean()) * times[0] > _MIXED
        if settled:
            fix = "refine the step, the cells and the velocities or particles"
            if measure.by == "rate" and len(log_peaks(times, np.exp(logs))[0]) > 1:
                fix = f"fit an oscillating series by peak-rate, or {fix}"
            yield (
                f"measure.{name}: is {power * measured:.3g}, but the wave is small and linear "
                f"theory gives {power * rate:.3g}; {fix}, and move the window if another wave "
                "leads in it"
            )


def _fitted_points(measure: Measure, t: Array, y: Array) -> tuple[Array, Array]:
    if measure.by == "peak-rate":
        return log_peaks(t, y, measure.window)
    inside = in_window(t, measure.window) & (y > 0)
    return t[inside], np.log(y[inside])


def _unsteadiness(times: Array, logs: Array) -> float:
    """How much the rates of the window's two halves differ."""
    if len(times) < 3:
        return math.inf
    early, late = slice((len(times) + 1) // 2), slice(len(times) // 2, None)
    return abs(slope(times[early], logs[early]) - slope(times[late], logs[late]))
