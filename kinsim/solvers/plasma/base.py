"""What the three plasma solvers have in common, apart from their methods."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from kinsim.errors import CaseError
from kinsim.kinetic.box_waves import FASTEST
from kinsim.kinetic.initial import InitialState
from kinsim.kinetic.linear_rates import rate_warnings
from kinsim.kinetic.seam import Seam, force_of_field
from kinsim.kinetic.seeds import Seeds
from kinsim.protocol import Axis, Layout, Noise, Quantity, Record, Solver, Values
from kinsim.solvers.plasma import doubts
from kinsim.solvers.plasma.schema import PlasmaCase
from kinsim.solvers.plasma.shock_tube import EXACT_FIELDS, shock_tube
from kinsim.solvers.plasma.theory import LinearTheory
from kinsim.uncertainty.ensemble import Ensemble

_EXACT_ERROR = {"riemann_error": "relative L1 error of the density against the exact solution"}
SERIES = {
    "field_norm": Quantity("L2 norm of the electric field"),
    "electric_energy": Quantity("electric energy", power=2),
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
    **FASTEST,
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


class PlasmaSolver(Solver[PlasmaCase]):
    schema = PlasmaCase
    figure = "kinsim.solvers.plasma.figure:draw"
    is_fluid = False

    def __init__(self, case: PlasmaCase) -> None:
        super().__init__(case)
        self.initial = InitialState(case.initial, case.domain.x, case.grid)
        self.background = _background(case, self.initial.mass / case.domain.length)
        self.linear = LinearTheory(case, self.initial)
        self.tube = shock_tube(
            case, self.initial, math.inf if self.is_fluid else case.collisions.frequency
        )
        self.force = force_of_field(case.external.field)
        self.seam = Seam(
            self.initial,
            case.domain,
            self.force,
            "external.field",
            case.time.end,
            case.domain.walls,
        )

    @classmethod
    def ensemble_class(cls) -> type[Any] | None:
        return PlasmaEnsemble

    def warnings(self) -> list[str]:
        return self.seam.warnings() + (self.tube.warnings(self.case.time.end) if self.tube else [])

    def review(self, record: Record) -> list[str]:
        powers = {name: SERIES[name].power for name in ("field_norm", "electric_energy")}
        rates = rate_warnings(self, record, self.initial, self.linear.harmonic, powers)
        return [*doubts.energy_warnings(self.case, record), *rates]

    def noise(self) -> Mapping[Noise, Values]:
        now = self.values_to_probe(("density", "electric_field"))
        return doubts.wave_noise(self.case, self.seeds, now)

    def initial_noise(self) -> float:
        """The amplitude of each wave of the density at the start, relative to its mean."""
        return 0.0

    @cached_property
    def seeds(self) -> Seeds:
        return doubts.seeds_of(self.case, self.initial, self.background, self.initial_noise())

    def scales(self, sizes: Mapping[str, Any]) -> Mapping[str, Any]:
        if "mass" not in sizes:
            return {}
        return {name: sizes[name] for name in SERIES} | doubts.cancelling_terms(self.case, sizes)

    def summary(self) -> Mapping[str, float]:
        if self.tube is None or self.tube.holds_until < self.case.time.end:
            return {}
        exact = self.tube.fields(self.case.time.end)["exact_density"]
        if not exact.any():
            return {}
        error = np.abs(np.asarray(self.fields()["density"]) - exact).sum() / exact.sum()
        return {"riemann_error": float(error)}

    def theory(self) -> dict[str, float]:
        return self.linear.kinetic

    def layout_with(self, fields: Mapping[str, Quantity], **axes: Axis) -> Layout:
        """The family's layout. A solver's `fields()` adds `exact_fields` to those named here."""
        return Layout(
            axes={"x": Axis("position", self.case.domain.centres), **axes},
            series=SERIES,
            fields={**fields, **(EXACT_FIELDS if self.tube else {})},
            summary=THEORY | (_EXACT_ERROR if self.tube else {}),
        )

    def exact_fields(self, step: int) -> Values:
        """The exact solution after `step` steps, where the case has one."""
        return self.tube.fields(self.case.time.at(step)) if self.tube else {}


Member = TypeVar("Member", bound=PlasmaSolver)


class PlasmaEnsemble(Ensemble[Member]):
    """Has the exact solution only if every node does, and only as long as at every node."""

    def member_layout(self) -> Layout:
        layout = super().member_layout()
        if all(member.tube for member in self.members):
            return layout
        fields = {name: value for name, value in layout.fields.items() if name not in EXACT_FIELDS}
        return replace(layout, fields=fields)

    def warnings(self) -> list[str]:
        tubes = [member.tube for member in self.members if member.tube]
        end = self.case.time.end
        nodal = tuple(text for tube in tubes for text in tube.warnings(end))
        found = [text for text in super().warnings() if not text.startswith(nodal)]
        if len(tubes) == len(self.members):
            found += min(tubes, key=lambda tube: tube.holds_until).warnings(end)
        return found


def _background(case: PlasmaCase, mean: float) -> float:
    given = case.field.background
    if given is None:
        return mean
    if case.field.enabled and not case.domain.walls and not math.isclose(given, mean, rel_tol=1e-8):
        raise CaseError(
            f"field.background: is {given:g}, but a periodic plasma must be neutral, and its mean "
            f'density is {mean:.9g}; remove the key, or set domain.boundary = "reflecting"'
        )
    return given
