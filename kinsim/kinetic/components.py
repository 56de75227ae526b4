"""A drift or a temperature that may be written as a list, for the axes x, y and z."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from kinsim.case.expression import Formula
from kinsim.case.values import as_formula

_ONE = {"type": ["number", "string"]}


@dataclass
class Components(Formula):
    """As a formula it is the one along x. `across` has those along y and z."""

    across: tuple[Formula, ...] = ()

    def name_as(self, key: str) -> None:
        for own in (self, *self.across):
            own.key = key


def across(formula: Formula) -> tuple[Formula, ...]:
    """The components along y and z, if it was written as a list."""
    return formula.across if isinstance(formula, Components) else ()


def _of(coordinate: str) -> PlainValidator:
    def validated(value: Any, info: ValidationInfo) -> Formula:
        if not isinstance(value, list):
            return as_formula(value, info, coordinate)
        if len(value) != 3:
            raise ValueError(f"has {len(value)} entries; give one value, or three for x, y and z")
        along, *others = (as_formula(own, info, coordinate) for own in value)
        return Components(along.expression, along.parameters, across=tuple(others))

    return PlainValidator(validated)


def _written(formula: Formula) -> str | list[str]:
    texts = [own.expression.text for own in (formula, *across(formula))]
    return texts if across(formula) else texts[0]


_AS_WRITTEN = (
    WithJsonSchema({"type": ["number", "string", "array"], "items": _ONE}),
    PlainSerializer(_written),
)
ComponentsX = Annotated[Formula, _of("x"), *_AS_WRITTEN]
ComponentsT = Annotated[Formula, _of("t"), *_AS_WRITTEN]
