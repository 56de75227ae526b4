"""Whether the velocity cells suit the initial state and the length of the run."""

import math

import numpy as np

from kinsim.errors import CaseError
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.phase_grid.distribution import Distribution
from kinsim.kinetic.phase_grid.space import PhaseSpace
from kinsim.kinetic.tails import TOLERATED_CUT, cut_warnings, require_most_kept, shares_beyond

_FEWEST_CELLS = 4
_SAMPLES = 512


def missing_grid(solver: str, initial: InitialState | None) -> str:
    speed = max(map(abs, initial.velocity_range())) if initial else 6
    return (
        f"grid: is missing, and {solver} needs its velocity cells; add a [grid] table, such as "
        f"v_max = {math.ceil(4 / 3 * speed * 100) / 100:.2g} and v_cells = 256"
    )


def require_usable(initial: InitialState, space: PhaseSpace, dt: float) -> None:
    grid = space.grid
    if grid.v_cells < _FEWEST_CELLS:
        raise CaseError(f"grid.v_cells: is {grid.v_cells}; take at least {_FEWEST_CELLS}")
    if not math.isfinite(grid.v_max * (dt / space.line.dx) + grid.v_max * grid.v_max):
        raise CaseError("grid.v_max: is too large to compute with; reduce it, or time.step")
    require_most_kept(initial, grid.v_max)


def grid_warnings(initial: InitialState, f: Distribution, end: float) -> list[str]:
    """Some can be given only once `f` has started."""
    return [
        *_range_warnings(initial, f.space, f.edge_share),
        *_spacing_warnings(initial, f.space),
        *_recurrence_warnings(initial, f, end),
    ]


def _range_warnings(initial: InitialState, space: PhaseSpace, edge_share: float) -> list[str]:
    if found := cut_warnings(initial, space.grid.v_max):
        return found
    # On a coarse grid the outermost cells reach far enough inward to hold mass from the start.
    inner = space.grid.v_max - space.dv
    if edge_share > TOLERATED_CUT + 2 * shares_beyond(initial, -inner, inner)[0]:
        return [
            f"grid.v_max: {space.grid.v_max:g} cuts off mass during the run: up to "
            f"{100 * edge_share:.2g}% of it was held back in the outermost velocity cells; "
            "take a larger v_max"
        ]
    return []


def _spacing_warnings(initial: InitialState, space: PhaseSpace) -> list[str]:
    coldest, x = math.inf, space.line.samples(_SAMPLES)
    for part in initial.parts:
        density, _, temperature = part.moments(x)
        coldest = min(coldest, temperature[density > 1e-6 * density.max()].min(initial=math.inf))
    speed = math.sqrt(coldest)
    if not space.dv > speed / 2 > 0:
        return []
    return [
        f"grid.v_cells: cells of width {space.dv:.3g} are too coarse for the thermal speed "
        f"{speed:.3g}, which heats the gas; take at least {math.ceil(6 * space.grid.v_max / speed)}"
    ]


def _recurrence_warnings(initial: InitialState, f: Distribution, end: float) -> list[str]:
    """Free flight brings a wave back at t = 2π / (k dv), unless collisions have erased it.

    A strong wave breeds its second harmonic, which comes back in half that time. That shows only
    if the wave has died away, which the present density tells.
    """
    time = 2 * math.pi / (_leading_wavenumber(initial, f.space) * f.space.dv)
    event = f"the grid's recurrence time {time:.3g}, when a damped wave comes back"
    if end <= time and f.density.size:
        first = initial.density(f.space.line.samples(_SAMPLES))
        if first.std() > max(5e-3 * first.mean(), 10 * f.density.std()):
            time /= 2
            event = (
                f"t = {time:.3g}, when the grid brings back the second harmonic of the damped wave"
            )
    if end <= time or f.frequency * time > 20:
        return []
    return [
        f"time.end: {end:g} is past {event}; end earlier, or take grid.v_cells of at least "
        f"{math.ceil(1.25 * f.space.grid.v_cells * end / time)}"
    ]


def _leading_wavenumber(initial: InitialState, space: PhaseSpace) -> float:
    """That of the strongest wave in the initial moments, or else the longest that fits."""
    density, velocity, temperature = initial.moments(space.line.samples(_SAMPLES))
    speed = math.sqrt((temperature + velocity**2).max()) or 1.0
    rows = density * np.array([np.ones(_SAMPLES), velocity / speed, temperature / speed**2])
    if space.walls:
        rows = np.hstack([rows, rows[:, ::-1] * [[1], [-1], [1]]])
    spectrum = np.abs(np.fft.rfft(rows)).sum(axis=0)
    spectrum[1] += 1e-12 * spectrum[0]
    mode = 1 + int(np.argmax(spectrum[1:]))
    return (1 if space.walls else 2) * math.pi * mode / space.line.length
