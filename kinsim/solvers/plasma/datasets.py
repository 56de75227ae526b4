"""The series and fields of a plasma case. With `[species]`, each has its own under its name."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from kinsim.kinetic.box_waves import FASTEST
from kinsim.protocol import Quantity
from kinsim.solvers.plasma.schema import SIDES, PlasmaCase
from kinsim.solvers.plasma.species import Settings

SERIES = {
    "field_norm": Quantity("L2 norm of the electric field"),
    "electric_energy": Quantity("electric energy", power=2),
    "kinetic_energy": Quantity("kinetic energy"),
    "total_energy": Quantity("kinetic plus electric energy"),
    "mass": Quantity("mass"),
    "momentum": Quantity("momentum"),
}
GAS_SERIES = {name: SERIES[name] for name in ("mass", "momentum", "kinetic_energy")}
FLUXES = {f"{side}_flux": Quantity(f"net flux out through the {side} wall") for side in SIDES}
_BALANCES = {
    "mass_balance": Quantity("mass plus what has left through the walls"),
    "energy_balance": Quantity("total energy plus what has left, less the walls' work"),
}
_BOLTZMANN_SERIES = {
    "boltzmann_energy": Quantity("free energy of the Boltzmann species", power=2),
    "total_energy": Quantity("kinetic, electric and Boltzmann energy"),
}

FLUID_FIELDS = {
    "density": Quantity("density", ("x",)),
    "velocity": Quantity("mean velocity", ("x",)),
    "temperature": Quantity("temperature", ("x",)),
}
KINETIC_FIELDS = FLUID_FIELDS | {"distribution": Quantity("distribution function", ("x", "v"))}
AXIS_VELOCITIES = ("velocity", "velocity_y", "velocity_z")
AXIS_TEMPERATURES = ("temperature_x", "temperature_y", "temperature_z")
# With three velocity dimensions.
AXIS_FIELDS = {
    **{name: Quantity(f"mean velocity along {name[-1]}", ("x",)) for name in AXIS_VELOCITIES[1:]},
    **{name: Quantity(f"temperature along {name[-1]}", ("x",)) for name in AXIS_TEMPERATURES},
}
SHARED_FIELDS = {
    "electric_field": Quantity("self-consistent electric field", ("x",)),
    "potential": Quantity("electric potential", ("x",)),
    "charge_density": Quantity("net charge density", ("x",)),
}

THEORY = {
    "theory_rate": "growth rate by linear theory",
    "theory_frequency": "frequency by linear theory",
    **FASTEST,
}


def series_of(
    case: PlasmaCase, moving: Sequence[Settings], followers: Sequence[Settings]
) -> dict[str, Quantity]:
    is_open = case.domain.boundary == "open"
    series = SERIES | (_BOLTZMANN_SERIES if followers else {})
    for species in moving:
        series |= _owned(species, GAS_SERIES | (FLUXES if is_open else {}))
    for side, wall, absorbs in zip(SIDES, case.wall.both, case.absorbing, strict=True):
        if wall.floats:
            series[f"{side}_potential"] = Quantity(f"potential of the {side} wall")
            for species in followers if absorbs else ():
                series |= _owned(species, {f"{side}_flux": FLUXES[f"{side}_flux"]})
    return series | (_BALANCES if keeps_balances(case) else {})


def keeps_balances(case: PlasmaCase) -> bool:
    return case.domain.boundary == "open" or not all(wall.is_grounded for wall in case.wall.both)


def fields_of(
    gas: Mapping[str, Quantity], moving: Sequence[Settings], followers: Sequence[Settings]
) -> dict[str, Quantity]:
    fields: dict[str, Quantity] = {}
    for species in moving:
        fields |= _owned(species, gas)
    for species in followers:
        fields |= _owned(species, {"density": gas["density"]})
    return fields | SHARED_FIELDS


def _owned(species: Settings, quantities: Mapping[str, Quantity]) -> dict[str, Quantity]:
    owner = f" of the {species.name}" if species.name else ""
    return {
        species.named(name): replace(
            own,
            long_name=own.long_name + owner,
            axes=tuple(species.named(axis) if axis == "v" else axis for axis in own.axes),
        )
        for name, own in quantities.items()
    }
