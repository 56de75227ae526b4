"""The case that the plasma solvers share."""

from typing import Annotated, Literal

from pydantic import Field

from kinsim.case.phase_space import InitialEntry, Line, VelocityGrid
from kinsim.case.tables import TimedCase
from kinsim.case.values import CHOICE, Count, Flag, FormulaXT, Table, key


class Domain(Line):
    boundary: Annotated[Literal["periodic"], CHOICE] = key("What the ends do.", "periodic")


class SelfField(Table):
    enabled: Flag = key("Whether the plasma feels its own field.", True)


class External(Table):
    field: FormulaXT | None = key("An applied electric field, in x and t.", None)


class Particles(Table):
    count: Count = key("The number of particles.", 2**20)
    shape: Annotated[Literal["nearest", "linear", "cubic"], CHOICE] = key(
        "The B-spline that ties a particle to the cells.", "cubic"
    )
    loading: Annotated[Literal["quiet", "random"], CHOICE] = key(
        "Evenly spread samples, or independent ones drawn from `seed`.", "quiet"
    )


class PlasmaCase(TimedCase):
    domain: Domain = key("The interval and its cells.")
    initial: Annotated[list[InitialEntry], Field(min_length=1)] = key(
        "The initial distribution. Entries add up."
    )
    field: SelfField = key("The self-consistent field.", {})
    external: External = key("What is applied from outside.", {})
    particles: Particles = key("The settings of `plasma-particles`.", {})
    grid: VelocityGrid | None = key("The velocity cells of `distribution`.", None)
