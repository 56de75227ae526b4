"""The types of values that vary in space. A parameter keeps its meaning whatever it is called."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    GetPydanticSchema,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
)

from kinsim.case.expression import Expression, Formula
from kinsim.case.syntax import canonical_name
from kinsim.case.values import AS_TEXT, Positive, Real, as_formula, scope_of
from kinsim.solvers.meshless.formulas import AXES, EXACT, FREE, NORMALS

Datum: TypeAlias = Formula | Literal["exact"]
SideName: TypeAlias = Annotated[  # A mesh's side may go by its number.
    str,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    WithJsonSchema({"type": ["string", "integer"]}),
]


def _unclaimed(names: tuple[str, ...], info: ValidationInfo) -> list[str]:
    return [name for name in names if name not in scope_of(info).values]


def in_space(value: Any, info: ValidationInfo, *others: str) -> Formula:
    """A parameter may be called y or z, until `axis_problems` knows the dimension."""
    if stray := Expression.of(value).names.intersection(_unclaimed(NORMALS, info)) - {*others}:
        raise ValueError(f"'{min(stray)}' is known on the boundary only; write it in x, y and z")
    return as_formula(value, info, "x", *_unclaimed(AXES[1:], info), *others)


def _on_surface(value: Any, info: ValidationInfo) -> Formula:
    return in_space(value, info, *_unclaimed(NORMALS, info))


def _says(word: str, value: Any) -> bool:
    return isinstance(value, str) and value.strip().casefold() == word


def _exact_or(value: Any, otherwise: ValidatorFunctionWrapHandler) -> Any:
    return EXACT if _says(EXACT, value) else otherwise(value)


def _free_or(value: Any, otherwise: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    is_free = _says(FREE, value) and value.strip() not in scope_of(info).values
    return FREE if is_free else otherwise(value)


def _varying_or(value: Any, otherwise: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    varies = Expression.of(value).names.intersection(_unclaimed(AXES + NORMALS, info))
    return in_space(value, info) if varies else otherwise(value)


def _holds_something(components: list[Any]) -> list[Any]:
    if components and all(component == FREE for component in components):
        raise ValueError('holds nothing, since every entry is "free"; give one of them a value')
    return components


def _word(name: str) -> str:
    if not canonical_name(name).isidentifier():
        raise ValueError(f"{name!r} cannot begin a summary name; use letters, digits and _")
    return canonical_name(name)


def _read_as(annotation: Any) -> GetPydanticSchema:
    """What the validator that wraps it falls back on."""
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(annotation))


_WRITTEN = AS_TEXT[0], PlainSerializer(lambda v: v.expression.text if isinstance(v, Formula) else v)
_OR_EXACT = WrapValidator(_exact_or), *_WRITTEN
_OR_FREE = WrapValidator(_free_or), *_WRITTEN
_OR_VARYING = WrapValidator(_varying_or), *_WRITTEN
_VECTOR = (  # one for each axis, or "exact" for all
    BeforeValidator(lambda value: [EXACT] if _says(EXACT, value) else value),
    WithJsonSchema({"type": ["array", "string"], "items": {"type": ["number", "string"]}}),
)
_HOLDS = AfterValidator(_holds_something)

SpaceFormula: TypeAlias = Annotated[
    Formula, PlainValidator(lambda v, info: in_space(v, info)), *AS_TEXT
]
SurfaceFormula: TypeAlias = Annotated[Formula, PlainValidator(_on_surface), *AS_TEXT]
SpaceDatum: TypeAlias = Annotated[Datum, _read_as(SpaceFormula), *_OR_EXACT]
SurfaceDatum: TypeAlias = Annotated[Datum, _read_as(SurfaceFormula), *_OR_EXACT]
SpaceVector: TypeAlias = Annotated[list[SpaceDatum], *_VECTOR]
SurfaceVector: TypeAlias = Annotated[list[SurfaceDatum], *_VECTOR]
SurfaceDisplacement: TypeAlias = Annotated[
    list[Annotated[Datum | Literal["free"], _read_as(SurfaceDatum), *_OR_FREE]], _HOLDS, *_VECTOR
]
PointDisplacement: TypeAlias = Annotated[
    list[Annotated[float | Literal["free"], _read_as(Real), *_OR_FREE]], _HOLDS
]
# A coefficient is a plain number unless it depends on the coordinates.
PositiveCoefficient: TypeAlias = Annotated[float | Formula, _read_as(Positive), *_OR_VARYING]
PoissonRatio: TypeAlias = Annotated[
    float | Formula, _read_as(Annotated[Real, Field(gt=-1, le=0.5)]), *_OR_VARYING
]
SummaryName: TypeAlias = Annotated[str, AfterValidator(_word)]
