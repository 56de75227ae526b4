"""What a plasma run holds beside its signal: rounding, unseeded waves, and drift of its energy."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.seeds import Seeds, find_seeds, rounding_of
from kinsim.numerics.arrays import Array
from kinsim.protocol import Noise, Record, Values
from kinsim.solvers.plasma.resolution import TOLERATED_DRIFT
from kinsim.solvers.plasma.schema import PlasmaCase


def seeds_of(case: PlasmaCase, initial: InitialState, background: float, noise: float) -> Seeds:
    """A wave of the density up to `noise`, relative to its mean, is no seed."""
    applied = case.external.field
    t = np.linspace(0, case.time.end, min(case.time.steps, 512) + 1)[:, None]

    def force(x: Array) -> Array:
        return np.zeros((1, len(x))) + (applied(x=x, t=t) if applied else 0)

    seeds = find_seeds(initial, case.domain, force, noise)
    if not case.domain.walls:
        return seeds
    # Walls excite every wave, unless the plasma is uniform, neutral and at rest.
    x = case.domain.samples(4)
    density, velocity, temperature = initial.moments(x)
    calm = np.allclose(density, background, rtol=1e-12, atol=0) and not force(x).any()
    calm = calm and bool((np.square(velocity) <= 1e-24 * temperature).all())
    return Seeds(int(bool(seeds.repeats) or not calm))


def wave_noise(case: PlasmaCase, seeds: Seeds, now: Values) -> dict[Noise, Values]:
    density, field = np.asarray(now["density"]), np.asarray(now["electric_field"])
    ripple, reach = rounding_of(density), case.domain.length / (2 * np.pi) * case.field.enabled
    return {
        Noise.ROUNDING: wave_sizes(case, ripple, reach * ripple[: len(field)]),
        Noise.UNSEEDED: wave_sizes(case, seeds.unseeded(density), seeds.unseeded(field)),
    }


def wave_sizes(case: PlasmaCase, density: Array, field: Array) -> Values:
    """What these ripples alone would give."""
    squares = float(np.square(field).sum()) * case.domain.dx
    sizes = {"field_norm": math.sqrt(squares), "electric_energy": squares / 2}
    return {**sizes, "density": density, "electric_field": field}


def cancelling_terms(case: PlasmaCase, sizes: Mapping[str, Any]) -> dict[str, Any]:
    """For `Solver.scales`, from the sizes of the series."""
    domain, mass = case.domain, sizes["mass"] + 1e-300
    speed = (2 * sizes["kinetic_energy"] / mass) ** 0.5
    # That of the longest wave, if each cell's charge were off by all of it, at random.
    field = mass / (2 * np.pi * domain.cells**0.5)
    return {
        "field_norm": field * domain.length**0.5,
        "electric_energy": field * domain.length**0.5 * sizes["field_norm"],
        "momentum": mass * speed,
        "density": mass / domain.length,
        "velocity": speed,
        "temperature": speed**2,
        "electric_field": field,
        "distribution": mass / domain.length / (speed + 1e-50),
    }


def energy_warnings(case: PlasmaCase, record: Record) -> list[str]:
    if case.external.field is not None:  # its work is not in the total
        return []
    energy = record("total_energy")
    if (drift := np.abs(energy - energy[0]).max()) <= TOLERATED_DRIFT * energy[0]:
        return []
    return [
        "time.step: total_energy should be constant, and has drifted by "
        f"{drift / energy[0]:.1%}; take a shorter step, or more cells"
    ]
