"""What a plasma run holds beside its signal: rounding, unseeded waves, and drift of its energy."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kinsim.kinetic.components import across
from kinsim.kinetic.seeds import Seeds, find_seeds, rounding_of
from kinsim.numerics.arrays import Array
from kinsim.protocol import Noise, Record, Values
from kinsim.solvers.plasma.crowd import census, screening
from kinsim.solvers.plasma.datasets import keeps_balances
from kinsim.solvers.plasma.inflow import mean_inward_speed
from kinsim.solvers.plasma.resolution import TOLERATED_DRIFT
from kinsim.solvers.plasma.schema import SIDES, PlasmaCase
from kinsim.solvers.plasma.species import BoltzmannSpecies, Species
from kinsim.solvers.plasma.theory import is_driven
from kinsim.solvers.plasma.wall_resolution import gap_voltage


def seeds_of(case: PlasmaCase, species: Sequence[Species], fixed: float, noise: float) -> Seeds:
    """A wave of a density up to `noise`, relative to its mean, is no seed.

    `fixed` is the charge density that these species must have for the plasma to be neutral.
    """
    if keeps_balances(case):
        return Seeds(1)
    if (case.bends_x or case.collisions.frequency > 0) and _is_seeded_across(case):
        return Seeds(1)
    applied = case.external.field
    t = np.linspace(0, case.time.end, min(case.time.steps, 512) + 1)[:, None]

    def force(x: Array) -> Array:
        return np.zeros((1, len(x))) + (applied(x=x, t=t) if applied else 0)

    starts = [own.initial for own in species if own.initial]
    repeats = math.gcd(*(find_seeds(own, case.domain, force, noise).repeats for own in starts))
    if not case.domain.walls:
        return Seeds(repeats)
    # Walls excite every wave, unless the plasma is uniform, neutral and at rest.
    density, velocity, temperature = np.stack([census(case, own)[:, :-2] for own in species], 1)
    charges = np.array([own.charge for own in species])
    calm = (np.abs(charges @ density - fixed) <= 1e-12 * np.abs(charges) @ density).all()
    calm &= (np.square(velocity) <= 1e-24 * temperature).all()
    return Seeds(int(bool(repeats) or not calm or force(case.domain.samples(4)).any()))


def _is_seeded_across(case: PlasmaCase) -> bool:
    """By a drift or a temperature across x that varies, or that may be turned against a wall."""
    x = case.domain.samples()
    given = [own for e in case.initial for own in (*across(e.drift), *across(e.temperature))]
    return any(case.domain.walls or np.ptp(formula(x=x)) > 0 for formula in given)


def wave_noise(
    case: PlasmaCase,
    species: Sequence[Species],
    followers: Sequence[BoltzmannSpecies],
    seeds: Seeds,
    now: Values,
) -> dict[Noise, Values]:
    """`now` has every species' density and the shared fields."""
    everyone, k = (*species, *followers), 2 * np.pi / case.domain.length
    profiles = {name: np.asarray(values) for name, values in now.items()}
    rounding = {name: rounding_of(values) for name, values in profiles.items()}
    charge = sum(abs(own.charge) * profiles[own.named("density")].max() for own in everyone)
    reach = case.field.enabled / (k + screening(followers) / k)
    for name, factor in ("charge_density", 1), ("electric_field", reach), ("potential", reach / k):
        if name in profiles:
            rounding[name] = rounding_of(np.full(profiles[name].shape, factor * charge))
    unseeded = {name: seeds.unseeded(values) for name, values in profiles.items()}
    return {
        kind: {**ripples, **field_sizes(case, ripples["electric_field"])}
        for kind, ripples in ((Noise.ROUNDING, rounding), (Noise.UNSEEDED, unseeded))
    }


def field_sizes(case: PlasmaCase, field: Array) -> Values:
    """What this ripple of the field alone would give."""
    squares = float(np.square(field).sum()) * case.domain.dx
    sizes = {"field_norm": math.sqrt(squares), "electric_energy": squares / 2}
    return {**sizes, "electric_field": field}


