"""Formulas of x, y and z. Which of these are coordinates depends on the case's dimension."""

from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import (
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
)

from kinsim.case.expression import Expression, Formula
from kinsim.case.parameters import Scope
from kinsim.case.values import AS_TEXT
from kinsim.numerics.arrays import Array

AXES = ("x", "y", "z")
EXACT: Literal["exact"] = "exact"


def in_space(value: Any, info: ValidationInfo, *others: str) -> Formula:
    """A parameter may be called y or z, until `axis_problems` knows the dimension."""
    scope = info.context if isinstance(info.context, Scope) else Scope()
    expression = Expression.of(value)
    coordinates = ["x", *(axis for axis in AXES[1:] if axis not in scope.values), *others]
    parameters = scope.bind(expression, coordinates)
    if expression.names <= parameters.keys():
        expression.number(parameters)
    return Formula(expression, parameters)


def _says_exact(value: Any) -> bool:
    return isinstance(value, str) and value.strip().casefold() == EXACT


def _formula(value: Any, info: ValidationInfo) -> Formula:
    return in_space(value, info)


def _datum(value: Any, info: ValidationInfo) -> Formula | str:
    return EXACT if _says_exact(value) else in_space(value, info)


def _as_text(datum: Formula | str) -> str:
    return datum if isinstance(datum, str) else datum.expression.text


SpaceFormula: TypeAlias = Annotated[Formula, PlainValidator(_formula), *AS_TEXT]
Datum: TypeAlias = Annotated[  # a formula, or the word "exact"
    Formula | Literal["exact"], PlainValidator(_datum), AS_TEXT[0], PlainSerializer(_as_text)
]
VectorDatum: TypeAlias = Annotated[  # one for each axis, or "exact" for all
    list[Datum],
    BeforeValidator(lambda value: [EXACT] if _says_exact(value) else value),
    WithJsonSchema({"type": ["array", "string"], "items": {"type": ["number", "string"]}}),
]


def axis_problems(key: str, formula: Formula, dimension: int) -> list[str]:
    clashes = [axis for axis in AXES[:dimension] if axis in formula.parameters]
    missing = [axis for axis in AXES[dimension:] if formula.uses(axis)]
    return [
        *(f"{key}: '{a}' is a coordinate here; rename the parameter '{a}'" for a in clashes),
        *(
            f"{key}: a {dimension}D case has no '{a}'; remove it, or define it under [parameters]"
            for a in missing
        ),
    ]


def coordinates(points: Array) -> dict[str, Array]:
    return dict(zip(AXES, points.T, strict=False))


def at(formula: Formula, points: Array) -> Array:
    """The values at points given by (node, axis). One that is not finite refuses the case."""
    return formula.finite(**coordinates(points))


def place(point: Array) -> str:
    return ", ".join(f"{a} = {value:.6g}" for a, value in zip(AXES, point, strict=False))


def as_tuple(point: Array) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in point) + ")"


def extent(points: Array) -> float:
    """The longest side of the bounding box."""
    return max(float(np.ptp(column)) for column in points.T)
