"""A result as it stood at one of its snapshots. A figure of its end is then one of that time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.results.format import FIELD_CLOCK
from kinsim.results.reader import Result


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Moment(Result):
    """Its snapshots end at `time`. Its series and its summary are those of the whole run."""

    time: float
    whole: Result


def whole(result: Result) -> Result:
    """With every snapshot, for the choices that all frames of a film must share."""
    return result.whole if isinstance(result, Moment) else result


def snapshot_times(result: Result, fix: str) -> Array:
    if FIELD_CLOCK not in result or not len(result[FIELD_CLOCK]):
        cause = "has no snapshots" if "t" in result else "is steady"
        raise CaseError(f"{cause}, so it has no times; {fix}", source=str(result.path))
    return result[FIELD_CLOCK]


def at_time(result: Result, time: float) -> Moment:
    """At the nearest snapshot."""
    times = snapshot_times(result, "leave out --at")
    slack = np.diff(times).min() / 2 if len(times) > 1 else 0  # The end is a whole step.
    if not times[0] <= time <= times[-1] + slack:
        raise CaseError(
            f"--at: there is no snapshot near t = {time:g}; "
            f"give a time from {times[0]:g} to {times[-1]:g}",
            source=str(result.path),
        )
    count = int(np.abs(times - time).argmin()) + 1
    datasets = {
        path: values[:count] if result.axes[path][:1] == ("snapshot",) else values
        for path, values in result.datasets.items()
        if count == len(times) or not _holds_only_at_the_end(path, result.axes[path])
    }
    axes = {path: result.axes[path] for path in datasets}
    cut: dict[str, Any] = vars(result) | {"datasets": datasets, "axes": axes}
    return Moment(**cut, time=float(times[count - 1]), whole=result)


def _holds_only_at_the_end(path: str, axes: tuple[str, ...]) -> bool:
    """Such as a reference's profile, or the solution on a moving cloud."""
    group, _, name = path.partition("/")
    return group == "fields" and "snapshot" not in axes and axes != (name,) and name != "normal"
