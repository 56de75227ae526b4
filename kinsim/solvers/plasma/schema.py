"""The case that the plasma solvers share."""

import difflib
import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic.functional_validators import ModelWrapValidatorHandler

from kinsim.case.expression import Expression, Formula
from kinsim.case.tables import TimedCase
from kinsim.case.units import Units
from kinsim.case.values import (
    CHOICE,
    Count,
    FixedPositive,
    Flag,
    FormulaT,
    FormulaXT,
    NonNegative,
    Positive,
    Signed,
    Table,
    as_formula,
    key,
    scope_of,
)
from kinsim.errors import CaseError, suggestion
from kinsim.kinetic.components import ComponentsT, ComponentsX, across
from kinsim.kinetic.schema import InitialEntry, Line, OneOrThree, VelocityGrid

SIDES = ("left", "right")
FLOATING = "floating"
MOST_SPECIES = 64
MOST_INFLOWS = 1000
# With "_density" they would name another field.
_TAKEN_NAMES = ("charge", "exact")


class Domain(Line):
    boundary: Annotated[Literal["periodic", "reflecting", "open"], CHOICE] = key(
        "What the ends do. At an open wall, what reaches it leaves.", "periodic"
    )
    velocity_dimensions: OneOrThree = key(
        "1, or 3 for two more velocities across x, which collisions share the energy with.", 1
    )

    @property
    def walls(self) -> bool:
        return self.boundary != "periodic"

    @property
    def adiabatic_index(self) -> float:
        return 1 + 2 / self.velocity_dimensions


