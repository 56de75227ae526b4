"""The table of particles: lists, expressions in their index, or a sample of the gas."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from kinsim.case.expression import Formula
from kinsim.case.values import (
    CHOICE,
    Count,
    Flag,
    Table,
    as_formula,
    key,
)
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array

DEFAULT_SAMPLE = 2**16


def _per_particle(value: Any, info: ValidationInfo) -> Formula | list[Formula]:
    if not isinstance(value, list | tuple):
        return as_formula(value, info, "i")
    if not value:
        raise ValueError("is empty; give one entry for each particle")
    return [as_formula(entry, info, "i") for entry in value]


def _as_text(value: Formula | list[Formula]) -> Any:
    return (
        [_as_text(entry) for entry in value] if isinstance(value, list) else str(value.expression)
    )


PerParticle = Annotated[
    Formula | list[Formula],
    PlainValidator(_per_particle),
    PlainSerializer(_as_text),
    WithJsonSchema({"type": ["number", "string", "array"]}),
]


class ParticleList(Table):
    position: PerParticle | None = key(
        "A list, or with `count` an expression in the index i, from 0. Without it, the particles "
        "are drawn from `[[initial]]`.",
        None,
    )
    velocity: PerParticle = key("A list, or an expression in the index i.", 0)
    count: Count | None = key(
        f"The number of particles. Default: the length of the lists, or {DEFAULT_SAMPLE} if drawn.",
        None,
    )
    mean_field: Flag = key("Give each of the N particles the weight 1/N.", False)
    loading: Annotated[Literal["quiet", "random"], CHOICE] = key(
        "How particles are drawn: evenly spread, or independently from `seed`.", "quiet"
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.position is not None and self.loading != "quiet":
            raise CaseError(
                "particles.loading: applies to particles drawn from [[initial]]; remove it, or "
                "remove particles.position"
            )
        if self.position is None and ("velocity" in self.model_fields_set or self.mean_field):
            given = "mean_field" if self.mean_field else "velocity"
            raise CaseError(
                f"particles.position: is missing, and particles.{given} needs it; add it, or "
                f"remove {given} to draw the particles from [[initial]]"
            )
        return self

    def inapplicable_keys(self) -> set[str]:
        return {"velocity", "mean_field"} if self.position is None else {"loading"}

    @model_validator(mode="after")
    def _countable(self) -> Self:
        for name, given in (("position", self.position), ("velocity", self.velocity)):
            if isinstance(given, list) and len(given) != self.number:
                raise CaseError(
                    f"particles.{name}: has {len(given)} entries for {self.number} particles; "
                    "give one for each, or one expression in i"
                )
        formulas = [given for given in (self.position, self.velocity) if isinstance(given, Formula)]
        if self.count is None and len(formulas) == 2 and any(f.uses("i") for f in formulas):
            raise CaseError("particles.count: is missing, and an expression in i needs it; add it")
        return self

    @property
    def number(self) -> int:
        lists = (given for given in (self.position, self.velocity) if isinstance(given, list))
        return self.count or next(map(len, lists), DEFAULT_SAMPLE if self.position is None else 1)

    @property
    def weight(self) -> float:
        return 1 / self.number if self.mean_field else 1.0

    def at_start(self) -> tuple[Array, Array]:
        """The positions and the velocities, of particles that are not drawn."""
        assert self.position is not None
        return _by_index(self.position, self.number), _by_index(self.velocity, self.number)


def _by_index(given: Formula | list[Formula], count: int) -> Array:
    if isinstance(given, list):
        return np.array([formula.finite(i=index) for index, formula in enumerate(given)])
    return given.finite(i=np.arange(count))
