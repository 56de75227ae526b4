"""The case that the plasma solvers share."""

from typing import Annotated, Literal

from pydantic import Field

from kinsim.case.tables import TimedCase
from kinsim.case.values import (
    CHOICE,
    Count,
    FixedPositive,
    Flag,
    FormulaXT,
    NonNegative,
    Table,
    key,
)
from kinsim.kinetic.schema import InitialEntry, Line, OneOrThree, VelocityGrid


class Domain(Line):
    boundary: Annotated[Literal["periodic", "reflecting"], CHOICE] = key(
        "What the ends do.", "periodic"
    )
    velocity_dimensions: OneOrThree = key(
        "1, or 3 for two more velocities across x, which collisions share the energy with.", 1
    )

    @property
    def walls(self) -> bool:
        return self.boundary == "reflecting"

    @property
    def adiabatic_index(self) -> float:
        return 1 + 2 / self.velocity_dimensions


class SelfField(Table):
    enabled: Flag = key("Whether the plasma feels its own field.", True)
    background: NonNegative | None = key(
        "The density of the fixed ions. Default, and the only choice without walls: the mean.", None
    )


class ExternalField(Table):
    field: FormulaXT | None = key("An applied electric field, in x and t.", None)


class Collisions(Table):
    frequency: NonNegative = key("The BGK rate of relaxation to the local Maxwellian.", 0)


class Fluid(Table):
    scheme: Annotated[Literal["weno5", "lax-friedrichs"], CHOICE] = key(
        "The reconstruction at the cell faces.", "weno5"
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
    initial: Annotated[list[InitialEntry], Field(min_length=1)] = key(
        "The initial distribution. Entries add up."
    )
    field: SelfField = key("The self-consistent field.", {})
    external: ExternalField = key("What is applied from outside.", {})
    collisions: Collisions = key("BGK collisions.", {})
    fluid: Fluid = key("The settings of `plasma-fluid`.", {})
    particles: ParticleSettings = key("The settings of `plasma-particles`.", {})
    grid: VelocityGrid | None = key("The velocity cells of `plasma-grid` and `distribution`.", None)
