"""Whether a fitted rate agrees with linear theory, where that should hold.

A wave is linear until it traps: until the bounce frequency √(k a), for an acceleration of amplitude
a, has added up to about a radian. The transient is over once the other roots have faded.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kinsim.case.tables import Measure
from kinsim.kinetic.equilibrium import Gas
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
_FADED = 9  # e-foldings, after which peaks that come too soon have another cause
_UNEVEN = 0.25  # of the time between two peaks
_FITS = ("rate", "peak-rate", "peak-frequency")


class Branches(NamedTuple):
    """The leading roots of a slow and of a fast kind of wave, with positive frequencies."""

    slow: complex
    fast: complex


def rate_warnings(
    solver: Solver[Any],
    record: Record,
    gases: Sequence[Gas],
    harmonic: int | None,
    powers: Mapping[str, int],
    branches: Callable[[], Branches | None] = lambda: None,
) -> Iterator[str]:
    """`powers` has the series that go as a power of the wave, first the norm of its force.

    `harmonic` is that of the one seeded wave, if there is such a wave.
    """
    line: Line = solver.case.domain
    fits = {name: measure for name, measure in solver.case.measure.items() if measure.by in _FITS}
    if not (harmonic and fits):
        return
    density, _, temperature = np.stack([gas.initial.moments(line.samples(16)) for gas in gases], 1)
    if (np.ptp(density, axis=1) > 2 * _MOST_RIPPLE * density.mean(axis=1)).any():
        return
    t, k = record("t"), 2 * math.pi * harmonic / line.length
    mixing, both = k * math.sqrt(temperature.mean(axis=1).min()), branches()
    mobility = max(abs(gas.charge) / gas.mass for gas in gases)
    for name, measure in fits.items():
        times, logs = _fitted_points(measure, t, record(measure.of))
        if len(times) < 2 or not (measure.of in powers or measure.of in solver.case.probe):
            continue
        rate, rival = solver.theory().get("theory_rate", 0.0), None
        if both and measure.by != "rate" and (rate <= 0 or measure.by == "peak-frequency"):
            if (root := _followed(times, both)) is None:
                yield _spoilt(name, both)
                continue
            rate, rival = root.imag, both if root.imag < both.slow.imag else None
        if measure.by == "peak-frequency" or not (power := powers.get(measure.of)):
            continue
        force = record(next(iter(powers)))[t <= times[-1]] * math.sqrt(2 / line.length)
        if np.sqrt(k * mobility * force).mean() * times[-1] > _MOST_BOUNCE:
            continue
        if not _disagrees(times, logs / power, rate, mixing):
            continue
        fix = "refine the step, the cells and the velocities or particles"
        if measure.by == "rate" and len(log_peaks(times, np.exp(logs / power))[0]) > 1:
            fix = f"fit an oscillating series by peak-rate, or {fix}"
        if rival:
            yield _spoilt(name, rival)
        else:
            yield (
                f"measure.{name}: is {slope(times, logs):.3g}, but the wave is small and linear "
                f"theory gives {power * rate:.3g}; {fix}, and move the window if another wave "
                "leads in it"
            )


def _followed(times: Array, branches: Branches) -> complex | None:
    """The root whose peaks these are. On top of the slow wave, the fast one peaks once a period."""
    (slow, fast), gaps = branches, np.diff(times)
    beats = gaps * fast.real / math.pi
    if (np.abs(beats - 1) < _UNEVEN).all():
        return fast
    its_own = (beats > 1 - _UNEVEN) & (beats < 2 + 2 * _UNEVEN) & (gaps * slow.real < math.pi / 2)
    return None if its_own[(slow.imag - fast.imag) * times[:-1] < _FADED].any() else slow


def _spoilt(name: str, branches: Branches) -> str:
    slow, fast = branches
    fix = "probe a mode of the heavy species' density"
    if fast.imag < slow.imag:
        fading = math.log(10) / (slow.imag - fast.imag)
        fix = f"start the window later, as it fades tenfold in each {fading:.2g}, or {fix}"
    return (
        f"measure.{name}: mixes the slow wave, of frequency {slow.real:.3g}, with the plasma "
        f"wave, of frequency {fast.real:.3g}, which has not died out; for the slow one, {fix}"
    )


def _disagrees(times: Array, logs: Array, rate: float, mixing: float) -> bool:
    """Whether the fit is far from the rate, though the transient is over."""
    gap, tolerated = abs(slope(times, logs) - rate), _TOLERATED_GAP * abs(rate)
    if tolerated * np.ptp(times) < _LEAST_CHANGE or gap <= tolerated:
        return False
    steady = _unsteadiness(times, logs) < gap
    if rate > 0:
        return bool(rate * times[0] > _GROWN or (steady and rate * times.mean() > _GROWN / 2))
    return bool(steady or mixing * times[0] > _MIXED)


def _fitted_points(measure: Measure, t: Array, y: Array) -> tuple[Array, Array]:
    if measure.by != "rate":
        return log_peaks(t, y, measure.window)
    inside = in_window(t, measure.window) & (y > 0)
    return t[inside], np.log(y[inside])


def _unsteadiness(times: Array, logs: Array) -> float:
    """How much the rates of the window's two halves differ."""
    if len(times) < 3:
        return math.inf
    early, late = slice((len(times) + 1) // 2), slice(len(times) // 2, None)
    return abs(slope(times[early], logs[early]) - slope(times[late], logs[late]))
