"""The types that schemas are made of. Wherever a number goes, an expression may go.

The `Fixed` types and counts are for keys that shape the grid or the time axis: they refuse laws.
"""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    WrapValidator,
)

from kinsim.case.expression import Expression, Formula, kind_of
from kinsim.case.parameters import Scope
from kinsim.case.syntax import COMPARISONS
from kinsim.errors import CaseError

_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
# Products of a few such numbers neither overflow nor vanish.
SMALLEST, LARGEST = 1e-50, 1e50


class Table(BaseModel):
    """A frozen TOML table that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def inapplicable_keys(self) -> set[str]:
        """Keys whose defaults the resolved case leaves out, since another key excludes them."""
        return set()


def key(description: str, default: Any = ...) -> Any:
    """Declare a key. Its default is written as in TOML, and validated like a user's value."""
    return Field(default, description=description, validate_default=default is not None)


def scope_of(info: ValidationInfo) -> Scope:
    return info.context if isinstance(info.context, Scope) else Scope()


def _real(value: Any, info: ValidationInfo) -> float:
    expression = Expression.of(value)
    return expression.number(scope_of(info).bind(expression))


def _fixed(value: Any, info: ValidationInfo) -> float:
    reason = "a law may not change the grid, the time axis or the method"
    scope_of(info).refuse_uncertain(Expression.of(value), reason)
    return _real(value, info)


def _whole(value: Any, info: ValidationInfo) -> int:
    number = _fixed(value, info)
    if abs(number) >= 2**63:
        raise ValueError(f"{number:g} is too large; keep it below 2^63")
    if isinstance(value, int):
        return value
    # An expression such as "1.1 * 100" misses its whole number by a rounding error.
    if abs(number - round(number)) > 1e-15 * abs(number):
        raise ValueError(f"{number!r} is not a whole number; round it")
    return round(number)


def _moderate(size: float) -> float:
    if size and not SMALLEST <= abs(size) <= LARGEST:
        raise ValueError(
            f"a size of {size:g} is outside the limits of {SMALLEST:g} to {LARGEST:g}; "
            "choose units nearer to the problem's scales"
        )
    return size


def require_moderate(values: NDArray[np.float64], key: str) -> None:
    """Of a profile, the largest value is tested: its tails may be as small as they like."""
    try:
        _moderate(float(np.abs(values).max()))
    except ValueError as error:
        raise CaseError(f"{key}: {error}") from None


def _flag(value: Any) -> bool:
    word = str(value).strip().casefold() if isinstance(value, bool | str) else ""
    if word not in ("true", "false"):
        raise ValueError(f"got {kind_of(value)}; write true or false")
    return word == "true"


def _ordered(ends: tuple[float, float]) -> tuple[float, float]:
    if not 0 < ends[1] - ends[0] < float("inf"):
        raise ValueError(f"[{ends[0]:g}, {ends[1]:g}] is no interval; put the lower end first")
    _moderate(ends[1] - ends[0])
    return ends


def _path(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str) or "\0" in value:
        raise ValueError(f"got {kind_of(value)}; write a path in quotes")
    return (scope_of(info).folder / value).absolute()


def as_formula(value: Any, info: ValidationInfo, *coordinates: str) -> Formula:
    expression = Expression.of(value)
    parameters = scope_of(info).bind(expression, coordinates)
    if expression.names <= parameters.keys():
        expression.number(parameters)
    return Formula(expression, parameters)


def of_coordinates(*coordinates: str) -> PlainValidator:
    """`Annotated[Formula, of_coordinates("x", "t"), *AS_TEXT]` is a formula in x and t."""
    return PlainValidator(lambda value, info: as_formula(value, info, *coordinates))


def _test(value: Any, info: ValidationInfo) -> Formula:
    """Any name that is no parameter passes for a coordinate, until the field is known."""
    expression = Expression.of(value)
    if not any(symbol in COMPARISONS for symbol, _ in expression.program):
        raise ValueError(f'{kind_of(value)} compares nothing; write a test, such as "x < 5"')
    return as_formula(value, info, *expression.names - scope_of(info).values.keys())


def _fold(value: Any) -> Any:
    return value.strip().casefold() if isinstance(value, str) else value


_SIZE = AfterValidator(_moderate)
AS_TEXT = (_NUMBER_OR_TEXT, PlainSerializer(lambda formula: formula.expression.text))
CHOICE = BeforeValidator(_fold)  # after a Literal: ignore case and outer spaces

Real = Annotated[float, BeforeValidator(_real), _NUMBER_OR_TEXT]
Signed = Annotated[float, _SIZE, BeforeValidator(_real), _NUMBER_OR_TEXT]
Positive = Annotated[float, Field(gt=0), _SIZE, BeforeValidator(_real), _NUMBER_OR_TEXT]
NonNegative = Annotated[float, Field(ge=0), _SIZE, BeforeValidator(_real), _NUMBER_OR_TEXT]
FixedReal = Annotated[float, BeforeValidator(_fixed), _NUMBER_OR_TEXT]
FixedPositive = Annotated[float, Field(gt=0), _SIZE, BeforeValidator(_fixed), _NUMBER_OR_TEXT]
FixedNonNegative = Annotated[float, Field(ge=0), _SIZE, BeforeValidator(_fixed), _NUMBER_OR_TEXT]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_whole), _NUMBER_OR_TEXT]
Count = Annotated[int, Field(ge=1), BeforeValidator(_whole), _NUMBER_OR_TEXT]
Flag = Annotated[bool, BeforeValidator(_flag)]
Interval = Annotated[tuple[FixedReal, FixedReal], AfterValidator(_ordered)]
CasePath = Annotated[Path, BeforeValidator(_path)]  # relative to the case file
FormulaX = Annotated[Formula, of_coordinates("x"), *AS_TEXT]
FormulaT = Annotated[Formula, of_coordinates("t"), *AS_TEXT]
FormulaXT = Annotated[Formula, of_coordinates("x", "t"), *AS_TEXT]
FormulaXV = Annotated[Formula, of_coordinates("x", "v"), *AS_TEXT]
Coordinates = Annotated[  # a lone coordinate needs no brackets
    tuple[Real, ...],
    WrapValidator(lambda value, each: each(value) if isinstance(value, list) else each([value])[0]),
    WithJsonSchema({"type": ["array", "number", "string"]}),
]
PlaceTest = Annotated[Formula, PlainValidator(_test), *AS_TEXT]
LateExpression = Annotated[  # its names are known only after the run
    Expression,
    PlainValidator(Expression.of),
    _NUMBER_OR_TEXT,
    PlainSerializer(lambda expression: expression.text),
]
