"""Whether a measure stands above its series' noise, which is sampled a few times in its window."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from kinsim.case.tables import Measure, Time
from kinsim.numerics.arrays import Array
from kinsim.numerics.fits import in_window
from kinsim.protocol import Noise, Quantity, Record, Solver, State

_PREFIX = "noise:"  # of the checkpoint's arrays
_LEAST_SIGNAL = 3  # in times the noise
_SWING = 3  # The factor by which the particles' noise varies from one moment to another.
_LATE = 0.8  # of the time of a final value
_FITS = ("rate", "peak-rate", "peak-frequency")
_ADVICE = {
    Noise.ROUNDING: "rounding is about {:.2g}; seed a larger wave, or move the window",
    Noise.UNSEEDED: (
        "these have grown from noise or rounding, in waves that nothing seeds; "
        "perturb the initial state with the wave to be measured, well above the noise"
    ),
    Noise.SAMPLING: (
        "the particles' noise is about {:.2g}; take more particles or a larger wave, "
        "or move the window"
    ),
}


class NoiseLog:
    def __init__(self, solver: Solver[Any], time: Time) -> None:
        self.solver, self.time = solver, time
        self.measures = {n: m for n, m in solver.case.measure.items() if m.by != "drift"}
        self._due = {step for measure in self.measures.values() for step in self._steps(measure)}
        # By series and step, the size of each kind of noise.
        self._sizes: dict[str, dict[int, list[float]]] = {}

    def next_due(self, step: int) -> int:
        """The first step after this one at which it takes a sample, or else the last."""
        return min((own for own in self._due if own > step), default=self.time.steps)

    def sample(self, step: int) -> None:
        if step not in self._due:
            return
        noise = self.solver.noise()
        for name in {measure.of for measure in self.measures.values()}:
            if any(name in sizes for sizes in noise.values()):
                row = np.array([noise.get(kind, {}).get(name, 0) for kind in Noise], float)
                self._sizes.setdefault(name, {})[step] = row.tolist()

    def state(self) -> State:
        return {
            _PREFIX + name: np.array([[step, *row] for step, row in sorted(rows.items())])
            for name, rows in sorted(self._sizes.items())
        }

    def restore(self, state: State) -> State:
        """Take the log out of a checkpoint, and give the solver's part."""
        for name, table in state.items():
            if name.startswith(_PREFIX):
                self._sizes[name.removeprefix(_PREFIX)] = {int(r[0]): list(r[1:]) for r in table}
        self._due.add(self.time.steps)  # for a window that was not sampled when it passed
        return {name: array for name, array in state.items() if not name.startswith(_PREFIX)}

    def doubts(self, record: Record) -> Iterator[str]:
        return self._doubts(record, self.measures, tuple(Noise))

    def doubts_of_node(self, record: Record) -> Iterator[str]:
        """The nodes share their particles' noise, which may drown the weakest of their waves."""
        each = {name: measure for name, measure in self.measures.items() if measure.each}
        return self._doubts(record, each, (Noise.SAMPLING,))

    @cached_property
    def _series(self) -> Mapping[str, Quantity]:
        return self.solver.layout().series

    def _doubts(
        self, record: Record, measures: Mapping[str, Measure], kinds: tuple[Noise, ...]
    ) -> Iterator[str]:
        for name, measure in measures.items():
            if measure.of not in self._sizes:
                continue
            inside = in_window(record("t"), measure.window) & np.isfinite(record(measure.of))
            t, y = record("t")[inside], record(measure.of)[inside]
            levels = self._levels(measure, t)
            # A small amplitude is right to rounding, whereas a fit to it means nothing.
            if measure.by not in _FITS:
                if not (np.abs(y) > levels[Noise.ROUNDING]).any():
                    continue
                del levels[Noise.ROUNDING]
            for kind, level in levels.items():
                signal, noise = _weakest(measure, y, level)
                least = _LEAST_SIGNAL ** self._series[measure.of].power * noise
                if kind in kinds and signal < least:
                    yield (
                        f"measure.{name}: rests on values of {measure.of} near {signal:.2g}, but "
                        + _ADVICE[kind].format(noise)
                    )
                    break

    def _steps(self, measure: Measure) -> list[int]:
        """A sample costs about a step. A measure of one instant needs three, as noise swings."""
        start, end = measure.window or (0, self.time.end)
        start = _LATE * end if measure.by == "final" else start
        times = np.linspace(start, end, 3 if measure.by in ("final", "max") else 2)
        return [round(t / self.time.dt) for t in np.clip(times, 0, self.time.end)]

    def _levels(self, measure: Measure, t: Array) -> dict[Noise, Array]:
        """From the measure's own samples where it has them, so that no other changes them."""
        rows, steps = self._sizes[measure.of], self._steps(measure)
        if not rows.keys() >= set(steps):
            rows = {0: [0.0] * len(Noise)} | rows
            steps = sorted(rows)
        sizes = dict(zip(Noise, np.array([rows[step] for step in steps]).T, strict=True))
        sampled = sizes[Noise.SAMPLING]
        typical = np.sort(sampled)[(len(steps) - 1) // 2]
        sizes[Noise.SAMPLING] = np.clip(typical, sampled, _SWING * sampled)
        return {kind: np.interp(t / self.time.dt, steps, row) for kind, row in sizes.items()}


def _weakest(measure: Measure, y: Array, noise: Array) -> tuple[float, float]:
    """The signal and the noise, where the measure depends on them and the noise counts most."""
    size = np.abs(y)
    if not (noise > 0).any() or len(y) < 3 * (measure.by in _FITS):
        return 0.0, 0.0
    ratio = size / np.maximum(noise, 1e-30 * noise.max())
    match measure.by:
        case "mean":
            return size.mean(), noise.mean()
        case "final":
            i = len(y) - 1
        case "max":
            i = int(size.argmax())
        case "rate":  # A brief dip is no weak signal.
            i = int(np.argsort(ratio)[len(y) // 8])
        case _:
            thirds = np.array_split(np.arange(len(y)), 3)
            i = min((int(part[size[part].argmax()]) for part in thirds), key=lambda j: ratio[j])
            if np.ptp(y) < size[i] / 2:  # peaks on top of a constant
                return np.ptp(y), noise[i]
    return size[i], noise[i]
