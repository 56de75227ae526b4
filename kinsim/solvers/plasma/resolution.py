"""Whether the steps and cells of a case resolve its scales."""

import math
from collections.abc import Sequence

import numpy as np

from kinsim.kinetic.resolution import initial_warnings, step_warnings
from kinsim.numerics.aliasing import TOLERATED_SHARE, hidden_share, irregular
from kinsim.solvers.plasma.crowd import census, occupied, screened, stiffness, streams
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.species import (
    BoltzmannSpecies,
    Species,
    boltzmann_species,
    settings_of,
)
from kinsim.solvers.plasma.wall_resolution import wall_warnings

TOLERATED_DRIFT = 0.01  # of the energy
_LARGEST_TURN = 0.5  # radians in a step
_HEAVY_SLACK = 3  # Debye lengths in a cell


def resolution_warnings(case: PlasmaCase, species: Sequence[Species]) -> list[str]:
    """Doubts about the step and the cells, for the species that move."""
    followers, found = boltzmann_species(case), []
    if case.field.enabled:
        frequency = _plasma_frequency(case, species, followers)
        found += step_warnings(case.time.dt, frequency, order=case.time.order)
        # Boltzmann species stay neutral in cells of any width.
        found += [] if followers else debye_warnings(case, species)
    return [
        *found,
        *profile_warnings(case, species),
        *external_warnings(case, case.time.dt),
        *gyration_warnings(case, species),
        *collision_warnings(case),
        *bounce_warnings(case, species),
        *wall_warnings(case, species, followers),
        *sampling_warnings(case, species, followers),
    ]


def profile_warnings(case: PlasmaCase, species: Sequence[Species]) -> list[str]:
    found = (initial_warnings(own.initial, case.domain) for own in species if own.initial)
    return next(filter(None, found), [])


def gyration_warnings(case: PlasmaCase, species: Sequence[Species]) -> list[str]:
    """Velocities turn by the exact angle θ, but orbits come out wider by θ² / 24."""
    fastest = max(species, key=lambda own: abs(own.charge) / own.mass)
    frequency = abs(fastest.charge) / fastest.mass * math.hypot(*case.external.magnetic or ())
    if frequency * case.time.dt <= _LARGEST_TURN:
        return []
    owner = fastest.name and f" of species.{fastest.name}"
    return [
        f"time.step: {case.time.dt:.3g} does not resolve the gyration{owner} in external.magnetic, "
        f"of frequency {frequency:.3g}; take a step below {_LARGEST_TURN / frequency:.3g}"
    ]


def collision_warnings(case: PlasmaCase) -> list[str]:
    """Particles fly freely for a whole step, however often they should collide in it."""
    frequency, dt = case.collisions.frequency, case.time.dt
    if case.collisions.operator != "fokker-planck" or frequency * dt <= 1 + 1e-9:
        return []
    return [
        f"time.step: {dt:.3g} does not resolve the collision time {1 / frequency:.3g}. The run is "
        "stable and tends to the fluid, but the step sets its viscosity and heat conduction; "
        f"if they matter, take a step below {0.1 / frequency:.3g}"
    ]


def bounce_warnings(case: PlasmaCase, species: Sequence[Species]) -> list[str]:
    """A step ignores when in it a particle bounced, which under a force g adds (g dt)² / 6.

    This is for the applied field. Without one, total_energy shows the heating after the run.
    """
    if not case.domain.walls or (field := case.external.field) is None:
        return []
    x, dt = case.domain.samples(), case.time.dt
    forces = field(x=x[[0, -1]], t=irregular(0, case.time.end, 32)[:, None])
    squares = np.square(np.broadcast_to(forces, (32, 2))).mean(axis=0) * ~np.array(case.absorbing)
    heat = thermal = 0.0
    for own in species:
        density, _, variance = census(case, own)[:, :-2]
        variance = np.where(density > 0, variance, 0)
        bounces = (density * np.sqrt(variance / (2 * np.pi)))[[0, -1]] * case.time.end
        heat += stiffness(own) * float(bounces @ squares) * dt**2 / 6
        thermal += own.mass * float((density * variance).mean()) * case.domain.length / 2
    if not heat > TOLERATED_DRIFT * thermal > 0:
        return []
    longest = dt * math.sqrt(TOLERATED_DRIFT * thermal / heat)
    return [
        "time.step: bounces on the walls under external.field heat the plasma by about "
        f"{heat / thermal:.0%}; take a step below {longest:.2g}"
    ]


def sampling_warnings(
    case: PlasmaCase, species: Sequence[Species], followers: Sequence[BoltzmannSpecies]
) -> list[str]:
    """The peaks of a series that is sampled too seldom look regular, and are false."""
    key, interval = "output.series_interval", case.output.series_interval
    if case.time.order == 4 and case.output.series_stride(case.time) == 1:
        key, interval = "time.step", case.time.dt  # It may be long, and still right.
    if not (case.field.enabled and interval and any("peak" in m.by for m in case.measure.values())):
        return []
    squares = sum(stiffness(own) * own.number for own in species) / case.domain.length
    frequency = screened(math.sqrt(squares), 2 * math.pi / case.domain.length, followers)
    if case.bends_x:  # The upper hybrid wave is faster.
        gyration = max(abs(own.charge) / own.mass for own in species)
        frequency = math.hypot(frequency, gyration * math.hypot(*case.external.magnetic or ()))
    if interval * frequency <= math.pi / 4:
        return []
    return [
        f"{key}: {interval:g} is too long to measure the peaks of a plasma wave; "
        f"take less than {math.pi / 8 / frequency:.2g}"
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
        slopes = np.multiply.outer([own.charge / own.mass for own in settings_of(case)], slopes)
    # A jump is steep between two centres only, and nothing swings in it at that frequency.
    restoring = -np.maximum(slopes[..., 1:], slopes[..., :-1])
    frequency = math.sqrt(restoring[np.isfinite(restoring)].max(initial=0))
    return found + step_warnings(dt, frequency, "external.field", case.time.order)


def debye_warnings(case: PlasmaCase, species: Sequence[Species]) -> list[str]:
    """A cold entry has no such length. That of a heavy species counts only once far too short."""
    charged, lengths = [own for own in species if own.charge], [(math.inf, 1, "")]
    for own in charged:
        entries = streams(case, own)
        warm = [entry for entry in entries if entry[2].all()]
        slack = _HEAVY_SLACK if own.mass > min(other.mass for other in charged) else 1
        for density, _, variance in (
            warm if len(warm) < len(entries) else [occupied(census(case, own))]
        ):
            debye = math.sqrt((variance / density).min(initial=math.inf) / stiffness(own))
            lengths.append((debye or math.inf, slack, own.name and f" of species.{own.name}"))
    debye, slack, owner = min(lengths, key=lambda row: row[0] * row[1])
    if case.domain.dx <= slack * debye:
        return []
    return [
        f"domain.cells: cells of width {case.domain.dx:.3g} are wider than the Debye length "
        f"{debye:.3g}{owner}, which can heat the plasma; take at least "
        f"{math.ceil(case.domain.length / (slack * debye))} cells"
    ]


def _plasma_frequency(
    case: PlasmaCase, species: Sequence[Species], followers: Sequence[BoltzmannSpecies]
) -> float:
    """With Boltzmann species, that of the shortest wave that the cells hold well."""
    squares = np.max(sum(stiffness(own) * census(case, own)[0] for own in species))
    # Between walls, a thin plasma swings in the field of its background.
    swings = max(own.charge / own.mass * (case.field.background or 0) for own in species)
    return screened(math.sqrt(max(squares, swings)), 1 / case.domain.dx, followers)
