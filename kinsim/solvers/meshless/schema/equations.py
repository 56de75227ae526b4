"""The tables of the two equations."""

from typing import Annotated, Literal

from kinsim.case.values import CHOICE, Table, key
from kinsim.solvers.meshless.schema.values import (
    PoissonRatio,
    PositiveCoefficient,
    SpaceDatum,
    SpaceFormula,
    SpaceVector,
)


class Poisson(Table):
    laplacian: SpaceDatum | None = key(
        "The value of div(k grad u). Default: derived from `exact`, or 0.", None
    )
    conductivity: PositiveCoefficient = key("The k, above 0. It may depend on the coordinates.", 1)
    exact: SpaceFormula | None = key("The solution, to measure the error against.", None)


class Elasticity(Table):
    young: PositiveCoefficient = key("Young's modulus, above 0. It may depend on the coordinates.")
    poisson_ratio: PoissonRatio = key(
        "Poisson's ratio, above −1 and below 0.5 (or 0.5 in plane stress). "
        "It may depend on the coordinates."
    )
    plane: Annotated[Literal["stress", "strain"], CHOICE] | None = key(
        "Required in 2D: `stress` for a thin plate, `strain` for a long body.", None
    )
    body_force: SpaceVector | None = key(
        "The force per volume. Default: derived from `exact`, or 0.", None
    )
    exact: list[SpaceFormula] | None = key("The displacement, to measure the error against.", None)
