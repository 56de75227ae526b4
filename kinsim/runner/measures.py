"""What is taken from a finished run's series: the `[measure]` table, and the solver's review."""

from collections.abc import Callable, Mapping

import numpy as np

from kinsim.case.tables import Measure
from kinsim.errors import suggestion
from kinsim.numerics.arrays import Array
from kinsim.numerics.fits import in_window, log_peaks, slope
from kinsim.protocol import Layout, Record
from kinsim.results.reader import unrecorded_rows

LONG_NAMES = {
    "rate": "exponential rate of {}",
    "peak-rate": "exponential rate of the peaks of {}",
    "peak-frequency": "pi over the spacing of the peaks of {}",
    "final": "last value of {}",
    "mean": "mean over time of {}",
    "max": "largest magnitude of {}",
    "drift": "largest relative change of {}",
}
# A fit is doubted past both: an undamped wave has a small scatter, yet no digit of its rate.
_TOLERATED_SCATTER = 0.01  # of the peaks' heights
_TOLERATED_ERROR = 0.25  # the standard error, over the rate
_FEWEST_SAMPLES = 4  # from one peak to the next


class UnmeasurableError(Exception):
    """The series does not define this measure."""


def measure_problems(measures: Mapping[str, Measure], layout: Layout) -> list[str]:
    scalars = [name for name, series in layout.series.items() if not series.axes]
    problems = []
    for name, measure in measures.items():
        if not name.replace("-", "_").isidentifier():
            problems.append(f"measure.{name}: is not a word; use letters, digits and _")
        if name in layout.summary:
            problems.append(f"measure.{name}: the summary has this name already; choose another")
        if measure.of not in scalars:
            cause = (
                "has more than one value a time" if measure.of in layout.series else "is no series"
            )
            fix = suggestion(measure.of, scalars)
            problems.append(f"measure.{name}.of: '{measure.of}' {cause}; {fix}")
    return problems


def take_measures(
    measures: Mapping[str, Measure], record: Record, warn: Callable[[str], None]
) -> dict[str, float]:
    values = {}
    for name, measure in measures.items():
        doubts: list[str] = []
        try:
            values[name] = _reduce(measure, record("t"), record(measure.of), doubts)
        except UnmeasurableError as error:
            doubts = [f"has no value, since {error}"]
        for doubt in doubts:
            warn(f"measure.{name}: {doubt}")
    return values


def reviewed(review: Callable[[Record], list[str]], record: Record, first: int = 0) -> list[str]:
    """A solver's doubts, from the rows that hold every series that it asks for."""

    def recorded(name: str) -> Array:
        if (rows := unrecorded_rows(record(name))) > first:
            raise UnmeasurableError(_unrecorded(name, record("t")[rows - 1]), rows)
        return record(name)[first:]

    try:
        return review(recorded)
    except UnmeasurableError as error:
        cause, rows = error.args
    doubt = f"--resume: {cause}, so those rows were not checked; to check them, run with --force"
    return [doubt, *(reviewed(review, record, rows) if len(record("t")) - rows > 1 else [])]


def _unrecorded(name: str, until: float) -> str:
    return f"an earlier version began this run, and {name} is unknown up to t = {until:g}"


def _reduce(measure: Measure, t: Array, y: Array, doubts: list[str]) -> float:
    inside, blank = in_window(t, measure.window), unrecorded_rows(y)
    if inside[:blank].any():
        cause = _unrecorded(measure.of, t[blank - 1])
        raise UnmeasurableError(f"{cause}; start the window later, or run anew with --force")
    if measure.window and measure.window[1] > t[-1] * (1 + 1e-12):
        doubts.append(f"the run ends at t = {t[-1]:g}, inside the window; extend time.end")
    if measure.by in ("peak-rate", "peak-frequency"):
        return _from_peaks(measure, t, y, doubts)
    t, y = t[inside], y[inside]
    _require(len(t), 2 if measure.by in ("rate", "drift") else 1, "points")
    match measure.by:
        case "rate":
            if not (np.all(y > 0) or np.all(y < 0)):
                raise UnmeasurableError("the series reaches zero in its window; try peak-rate")
            return slope(t, np.log(np.abs(y)))
        case "drift":
            if y[0] == 0:
                raise UnmeasurableError("the series starts at zero; measure its max instead")
            return float(np.max(np.abs(y - y[0])) / abs(y[0]))
        case "final":
            return float(y[-1])
        case "mean":
            return float(np.mean(y))
    return float(np.max(np.abs(y)))


def _from_peaks(measure: Measure, t: Array, y: Array, doubts: list[str]) -> float:
    times, log_heights = log_peaks(t, y, measure.window)
    _require(len(times), 2, "peaks")
    gaps = np.diff(times)
    if gaps.max() > 1.5 * gaps.min():
        doubts.append(
            f"its peaks are {gaps.min():.3g} to {gaps.max():.3g} apart, so some may be noise; "
            "look at the figure, and move the window"
        )
    elif gaps.mean() < _FEWEST_SAMPLES * (t[1] - t[0]):
        doubts.append(
            f"its peaks are only {gaps.mean() / (t[1] - t[0]):.2g} samples apart, so they may be "
            "false; shorten output.series_interval or time.step"
        )
    if measure.by == "peak-rate":
        return _envelope_rate(times, log_heights, doubts)
    return np.pi / slope(np.arange(len(times), dtype=float), times)


def _envelope_rate(times: Array, log_heights: Array, doubts: list[str]) -> float:
    rate, centred = slope(times, log_heights), times - times.mean()
    residual = log_heights - log_heights.mean() - rate * centred
    scatter = float(np.sqrt(np.sum(residual**2) / max(len(times) - 2, 1)))
    error = scatter / float(np.linalg.norm(centred))
    if scatter > _TOLERATED_SCATTER and error > _TOLERATED_ERROR * abs(rate):
        doubts.append(
            f"its peaks scatter by {scatter:.1%} about the fit, so the rate {rate:.2g} is "
            f"uncertain by {error:.2g} or more; look at the figure, and widen or move the window"
        )
    return rate


def _require(found: int, needed: int, what: str) -> None:
    if found < needed:
        raise UnmeasurableError(
            f"its window holds too few {what} ({found}, and it needs {needed}); "
            "widen the window, or extend time.end"
        )
