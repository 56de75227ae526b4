"""Waves that the velocity cells bring back, foreseen from the case and watched for in the run.

Free flight winds a wave of number k into a ripple exp(−ikvt) along v. On cells of width dv that
passes for a ripple that unwinds, and the wave is back after the recurrence time 2π / (k dv).
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinsim.compiled.jit import kernel
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.phase_grid.distribution import Distribution
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.kinetic.seam import Force
from kinsim.numerics.arrays import Array, Complex

# The size of the field that a unit wave of the density makes, by its wavenumber.
Response = Callable[[Array], Array]

_TOLERATED_SHARE = 0.1  # Of the field at that time.
_NEGLIGIBLE = 1e-5  # Of the largest field so far.
_ERASED = 20  # Lifetimes of a filament in a recurrence time.
_MOST_TIMES = 512
_FEWEST_SWEEPS = 12  # Between two looks, each of which reads all of f.
_MOST_LOOKS = 4096  # They span more than the longest wave's recurrence time.
_MOST_WAVES = 64
_BATCH = 64


def foreseen_warnings(
    initial: InitialState, force: Force | None, f: Distribution, end: float
) -> list[str]:
    """For the strongest wave of the initial state, and that of the applied force."""
    space = f.space
    n, drift, temperature = initial.moments(space.line.samples())
    speed = math.sqrt((temperature + drift**2).max()) or 1.0
    rows = n * np.array([np.ones(len(n)), drift / speed, temperature / speed**2])
    spectrum = np.abs(_waves(rows, space, np.array([[1], [-1], [1]]))).sum(axis=0)
    waves = []
    if force is None or spectrum.max() > 1e-12 * n.mean():
        spectrum[0] += 1e-12 * n.mean()  # without a wave, the longest that fits
        waves.append((1 + int(spectrum.argmax()), 0.0))
    if force is not None:
        mean = np.average(drift, weights=n)
        variance = np.average(temperature + (drift - mean) ** 2, weights=n)
        waves += _driven_wave(force, f, end, float(mean), math.sqrt(variance))
    for mode, start in waves:
        period = _period(space) / mode
        if end > start + period and f.filament_rate(n, temperature) * period <= _ERASED:
            event = f"the grid's recurrence time {period:.3g}"
            event += f" after the applied force acts, at t = {start:.3g}" if start else ""
            cells = _cells_for(space, 2 * mode, end - start)  # for its second harmonic too
            return [
                f"time.end: {end:g} is past {event}, when a damped wave comes back; end earlier, "
                f"or take grid.v_cells of at least {cells}"
            ]
    return []


def _driven_wave(
    force: Force, f: Distribution, end: float, drift: float, speed: float
) -> list[tuple[int, float]]:
    """The force's strongest mode, and when it first winds up a ripple in a gas of that speed.

    A slow force, or one that outruns the gas, winds up none. Where a strong one traps the gas,
    only the run can tell.
    """
    t, gap = np.linspace(0, end, min(math.ceil(end / f.dt), _MOST_TIMES) + 1, retstep=True)
    x = f.space.line.samples(min(f.space.line.cells, 2 * _MOST_WAVES))
    waves = _waves(np.nan_to_num(force(x, t[:, None]), posinf=0, neginf=0), f.space, -1)
    sizes = np.abs(waves).max(axis=0)
    if not sizes.max(initial=0) > 1e-12:
        return []
    mode = 1 + int(sizes.argmax())
    k, lag = _wavenumber(f.space) * mode, np.append(-t[:0:-1], t)
    # The density's answer to a kick. The grid repeats it, and adds its mirror image before it.
    answer = gap * k * lag * np.exp(-((k * speed * lag) ** 2) / 2 - 1j * k * drift * lag)
    true, false = (
        np.abs(np.convolve(waves[:, mode - 1], part, "valid"))
        for part in (answer * (lag > 0), answer)
    )
    if true.max() * speed > f.space.dv or k * speed * gap > 2:
        return []
    felt = t[false > 5 * _TOLERATED_SHARE * true.max()]
    return [(mode, float(felt[0]))] if felt.size else []


class RecurrenceWatch:
    """Notes now and then each wave of the density, and of the ripple that unwinds at three cells.

    The cells cannot make so fine a ripple rightly: it is recurrence, or a spoilt echo. It reaches
    the density a third of a recurrence time later. Filaments that fade on the way do no harm.
    """

    def __init__(self, f: Distribution, end: float, stages: int = 1) -> None:
        self._f, self._end = f, end
        fewest = math.ceil(_FEWEST_SWEEPS / stages)
        self._steps = max(fewest, math.ceil(_period(f.space) / f.dt / (0.75 * _MOST_LOOKS)))
        # All the room is taken here, so that a run needs no more memory late than early.
        looks = min(round(end / f.dt) // self._steps + 1, _MOST_LOOKS)
        self._sums = np.zeros((min(looks, _BATCH), 3, f.space.line.cells))
        by_kind_and_wave = self._measured(self._sums[:1]).shape[1:]  # density, then ripple
        self._sizes = np.zeros((looks, *by_kind_and_wave))
        self._done = self._waiting = 0  # the looks in `_sizes`, and those still in `_sums`

    def steps_to_look(self, step: int) -> int:
        return self._steps - step % self._steps

    def look(self, step: int) -> None:
        if step % self._steps == 0 and self._done + self._waiting < len(self._sizes):
            self._sums[self._waiting] = _every_third(self._f.rows)
            self._waiting += 1
            if self._waiting == len(self._sums):
                self._history()

    def state(self) -> dict[str, Array]:
        return {"wave_sizes": self._history().copy()}

    def restore(self, state: Mapping[str, Array], step: int) -> None:
        """Without the earlier looks, only the ripples from here on are seen."""
        self._done, self._waiting = min(step // self._steps + 1, len(self._sizes)), 0
        earlier = state.get("wave_sizes", self._sizes[:0])[: self._done]
        self._sizes[len(earlier) :] = 0
        self._sizes[: len(earlier)] = earlier

    def warnings(self, response: Response) -> list[str]:
        if not (sizes := self._history()).size:
            return []
        space, gap = self._f.space, self._steps * self._f.dt
        modes = np.arange(1, sizes.shape[2] + 1)
        weights = response(_wavenumber(space) * modes)
        density, ripple = sizes.swapaxes(0, 1) * weights / (weights.max() or 1)
        flight = _period(space) / modes / 3
        earlier = np.arange(len(sizes))[:, None] - np.rint(flight / gap).astype(int)
        arriving = np.take_along_axis(_envelope(ripple, 1), earlier.clip(0), axis=0)
        _, temperature = self._f.flow(np.zeros(space.line.cells))
        fading = self._f.filament_rate(self._f.density, temperature)
        arriving *= (earlier >= 0) * np.exp(-fading * flight)
        false, field = np.minimum(arriving, density), np.linalg.norm(density, axis=1)
        floor = _NEGLIGIBLE * np.maximum.accumulate(field) + 1e-12
        spoilt = np.linalg.norm(false, axis=1) > _TOLERATED_SHARE * _envelope(field, 3) + floor
        if not spoilt.any():
            return []
        first = int(spoilt.argmax())
        mode = 1 + int(false[first].argmax())
        cells = max(_cells_for(space, mode, self._end), 2 * space.grid.v_cells)
        return [
            f"grid.v_cells: from about t = {first * gap:.3g}, ripples too fine for the velocity "
            f"cells come back into the density as a false wave (recurrence, in harmonic {mode} of "
            f"the domain); end earlier, or take at least {cells}"
        ]

    def _history(self) -> Array:
        if self._waiting:
            first, self._done = self._done, self._done + self._waiting
            self._sizes[first : self._done] = self._measured(self._sums[: self._waiting])
            self._waiting = 0
        return self._sizes[: self._done]

    def _measured(self, sums: Array) -> Array:
        """The sizes of the waves, as shares of the mean density."""
        space = self._f.space
        turns = np.exp(-2j * np.pi / 3 * (np.arange(3) - (space.grid.v_cells - 1) / 2))
        rows = np.stack([sums.sum(axis=1), (sums * turns[:, None]).sum(axis=1)], axis=1)
        mean = rows[:, :1].real.mean(axis=2, keepdims=True)
        return np.abs(_waves(rows, space, 1)[..., :_MOST_WAVES]) / np.where(mean > 0, mean, 1)


def _waves(rows: NDArray[Any], space: PhaseSpace, parity: Array | int) -> Complex:
    """The Fourier modes along x from the first on. Walls mirror both x and v."""
    if space.walls:
        rows = np.concatenate([rows, parity * rows[..., ::-1].conj()], axis=-1)
    return np.fft.fft(rows, norm="forward")[..., 1 : (rows.shape[-1] + 1) // 2]


def _wavenumber(space: PhaseSpace) -> float:
    """Of the longest wave."""
    return (1 if space.walls else 2) * math.pi / space.line.length


def _period(space: PhaseSpace) -> float:
    """The recurrence time of the longest wave."""
    return 2 * math.pi / (_wavenumber(space) * space.dv)


def _cells_for(space: PhaseSpace, mode: int, duration: float) -> int:
    return math.ceil(1.25 * space.grid.v_cells * duration * mode / _period(space))


def _envelope(values: Array, reach: int) -> Array:
    """The largest value within `reach` rows."""
    rows = np.arange(len(values)) + np.arange(-reach, reach + 1)[:, None]
    return values.take(rows, axis=0, mode="clip").max(axis=0)


@kernel
def _every_third(f: Array) -> Array:
    """The sums of the rows 0, 3, 6, …, of 1, 4, 7, … and of 2, 5, 8, …."""
    sums = np.zeros((3, f.shape[1]))
    for j in range(len(f)):
        row, total = f[j], sums[j % 3]
        for i in range(len(row)):
            total[i] += row[i]
    return sums
