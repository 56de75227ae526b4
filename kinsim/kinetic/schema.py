"""The tables that describe a gas in x and v, which the plasma and membrane families share."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from kinsim.case.values import (
    CHOICE,
    CasePath,
    Count,
    FixedPositive,
    Flag,
    FormulaX,
    FormulaXV,
    Interval,
    NonNegative,
    Table,
    key,
)
from kinsim.numerics.grid_axis import GridAxis

_MAXWELLIAN_KEYS = {"density", "drift", "temperature"}


def _one_or_three(dimensions: int) -> int:
    if dimensions not in (1, 3):
        raise ValueError(f"is {dimensions}; write 1 or 3")
    return dimensions


OneOrThree = Annotated[Count, AfterValidator(_one_or_three)]


class Line(Table):
    x: Interval = key("The ends of the domain.")
    cells: Count = key("The number of equal cells.")

    @property
    def length(self) -> float:
        return self.x[1] - self.x[0]

    @property
    def dx(self) -> float:
        return self.length / self.cells

    @property
    def centres(self) -> NDArray[np.float64]:
        return self.x[0] + self.dx * (np.arange(self.cells, dtype=float) + 0.5)

    def axis(self, periodic: bool, averaged: int = 0, order: int = 7) -> GridAxis:
        """For probes of values that belong to the centres."""
        period = self.cells if periodic else None
        return GridAxis("x", self.centres, self.x, period, averaged, order)

    def samples(self, count: int = 1024) -> NDArray[np.float64]:
        """Equally spaced points at which to judge a profile, whatever the cells."""
        return self.x[0] + self.length * (np.arange(count) + 0.5) / count


class InitialEntry(Table):
    density: FormulaX = key("A Maxwellian's density, in x.", 1)
    drift: FormulaX = key("Its mean velocity, in x.", 0)
    temperature: FormulaX = key("Its temperature, the mass times the variance of v, in x.", 1)
    distribution: FormulaXV | None = key("Any function of x and v, in a Maxwellian's place.", None)
    file: CasePath | None = key("A table of x and any of density, drift and temperature.", None)
    noise: Annotated[NonNegative, Field(lt=1)] = key(
        "The relative size of a random ripple on the density, drawn from `seed`.", 0
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.distribution is not None and (
            both := {*_MAXWELLIAN_KEYS, "file"} & self.model_fields_set
        ):
            raise ValueError(
                f"distribution excludes {' and '.join(sorted(both))}; "
                "remove one, or put them in separate [[initial]] entries"
            )
        return self

    def inapplicable_keys(self) -> set[str]:
        is_formula = self.distribution is None and self.file is None
        return set() if is_formula else _MAXWELLIAN_KEYS - self.model_fields_set


AdvectionScheme = Annotated[Literal["lagrange5", "pfc"], CHOICE]


class VelocityGrid(Table):
    v_max: FixedPositive = key("The velocities run from `-v_max` to `v_max`.")
    v_cells: Count = key("The number of velocity cells.")
    scheme: AdvectionScheme = key("The grid solver's interpolation.", "lagrange5")
    upper_limiter: Flag = key(
        "Make `pfc` keep the initial maximum too. That biases the rates of small waves.", False
    )
