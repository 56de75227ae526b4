"""Whether the velocity cells suit the initial state and the length of the run."""

import math

import numpy as np

from kinsim.errors import CaseError
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.initial_entries import Maxwellian, resolve_in_v
from kinsim.kinetic.phase_grid.cells import PhaseCells
from kinsim.numerics.arrays import Array

_TOLERATED_CUT = 1e-5  # Of the mass. A Maxwellian has that much beyond 4.4 thermal speeds.
_FEWEST_CELLS = 4
_SAMPLES = 512


def require_usable(initial: InitialState, cells: PhaseCells, dt: float) -> None:
    grid = cells.grid
    if grid.v_cells < _FEWEST_CELLS:
        raise CaseError(f"grid.v_cells: is {grid.v_cells}; take at least {_FEWEST_CELLS}")
    if not math.isfinite(grid.v_max * (dt / cells.line.dx) + grid.v_max * grid.v_max):
        raise CaseError("grid.v_max: is too large to compute with; reduce it, or time.step")
    if (cut := _initial_cut(initial, cells)) > 0.5:
        raise CaseError(_cut_message(initial, cells, cut))


def range_warnings(initial: InitialState, cells: PhaseCells, edge_share: float) -> list[str]:
    """`edge_share` is that of the `Distribution`."""
    if (cut := _initial_cut(initial, cells)) > _TOLERATED_CUT:
        return [_cut_message(initial, cells, cut)]
    # On a coarse grid the outermost cells reach far enough inward to hold mass from the start.
    inner = cells.grid.v_max - cells.dv
    if edge_share > _TOLERATED_CUT + 2 * _share_beyond(initial, cells, inner):
        return [
            f"grid.v_max: {cells.grid.v_max:g} cuts off mass during the run: up to "
            f"{100 * edge_share:.2g}% of it was held back in the outermost velocity cells; "
            "take a larger v_max"
        ]
    return []


def spacing_warnings(initial: InitialState, cells: PhaseCells) -> list[str]:
    coldest, x = math.inf, _points(cells)
    for part in initial.parts:
        density, _, temperature = part.moments(x)
        coldest = min(coldest, temperature[density > 1e-6 * density.max()].min(initial=math.inf))
    speed = math.sqrt(coldest)
    if not cells.dv > speed / 2 > 0:
        return []
    return [
        f"grid.v_cells: cells of width {cells.dv:.3g} are too coarse for the thermal speed "
        f"{speed:.3g}, which heats the gas; take at least {math.ceil(6 * cells.grid.v_max / speed)}"
    ]


def recurrence_warnings(
    initial: InitialState, cells: PhaseCells, end: float, frequency: float = 0.0
) -> list[str]:
    """Free flight brings a wave back at t = 2π / (k dv), unless collisions have erased it."""
    time = 2 * math.pi / (_leading_wavenumber(initial, cells) * cells.dv)
    if end <= time or frequency * time > 20:
        return []
    return [
        f"time.end: {end:g} is past the grid's recurrence time {time:.3g}, when a damped wave "
        f"comes back; end earlier, or take grid.v_cells of at least "
        f"{math.ceil(1.25 * cells.grid.v_cells * end / time)}"
    ]


def harmonic_warnings(
    initial: InitialState, cells: PhaseCells, end: float, density: Array, frequency: float = 0.0
) -> list[str]:
    """A strong wave breeds its second harmonic, which comes back in half the recurrence time.
    That shows only if the wave has died away, which the present `density` tells."""
    first = initial.density(_points(cells))
    time = math.pi / (_leading_wavenumber(initial, cells) * cells.dv)
    damped = first.std() > max(5e-3 * first.mean(), 10 * density.std())
    if not (damped and time < end <= 2 * time) or frequency * time > 20:
        return []
    return [
        f"time.end: {end:g} is past t = {time:.3g}, when the grid brings back the second harmonic "
        f"of the damped wave; end earlier, or take grid.v_cells of at least "
        f"{math.ceil(1.25 * cells.grid.v_cells * end / time)}"
    ]


def _leading_wavenumber(initial: InitialState, cells: PhaseCells) -> float:
    """That of the strongest wave in the initial moments, or else the longest that fits."""
    density, velocity, temperature = initial.moments(_points(cells))
    speed = math.sqrt((temperature + velocity**2).max()) or 1.0
    rows = density * np.array([np.ones(_SAMPLES), velocity / speed, temperature / speed**2])
    if cells.walls:
        rows = np.hstack([rows, rows[:, ::-1] * [[1], [-1], [1]]])
    spectrum = np.abs(np.fft.rfft(rows)).sum(axis=0)
    spectrum[1] += 1e-12 * spectrum[0]
    mode = 1 + int(np.argmax(spectrum[1:]))
    return (1 if cells.walls else 2) * math.pi * mode / cells.line.length


def _initial_cut(initial: InitialState, cells: PhaseCells) -> float:
    return _share_beyond(initial, cells, cells.grid.v_max)


def _share_beyond(initial: InitialState, cells: PhaseCells, speed: float) -> float:
    x, beyond, total = _points(cells), 0.0, 0.0
    for part in initial.parts:
        if isinstance(part, Maxwellian):
            density, drift, temperature = part.moments(x)
            distances = (speed + np.array([-drift, drift])) / np.sqrt(2 * temperature)
            beyond += (density * np.vectorize(math.erfc)(distances)).sum() / 2
            total += density.sum()
        else:
            edges = np.union1d(part.edges(x), np.clip([-speed, speed], *part.edges(x)[[0, -1]]))
            panels = resolve_in_v(part.distribution, x[4::8], edges, "initial")
            beyond += 8 * panels.masses()[np.abs(panels.centre) > speed].sum()
            total += 8 * panels.masses().sum()
    return float(beyond / total) if total else 0.0


def _cut_message(initial: InitialState, cells: PhaseCells, cut: float) -> str:
    needed = max(map(abs, initial.velocity_range()))
    return (
        f"grid.v_max: {cells.grid.v_max:g} cuts off {100 * cut:.2g}% of the initial mass; "
        f"take at least {needed:.3g}"
    )


def _points(cells: PhaseCells) -> Array:
    return cells.line.x[0] + cells.line.length * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