class SpeciesSettings(Table):
    charge: Signed = key("The charge of one particle.", 1)
    mass: Positive = key("The mass of one particle.", 1)
    boltzmann: Flag = key("No kinetics: the density follows the potential.", False)
    count: Count | None = key("Its particles. Default: an equal share of `particles.count`.", None)
    v_max: FixedPositive | None = key("Its velocity range. Default: `grid.v_max`/√mass.", None)
    v_cells: Count | None = key("Its velocity cells. Default: `grid.v_cells`.", None)
    _central_mass: float | None = None

    @property
    def has_uncertain_mass(self) -> bool:
        return self._central_mass is not None

    @property
    def central_mass(self) -> float:
        """With every law at its mean. All runs of an uncertain case take their range from it."""
        return self._central_mass or self.mass

    @model_validator(mode="wrap")
    @classmethod
    def _with_central_mass(
        cls, table: Any, validated: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        own, scope = validated(table), scope_of(info)
        mass = Expression.of(table.get("mass", 1) if isinstance(table, dict) else 1)
        if mass.names & scope.uncertain:
            own._central_mass = mass.number(scope.at_means().bind(mass))
        return own


class PlasmaEntry(InitialEntry):
    drift: ComponentsX = key("Its mean velocity, in x: along x, or a list for x, y and z.", 0)
    temperature: ComponentsX = key("The mass times the variance of v, in x. It may be a list.", 1)
    species: str | None = key("The species that it belongs to. Required with `[species]`.", None)


def _potential(value: Any, info: ValidationInfo) -> Formula | str:
    if isinstance(value, str) and value.strip().casefold() == FLOATING:
        return FLOATING
    try:
        return as_formula(value, info, "t")
    except (CaseError, ValueError):
        if difflib.get_close_matches(str(value), [FLOATING]):
            raise ValueError(f"unknown name '{value}'; did you mean '{FLOATING}'?") from None
        raise


class Wall(Table):
    potential: Annotated[
        Formula | str,
        PlainValidator(_potential),
        WithJsonSchema({"type": ["number", "string"]}),
        PlainSerializer(lambda value: value if value == FLOATING else value.expression.text),
    ] = key('An expression in t, or "floating" for a wall that keeps the charge it gets.', 0)
    reflect: Flag = key("Whether this wall of an open domain sends back what reaches it.", False)

    @property
    def floats(self) -> bool:
        return isinstance(self.potential, str)

    @property
    def is_grounded(self) -> bool:
        own = self.potential
        return isinstance(own, Formula) and not own.uses("t") and bool(own(t=0.0) == 0)


class Walls(Table):
    left: Wall = key("The wall at the lower end of `domain.x`.", {})
    right: Wall = key("The wall at the upper end.", {})

    @property
    def both(self) -> tuple[Wall, Wall]:
        return self.left, self.right


class InflowEntry(Table):
    wall: Annotated[Literal["left", "right"], CHOICE] = key("The wall that it enters by.")
    species: str | None = key("The species that enters. Required with `[species]`.", None)
    density: FormulaT = key("The density of a Maxwellian outside the wall, in t.", 1)
    drift: ComponentsT = key("Its mean velocity, in t: at the right wall, inward is < 0.", 0)
    temperature: ComponentsT = key("Its temperature, in t. Both may be lists for x, y and z.", 1)


class SelfField(Table):
    enabled: Flag = key("Whether the plasma feels its own field.", True)
    background: Signed | None = key(
        "The fixed charge density that is taken off the plasma's. Default: the plasma's mean at "
        "t = 0, which a periodic box needs, or 0 between open walls.",
        None,
    )


class ExternalField(Table):
    field: FormulaXT | None = key("An applied electric field, in x and t.", None)
    magnetic: tuple[Signed, Signed, Signed] | None = key(
        "A uniform magnetic field, [Bx, By, Bz].", None
    )


class Collisions(Table):
    operator: Annotated[Literal["bgk", "fokker-planck", "landau"], CHOICE] = key(
        "Relaxation to a Maxwellian, diffusion in velocity, or Coulomb collisions.", "bgk"
    )
    frequency: NonNegative = key("The rate ν of relaxation or friction, or Γ for `landau`.", 0)


class Fluid(Table):
    scheme: Annotated[Literal["weno5", "lax-friedrichs"], CHOICE] = key(
        "The reconstruction at the cell faces.", "weno5"
    )
    gamma: Annotated[Positive, Field(gt=1)] | None = key(
        "The adiabatic index. Default: 1 + 2/`domain.velocity_dimensions`.", None
    )
    cfl: Annotated[FixedPositive, Field(le=1)] = key("The Courant number of the substeps.", 0.5)


class ParticleSettings(Table):
    count: Count = key("The number of particles.", 2**20)
    shape: Annotated[Literal["nearest", "linear", "cubic"], CHOICE] = key(
        "The B-spline that ties a particle to the cells.", "cubic"
    )
    loading: Annotated[Literal["quiet", "random"], CHOICE] = key(
        "Evenly spread samples, or independent ones drawn from `seed`.", "quiet"
    )
    save_coefficients: Flag = key(
        "Store each particle's chaos coefficients at the end of an uncertain run.", False
    )


class PlasmaCase(TimedCase):
    domain: Domain = key("The interval and its cells.")
    species: Annotated[dict[str, SpeciesSettings], Field(max_length=MOST_SPECIES)] = key(
        "The kinds of particle, by name. Default: one, of charge and mass 1.", {}
    )
    initial: list[PlasmaEntry] = key("The initial distribution. Entries add up.", [])
    wall: Walls = key("The potentials of the walls, and whether they reflect.", {})
    inflow: Annotated[list[InflowEntry], Field(max_length=MOST_INFLOWS)] = key(
        "What enters by open walls. Entries add up.", []
    )
    field: SelfField = key("The self-consistent field.", {})
    external: ExternalField = key("What is applied from outside.", {})
    collisions: Collisions = key("The collisions.", {})
    fluid: Fluid = key("The settings of `plasma-fluid`.", {})
    particles: ParticleSettings = key("The settings of `plasma-particles`.", {})
    grid: VelocityGrid | None = key("The velocity cells of `plasma-grid` and `distribution`.", None)
    units: Units | None = key("The SI scales of an export. They change no number in a run.", None)

    @property
    def absorbing(self) -> tuple[bool, bool]:
        """Whether what reaches the left wall, and the right one, leaves."""
        left, right = (self.domain.boundary == "open" and not w.reflect for w in self.wall.both)
        return left, right

    @property
    def is_magnetised(self) -> bool:
        return any(self.external.magnetic or ())

    @property
    def bends_x(self) -> bool:
        """Whether a magnetic field turns the motion along x, as any but one along x does."""
        return any((self.external.magnetic or ())[1:])

    @property
    def has_coulomb_collisions(self) -> bool:
        return self.collisions.operator == "landau" and self.collisions.frequency > 0

    @property
    def has_directions(self) -> bool:
        """Whether particles need v_y and v_z, and not only their speed across x."""
        matters = self.external.magnetic is not None or self.collisions.operator != "bgk"
        return self.domain.velocity_dimensions == 3 and (matters or bool(self._lists()))

    def _lists(self) -> list[str]:
        """The keys of the drifts and temperatures that are given for each axis."""
        return [
            f"{table}.{index}.{name}"
            for table in ("initial", "inflow")
            for index, entry in enumerate(getattr(self, table))
            for name in ("drift", "temperature")
            if across(getattr(entry, name))
        ]

    @property
    def adiabatic_index(self) -> float:
        """That of `plasma-fluid`. A kinetic gas keeps the domain's, whatever `fluid.gamma` is."""
        return self.fluid.gamma or self.domain.adiabatic_index

    def inapplicable_keys(self) -> set[str]:
        unused = {"wall": not self.domain.walls, "inflow": not self.inflow}
        return {name for name in unused if unused[name]}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problems := [*self._species_problems(), *self._wall_problems()]:
            raise CaseError(*problems)
        return self

    def _species_problems(self) -> Iterator[str]:
        entries: dict[str, PlasmaEntry | InflowEntry] = {}
        entries |= {f"initial.{i}": entry for i, entry in enumerate(self.initial)}
        entries |= {f"inflow.{i}": entry for i, entry in enumerate(self.inflow)}
        if not entries:
            yield "initial: is missing; add an [[initial]] table, or an [[inflow]] at an open wall"
        for place in self._lists() if self.domain.velocity_dimensions == 1 else ():
            yield (
                f"{place}: is a list for x, y and z, but there is one velocity; give one value, "
                "or set domain.velocity_dimensions = 3"
            )
        if not self.species and (background := self.field.background or 0) < 0:
            yield f"field.background: is {background:g}; make it at least 0, or name [species]"
        for place, entry in entries.items():
            name = entry.species
            if name is None and self.species:
                yield f"{place}.species: is missing; {suggestion('', self.species)}"
            elif name is not None and name not in self.species:
                fix = suggestion(name, self.species) if self.species else f"add [species.{name}]"
                yield f"{place}.species: there is no species '{name}'; {fix}"
        for name in self.species:
            if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) or name in _TAKEN_NAMES:
                yield (
                    f"species.{name}: cannot begin the names of datasets; take letters, digits "
                    f"and _, with a letter first, and neither {' nor '.join(_TAKEN_NAMES)}"
                )
            elif entries and all(entry.species != name for entry in entries.values()):
                yield (
                    f'species.{name}: is empty; write species = "{name}" in an [[initial]] or '
                    "[[inflow]] entry, or remove it"
                )

    def _wall_problems(self) -> Iterator[str]:
        opening = 'set domain.boundary = "open"'
        for side, wall in zip(SIDES, self.wall.both, strict=True):
            if not self.domain.walls and (wall.reflect or not wall.is_grounded):
                yield f"wall.{side}: a periodic domain has no walls; {opening}, or remove it"
            elif not self.field.enabled and not wall.is_grounded:
                yield (
                    f"wall.{side}.potential: acts through the field, and field.enabled is false; "
                    "turn the field on, or apply one with external.field"
                )
        if all(wall.floats for wall in self.wall.both):
            yield "wall: both walls float, so nothing fixes the potential; give one a potential"
        for index, entry in enumerate(self.inflow):
            if not self.absorbing[SIDES.index(entry.wall)]:
                is_open = self.domain.boundary == "open"
                fix = f"set wall.{entry.wall}.reflect = false" if is_open else opening
                yield f"inflow.{index}.wall: nothing can enter by a closed {entry.wall} end; {fix}"
