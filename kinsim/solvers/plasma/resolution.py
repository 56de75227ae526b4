"""Whether the steps and cells of a case resolve its scales."""

import math

import numpy as np

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.resolution import initial_warnings, step_warnings
from kinsim.numerics.aliasing import TOLERATED_SHARE, hidden_share, irregular
from kinsim.solvers.plasma.schema import PlasmaCase

TOLERATED_DRIFT = 0.01  # of the energy


def resolution_warnings(case: PlasmaCase, initial: InitialState) -> list[str]:
    """Doubts about the step and the cells."""
    return [
        *own_field_warnings(case, initial),
        *initial_warnings(initial, case.domain),
        *external_warnings(case, case.time.dt),
        *bounce_warnings(case, initial),
        *sampling_warnings(case, initial),
    ]


def bounce_warnings(case: PlasmaCase, initial: InitialState) -> list[str]:
    """A step ignores when in it a particle bounced, which under a force g adds (g dt)² / 6.

    This is for the applied field. Without one, total_energy shows the heating after the run.
    """
    if not case.domain.walls or (field := case.external.field) is None:
        return []
    x, dt = case.domain.samples(), case.time.dt
    density, _, temperature = initial.moments(x)
    temperature = np.where(density > 0, temperature, 0)
    forces = field(x=x[[0, -1]], t=irregular(0, case.time.end, 32)[:, None])
    squares = np.square(np.broadcast_to(forces, (32, 2))).mean(axis=0)
    bounces = (density * np.sqrt(temperature / (2 * np.pi)))[[0, -1]] * case.time.end
    heat = float(bounces @ squares) * dt**2 / 6
    thermal = float((density * temperature).mean()) * case.domain.length / 2
    if not heat > TOLERATED_DRIFT * thermal > 0:
        return []
    longest = dt * math.sqrt(TOLERATED_DRIFT * thermal / heat)
    return [
        "time.step: bounces on the walls under external.field heat the plasma by about "
        f"{heat / thermal:.0%}; take a step below {longest:.2g}"
    ]


def sampling_warnings(case: PlasmaCase, initial: InitialState) -> list[str]:
    """The peaks of a series that is sampled too seldom look regular, and are false."""
    interval = case.output.series_interval
    if not (case.field.enabled and interval and any("peak" in m.by for m in case.measure.values())):
        return []
    longest = math.pi / 4 / math.sqrt(initial.mass / case.domain.length)
    if interval <= longest:
        return []
    return [
        f"output.series_interval: {interval:g} is too long to measure the peaks of a plasma wave; "
        f"take less than {longest / 2:.2g}"
    ]


def external_warnings(case: PlasmaCase, dt: float) -> list[str]:
    """`dt` is the time between two looks at the applied field."""
    if (field := case.external.field) is None:
        return []
    domain, end, found = case.domain, case.time.end, []
    places, times = irregular(*domain.x, 32)[:, None, None], irregular(0, end, 32)[:, None, None]
    steps = max(1, round(end / dt))
    if hidden_share(lambda t: field(x=places, t=t), 0, dt, steps) > TOLERATED_SHARE:
        found.append(
            f"time.step: external.field varies within a step of {dt:.3g}, and may pass for a "
            "slower or a steady field; give its shortest period at least 10 steps"
        )
    cells = domain.x[0], domain.dx, domain.cells
    if hidden_share(lambda x: field(x=x, t=times), *cells) > TOLERATED_SHARE:
        found.append(
            f"domain.cells: external.field varies within cells of width {domain.dx:.3g}, and may "
            "pass for a longer wave; give its shortest wave at least 10 cells"
        )
    with np.errstate(all="ignore"):
        slopes = np.diff(field(x=domain.centres, t=times[:, 0])) / domain.dx
    # A jump is steep between two centres only, and nothing swings in it at that frequency.
    restoring = -np.maximum(slopes[:, 1:], slopes[:, :-1])
    frequency = math.sqrt(restoring[np.isfinite(restoring)].max(initial=0))
    return found + step_warnings(dt, frequency, "external.field")


def own_field_warnings(case: PlasmaCase, initial: InitialState) -> list[str]:
    """Whether the step resolves the plasma frequency, and the cells the Debye length."""
    if not case.field.enabled:
        return []
    density, _, temperature = initial.moments(case.domain.samples())
    # Between walls, a thin plasma swings in the field of its background.
    found = step_warnings(case.time.dt, math.sqrt(max(density.max(), case.field.background or 0)))
    occupied = density > 1e-12 * density.max()
    debye = math.sqrt((temperature[occupied] / density[occupied]).min(initial=math.inf))
    if case.domain.dx > debye > 0:
        found.append(
            f"domain.cells: cells of width {case.domain.dx:.3g} are wider than the Debye length "
            f"{debye:.3g}, which can heat the plasma; take at least "
            f"{math.ceil(case.domain.length / debye)} cells"
        )
    return found
