"""The series, fields and summary values that every plasma solver reports."""

from kinsim.protocol import Quantity

SERIES = {
    "field_norm": Quantity("L2 norm of the electric field"),
    "electric_energy": Quantity("electric energy"),
    "kinetic_energy": Quantity("kinetic energy"),
    "total_energy": Quantity("kinetic plus electric energy"),
    "mass": Quantity("mass"),
    "momentum": Quantity("momentum"),
}

FLUID_FIELDS = {
    "density": Quantity("density", ("x",)),
    "velocity": Quantity("mean velocity", ("x",)),
    "temperature": Quantity("temperature", ("x",)),
    "electric_field": Quantity("self-consistent electric field", ("x",)),
}
KINETIC_FIELDS = FLUID_FIELDS | {"distribution": Quantity("distribution function", ("x", "v"))}

THEORY = {
    "theory_rate": "growth rate by linear theory",
    "theory_frequency": "frequency by linear theory",
}


def series_values(
    field_norm: float, kinetic_energy: float, mass: float, momentum: float
) -> dict[str, float]:
    """One row of `SERIES`."""
    electric_energy = field_norm * field_norm / 2
    return {
        "field_norm": field_norm,
        "electric_energy": electric_energy,
        "kinetic_energy": kinetic_energy,
        "total_energy": kinetic_energy + electric_energy,
        "mass": mass,
        "momentum": momentum,
    }