def cancelling_terms(
    case: PlasmaCase,
    species: Sequence[Species],
    followers: Sequence[BoltzmannSpecies],
    sizes: Mapping[str, Any],
) -> dict[str, Any]:
    """For `Solver.scales`, from the sizes of the series."""
    length, scales = case.domain.length, dict[str, Any]()
    charge: Any = sum(abs(own.charge) * own.density * length for own in followers)
    momentum: Any = 0.0
    for own in species:
        mass = sizes[own.named("mass")] + 1e-300
        number, speed = mass / own.mass, (2 * sizes[own.named("kinetic_energy")] / mass) ** 0.5
        terms = {
            "momentum": mass * speed,
            "density": number / length,
            "velocity": speed,
            "temperature": own.mass * speed**2,
            "distribution": number / length / (speed + 1e-50),
        } | {f"{side}_flux": number / length * speed for side in SIDES}
        scales |= {own.named(name): size for name, size in terms.items()}
        charge, momentum = charge + abs(own.charge) * number, momentum + mass * speed
    # That of the longest wave, if each cell's charge were off by all of it, at random.
    field = charge / (2 * np.pi * case.domain.cells**0.5)
    potential = field * length / (2 * np.pi)
    if followers:
        scales["boltzmann_energy"] = length * sum(s.density * s.temperature for s in followers)
    return scales | {
        "field_norm": field * length**0.5,
        "electric_energy": field * length**0.5 * sizes["field_norm"],
        "momentum": momentum,
        "electric_field": field,
        "charge_density": charge / length,
        **{own.named("density"): own.density for own in followers},
        **dict.fromkeys(("potential", "left_potential", "right_potential"), potential),
        "mass_balance": sizes["mass"] + sizes.get("mass_balance", 0),
        "energy_balance": sizes["total_energy"] + sizes.get("energy_balance", 0),
    }


def charge_warnings(case: PlasmaCase) -> list[str]:
    """A lone species may have either sign. Beside ions, electrons of the default one are a slip."""
    slips = [
        name
        for name, own in case.species.items()
        if re.search("^e$|electron", name.casefold()) and "charge" not in own.model_fields_set
    ]
    if not any(own.charge > 0 for name, own in case.species.items() if name not in slips):
        return []
    return [
        f"species.{name}.charge: is not given, so these have the charge +1, the same sign as "
        "the other species; write charge = -1 for electrons, or charge = 1 if that is meant"
        for name in slips
    ]


def energy_warnings(
    case: PlasmaCase, species: Sequence[Species], record: Record, is_fluid: bool
) -> list[str]:
    if is_driven(case):  # its work is not in the total
        return []
    name, total = "total_energy", record("total_energy")
    energy, scale = total, total[0]
    if keeps_balances(case):
        name = "energy_balance"
        energy = record(name)
        # A steady flow errs steadily, so what has passed through the walls counts too.
        exchanged = np.abs(np.diff(energy - total)).sum()
        scale = max(total.max(), exchanged, sum(_brought_in(case, own) for own in species))
    if not (drift := np.abs(energy - energy[0]).max()) > TOLERATED_DRIFT * scale > 0:
        return []
    cause = f"{name} should be constant, and has drifted by {drift / scale:.1%}"
    if is_fluid:  # It cuts each step into substeps, which shrink with the cells.
        return [f"domain.cells: {cause}; take more cells"]
    return [f"time.step: {cause}; take a shorter step, or more cells"]


def _brought_in(case: PlasmaCase, species: Species) -> float:
    """Roughly the energy of all that enters, with what it gains if it crosses the gap."""
    power, voltage = 0.0, gap_voltage(case)
    for inflow in species.inflows:
        gain = np.maximum(inflow.inward * species.charge * voltage, 0).mean()
        for density, drift, variance in inflow.history.T.tolist():
            flux = density * mean_inward_speed(inflow.inward * drift, variance)
            power += flux * (species.mass * (drift**2 / 2 + variance) + gain) / inflow.times.size
    return power * case.time.end
