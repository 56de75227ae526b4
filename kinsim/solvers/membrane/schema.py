"""The case that the membrane solvers share."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)
from pydantic.functional_validators import ModelWrapValidatorHandler

from kinsim.case.expression import Expression
from kinsim.case.tables import TimedCase
from kinsim.case.values import (
    CHOICE,
    Count,
    FixedPositive,
    FormulaX,
    NonNegative,
    Positive,
    Real,
    Table,
    key,
    scope_of,
)
from kinsim.errors import CaseError
from kinsim.kinetic.schema import AdvectionScheme, InitialEntry, Line, OneOrThree, VelocityGrid
from kinsim.solvers.membrane.particle_list import ParticleList

SMALLEST_RADIUS = 0.1


def _felt(radius: float) -> float:
    if radius < SMALLEST_RADIUS:
        raise ValueError(
            f"is {radius:g}, and the form function, whose height is exp(-1/radius^2), "
            f"all but vanishes; make it at least {SMALLEST_RADIUS}"
        )
    return radius


def _is_uncertain(text: str, info: ValidationInfo) -> bool:
    try:
        names = Expression.of(text).names
    except ValueError:
        return False  # reported when its own key is validated
    return bool(names & scope_of(info).uncertain)


FormRadius = Annotated[Real, AfterValidator(_felt)]


class Membrane(Table):
    wave_speed: Positive = key("The speed c of the waves in a membrane.")
    dimension: OneOrThree = key("The dimension n of a membrane: 3 or 1.", 3)
    coupling: NonNegative = key("The factor g of the potential and of the wave's energy.", 1)
    particle_radius: FormRadius = key("The radius of the form function along x.", 1)
    source_radius: FormRadius = key("The radius of the form function within a membrane.", 1)
    radius: FixedPositive = key("Where waves leave. Default: twice `source_radius`.", None)
    elements: Count = key("The number of quadratic elements from 0 to `radius`.", 128)
    initial: Annotated[Literal["stationary", "zero"], CHOICE] = key(
        "The wave at t = 0. Default: `stationary` for listed particles with n = 3, else `zero`.",
        None,
    )

    @model_validator(mode="before")
    @classmethod
    def _dependent_defaults(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, dict):
            return table
        source = table.get("source_radius")
        radius: Any = 2 * source if isinstance(source, int | float) and source > 0 else 2
        if isinstance(source, str):
            radius = f"2*({source})"
            if "radius" not in table and _is_uncertain(source, info):
                raise CaseError(
                    "membrane.radius: is missing, and its default, twice source_radius, is "
                    "uncertain here; give a fixed radius beyond the largest source_radius"
                )
        return {"radius": radius, "initial": "zero"} | table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problems = []
        if self.radius < self.source_radius:
            problems.append(
                f"membrane.radius: {self.radius:g} cuts off the source; "
                f"make it at least source_radius, {self.source_radius:g}"
            )
        if self.dimension == 1 and self.initial == "stationary":
            problems.append(
                'membrane.initial: a membrane of dimension 1 has no stationary wave; write "zero"'
            )
        if problems:
            raise CaseError(*problems)
        return self


class ExternalPotential(Table):
    potential: FormulaX | None = key("The applied potential W, in x. The force is -W'.", None)


class Grid(VelocityGrid):
    scheme: AdvectionScheme = key("The grid solver's interpolation.", "pfc")


class MembraneCase(TimedCase):
    domain: Line = key("The periodic interval and its cells, with one membrane in each.")
    membrane: Membrane = key("The vibrating medium.")
    external: ExternalPotential = key("What is applied from outside.", {})
    particles: ParticleList | None = key("The particles of `membrane-particles`.", None)
    initial: Annotated[list[InitialEntry], Field(min_length=1)] | None = key(
        "The initial distribution of a gas, for either solver. Entries add up.", None
    )
    grid: Grid | None = key(
        "The velocity cells of `membrane-grid`, and of drawn particles' distribution.", None
    )
    _states_wave: bool = PrivateAttr(True)

    @model_validator(mode="before")
    @classmethod
    def _default_wave(cls, document: Any, info: ValidationInfo) -> Any:
        if not isinstance(document, dict) or not isinstance(
            table := document.get("membrane"), dict
        ):
            return document
        if str(document.get("solver")).strip().casefold() != "membrane-particles":
            return document
        listed = document.get("particles")
        if not isinstance(listed, dict) or listed.get("position") is None:
            return document  # A gas starts alike in both solvers.
        try:
            probe = {"wave_speed": 1, "dimension": table.get("dimension", 3)}
            dimension = Membrane.model_validate(probe, context=info.context).dimension
        except ValueError:
            return document  # reported when the table itself is validated
        initial = "stationary" if dimension == 3 else "zero"
        return document | {"membrane": {"initial": initial} | table}

    @model_validator(mode="wrap")
    @classmethod
    def _note_default(cls, document: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        case = validate(document)
        if isinstance(document, dict) and isinstance(table := document["membrane"], dict):
            case._states_wave = "initial" in table
        return case

    @property
    def lists_particles(self) -> bool:
        return self.particles is not None and self.particles.position is not None

    def default_warnings(self) -> list[str]:
        """For a case that both solvers can run, and would start differently."""
        is_shared = self.lists_particles and self.initial and self.grid
        if self._states_wave or not is_shared or self.membrane.dimension != 3:
            return []
        return [
            'membrane.initial: its default depends on the solver, "zero" for membrane-grid and '
            '"stationary" for membrane-particles, so they would solve different problems; '
            "write one of the two"
        ]
