"""Correct a study's estimates with the finished runs of its control, and say whether that paid."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from kinsim.numerics.arrays import Array
from kinsim.results.format import SERIES_CLOCK
from kinsim.results.reader import read_series
from kinsim.runner.control import KEY, Control
from kinsim.runner.jobs import Outcome
from kinsim.runner.sampled.stored import StoredRuns
from kinsim.uncertainty.control import ControlVariate, Corrected
from kinsim.uncertainty.estimate import Estimate, Estimator

Finished = tuple[list[Path], list[Outcome]]


class Correction:
    def __init__(
        self,
        control: Control,
        estimator: Estimator,
        ours: Finished,
        cheap: Finished,
        warn: Callable[[str], None],
    ) -> None:
        self.control, self.warn = control, warn
        self.variate = ControlVariate(estimator, control.estimator)
        self.runs, self.outcomes = StoredRuns(cheap[0], control.series), cheap[1]
        self.cost = _seconds(cheap[1]) / _seconds(ours[1])
        if control.series:
            t, theirs = (read_series(own[0][0], SERIES_CLOCK) for own in (ours, cheap))
            self._places = np.interp(t, theirs, np.arange(len(theirs)))  # of our rows among theirs
        self._judged: dict[str, list[tuple[Estimate, Corrected]]] = {}

    def of_value(self, name: str, values: Array, plain: Estimate) -> tuple[Estimate, Array]:
        """With equally likely values, for the quantiles."""
        cheap = np.array([outcome.summary.get(name, np.nan) for outcome in self.outcomes], float)
        is_judged = name in self.control.values
        if len(missing := np.flatnonzero(~np.isfinite(cheap))):
            if is_judged:
                self.warn(
                    f"{KEY}: {name} has no value in {len(missing)} of {len(cheap)} control runs "
                    f"(first at {self.control.batch.place(int(missing[0]))}), so it is not "
                    "corrected; refine the cheap model, or widen the window"
                )
            return plain, self.variate.few.draws(values)
        found = self._corrected(name, is_judged, plain, values, cheap)
        return found.estimate, self.variate.draws(found, values, cheap)

    def of_series(self, name: str, rows: slice, values: Array, plain: Estimate) -> Estimate:
        """The cheap model may take other steps, so its series is interpolated in time."""
        if name not in self.control.series:
            return plain
        places = self._places[rows]
        below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
        first = int(below[0])
        read = self.runs.read(name, slice(first, int(above[-1]) + 1))
        low, high = read[:, below - first], read[:, above - first]
        cheap = low + (places - below) * (high - low)
        is_judged = name in self.control.judged_series
        return self._corrected(name, is_judged, plain, values, cheap).estimate

    def _corrected(
        self, name: str, is_judged: bool, plain: Estimate, values: Array, cheap: Array
    ) -> Corrected:
        found = self.variate.correct(plain, values, cheap)
        if is_judged:
            self._judged.setdefault(name, []).append((plain, found))
        return found

    def report(self) -> dict[str, float]:
        """The summary values, once everything is corrected."""
        summary = {"control_seconds": sum(own.summary["run_seconds"] for own in self.outcomes)}
        # Spent on the case itself, the control's time would have cut the error by this at least.
        needed, unpaid = math.sqrt(1 + self.cost), []
        for name, parts in self._judged.items():
            correlation, gain = _pooled(parts)
            summary |= {f"{name}_control_correlation": correlation, f"{name}_control_gain": gain}
            if gain <= needed and any(own.total.any() or own.fit_error.any() for own, _ in parts):
                unpaid.append(f"{name} (gain {gain:.2g}, correlation {correlation:.3g})")
        if unpaid:
            self.warn(
                f"{KEY}: did not pay for {', '.join(unpaid)}, since its time would have gained "
                f"about {needed:.2g} as further runs of the case; make the model cheaper if the "
                "correlation is near 1 and closer to the case if not, or remove the control"
            )
        return summary


def _pooled(parts: Sequence[tuple[Estimate, Corrected]]) -> tuple[float, float]:
    """The correlation and the gain. The rows of a series count by their squared errors."""
    columns = ((plain.sampling_error**2, own.correlation, own.gain) for plain, own in parts)
    weights, correlations, gains = (np.hstack(column) for column in zip(*columns, strict=True))
    if not (used := weights > 0).any():
        return 0.0, 1.0
    rest = np.average(gains[used] ** -2.0, weights=weights[used])
    return float(np.average(correlations, weights=weights)), float(rest**-0.5)


def _seconds(outcomes: Sequence[Outcome]) -> float:
    """By the median, since the first run of a worker also loads its kernels."""
    return len(outcomes) * float(np.median([own.summary["run_seconds"] for own in outcomes]))
