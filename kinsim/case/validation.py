"""Validate a document against a schema, and say what is wrong in a user's words."""

from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from kinsim.case.expression import Formula, kind_of
from kinsim.case.parameters import AlreadyReportedError, Scope
from kinsim.case.reading import Document
from kinsim.errors import CaseError, suggestion

Model = TypeVar("Model", bound=BaseModel)

MAX_PROBLEMS = 50
_WANTED = {
    "model_type": "a table",
    "dict_type": "a table",
    "list_type": "a list, in [ ] or as [[double-bracket]] tables",
    "tuple_type": "a list in [ ]",
    "string_type": "text in quotes",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def validate(schema: type[Model], document: Document, scope: Scope) -> Model:
    """The frozen case, or a CaseError that lists all problems at once."""
    try:
        case = schema.model_validate(document, context=scope)
    except ValidationError as failure:
        errors = failure.errors()
        found = [
            text for error in errors[:MAX_PROBLEMS] for text in _describe(error, schema, scope)
        ]
        more = [f"and {len(errors) - MAX_PROBLEMS} more"] if len(errors) > MAX_PROBLEMS else []
        raise CaseError(*scope.problems, *found, *more) from None
    if scope.problems:
        raise CaseError(*scope.problems)
    for key, value in leaves(case):
        if isinstance(value, Formula):
            value.name_as(key)
    return case


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Every value of a validated case or a document, with its dotted key."""
    if isinstance(value, dict):
        items = list(value.items())
    elif isinstance(value, BaseModel):
        items = [(name, getattr(value, name)) for name in type(value).model_fields]
    elif isinstance(value, list | tuple):
        items = [(str(index), item) for index, item in enumerate(value)]
    else:
        yield key, value
        return
    for name, item in items:
        inner = f"{key}.{name}" if key else name
        if item is None or type(item) in (str, float, int, bool):  # most, and this is quicker
            yield inner, item
        else:
            yield from leaves(item, inner)


def _describe(error: Any, schema: type[BaseModel], scope: Scope) -> list[str]:
    location, context = error["loc"], error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, AlreadyReportedError):
        return []
    if isinstance(cause, CaseError):
        return cause.problems
    key = ".".join(map(str, location))
    if error["type"] == "extra_forbidden" and key in scope.values:
        return [f"{key}: unknown key; did you mean 'parameters.{key}'?"]
    text = str(cause) if cause else _cause_and_fix(error, schema)
    return [f"{key}: {text}" if key else text]


def _cause_and_fix(error: Any, schema: type[BaseModel]) -> str:
    kind, location, value, context = error["type"], error["loc"], error["input"], error.get("ctx")
    if kind == "extra_forbidden":
        return f"unknown key; {_nearest_key(location, schema)}"
    if kind == "missing":
        table = _table_at(schema, location[:-1])
        field = table.model_fields.get(str(location[-1])) if table else None
        return f"is missing; add it. {field.description or '' if field else ''}".strip()
    if kind == "literal_error":
        choices = [
            choice.strip("'") for choice in context["expected"].replace(" or", ",").split(", ")
        ]
        return f"{kind_of(value)} is not a choice; {suggestion(str(value), choices)}"
    if kind in _WANTED:
        return f"got {kind_of(value)}; write {_WANTED[kind]}"
    if kind in ("too_short", "too_long"):
        bound = "at least {min_length}" if kind == "too_short" else "at most {max_length}"
        return f"has {len(value)} entries; give {bound.format(**context)}"
    for name, words in _BOUNDS.items():
        if context and name in context:
            return f"is {kind_of(value)}; make it {words} {context[name]:g}"
    return str(error["msg"])


def _nearest_key(location: tuple[str | int, ...], schema: type[BaseModel]) -> str:
    name, table = str(location[-1]), _table_at(schema, location[:-1])
    fix = suggestion(name, table.model_fields if table else ())
    if fix.startswith("did you mean"):
        return fix
    if name in schema.model_fields:
        return "it belongs at the top of the file, before any table"
    for home in schema.model_fields:
        if (other := _table_at(schema, (home,))) and name in other.model_fields:
            return f"it belongs under [{home}]"
    return fix


def _table_at(schema: type[BaseModel], location: tuple[str | int, ...]) -> type[BaseModel] | None:
    """The table that a location lies in. List indices and free names do not change it."""
    table: type[BaseModel] | None = schema
    for part in location:
        if table and part in table.model_fields:
            table = _table_in(table.model_fields[str(part)].annotation)
    return table


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation):
        is_table = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return annotation if is_table else None
    return next(filter(None, map(_table_in, get_args(annotation))), None)
