"""The page of keys, from the solvers' schemas."""

import json
import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from kinsim.case.expression import Expression, Formula
from kinsim.case.tables import Case, TimedCase
from kinsim.runner.registry import find_solver
from kinsim.solvers import BUILT_IN

INTRODUCTION = """\
# Keys

These are all the keys of a case file. [Cases](../cases.md) explains how to write one, and
`kinsim check CASE` prints a case with its defaults filled in.

Wherever a number goes, an expression such as `"2*pi/k"` may go. A *fixed* number or a whole number
may not depend on an [uncertain parameter](../uncertainty.md). A *formula* is an expression that may
also use coordinates, such as `x` or `t`. A key without a default may be left out, unless it is
marked *required*. `NAME` stands for a name of your choice, and a table in double brackets may be
repeated.
"""
KINDS = {bool: "true or false", int: "whole number", float: "number", str: "text", dict: "table"}
BOUNDS = [("gt", ">"), ("ge", "≥")], [("lt", "<"), ("le", "≤")]


def parts(annotation: Any) -> Iterator[Any]:
    """A type, and all the types and constraints inside it."""
    yield annotation
    inside = annotation.metadata if isinstance(annotation, FieldInfo) else get_args(annotation)
    for part in inside:
        yield from parts(part)


def kind(annotation: Any) -> str:
    """What a key of this type takes, in words."""
    origin, inside = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return ", ".join(f"`{json.dumps(choice)}`" for choice in inside)
    if origin is Annotated:
        words, notes = kind(inside[0]), [part for note in inside[1:] for part in parts(note)]
        checks = {getattr(getattr(note, "func", None), "__name__", "") for note in notes}
        lows, highs = (
            [(getattr(n, bound), sign) for bound, sign in side for n in notes if hasattr(n, bound)]
            for side in BOUNDS
        )
        limits = [
            f"{sign}\N{NO-BREAK SPACE}{limit:g}"
            for limit, sign in sorted(lows)[-1:] + sorted(highs)[:1]
        ]
        return f"{'fixed ' * ('_fixed' in checks)}{words} {', '.join(limits)}".strip()
    if origin in (tuple, list):
        count = f"{len(inside)} " if origin is tuple and ... not in inside else ""
        return f"list of {count}" + re.sub(
            r"(number|formula|list)\b", r"\1s", kind(inside[0]), count=1
        )
    if inside and origin is not dict:
        return " or ".join(dict.fromkeys(kind(part) for part in inside if part is not type(None)))
    named = KINDS | {Formula: "formula", Expression: "expression"}
    return named.get(origin or annotation) or annotation.__name__.lower()


def table_in(field: FieldInfo) -> type[BaseModel] | None:
    types = (part for part in parts(field.annotation) if isinstance(part, type))
    return next((part for part in types if issubclass(part, BaseModel)), None)


def row(name: str, field: FieldInfo) -> str:
    default = (
        ""
        if field.default in (None, {}, [], "")
        else f"`{json.dumps(field.default, default=repr)}`"
    )
    default = "required" if field.is_required() else default
    takes = kind(field.rebuild_annotation())
    return f"| `{name}` | {takes} | {default} | {cell(field.description)} |"


def cell(text: str) -> str:
    return re.sub(r"<(?=[a-z])", "&lt;", text.replace("|", r"\|"))


def anchor(heading: str) -> str:
    return "#" + re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


class Page:
    """Writes each key once. Where a later table has it too, that table links to the first."""

    def __init__(self) -> None:
        self.blocks = [INTRODUCTION.rstrip()]
        self.headings: set[str] = set()
        self.homes: dict[tuple[Any, str], str] = {}

    def keys(self, model: type[BaseModel], path: str, heading: str) -> None:
        rows, elsewhere = [], {}
        for name, field in model.model_fields.items():
            if not field.description:
                raise ValueError(f"{path}{name} has no description; give it one with key()")
            if not table_in(field):
                line = row(name, field)
                owner = next(
                    c for c in reversed(model.__mro__) if name in getattr(c, "model_fields", ())
                )
                home = self.homes.setdefault((owner, line), heading)
                if home == heading:
                    rows.append(line)
                elif path:
                    elsewhere.setdefault(home, []).append(f"`{name}`")
        if rows:
            self.blocks.append(
                "\n".join(["| Key | Takes | Default | Meaning |", "|---" * 4 + "|", *rows])
            )
        for home, names in elsewhere.items():
            self.blocks.append(f"As in [{home}]({anchor(home)}): {', '.join(names)}.")

    def tables(self, model: type[BaseModel], path: str, family: str, skip: Any = ()) -> None:
        for name, field in model.model_fields.items():
            if name in skip or not (table := table_in(field)):
                continue
            origins = {get_origin(part) for part in parts(field.annotation)}
            dotted = path + name + ".NAME" * (dict in origins)
            heading = f"`[[{dotted}]]`" if origins & {list, tuple} else f"`[{dotted}]`"
            heading += f" ({family})" * (heading in self.headings)
            self.headings.add(heading)
            self.blocks += [
                f"### {heading}",
                field.description + " Required." * field.is_required(),
            ]
            self.keys(table, f"{dotted}.", heading)
            self.tables(table, f"{dotted}.", family)


def keys_page() -> str:
    page = Page()
    page.blocks += ["## Every case", "Only a solver that takes time steps needs `[time]`."]
    page.keys(Case, "", "Every case")
    page.tables(TimedCase, "", "")
    for family in dict.fromkeys(name.partition("-")[0] for name in BUILT_IN):
        solvers = [name for name in BUILT_IN if name.startswith(f"{family}-")]
        names = ", ".join(f"`{name}`" for name in solvers)
        page.blocks += [f"## {family.title()}", f"These tables are for {names}."]
        written = set(TimedCase.model_fields)
        for schema in dict.fromkeys(find_solver(name).schema for name in solvers):
            if not schema.model_fields.keys() <= written:
                page.keys(schema, "", family.title())
                page.tables(schema, "", family, skip=written)
                written |= schema.model_fields.keys()
    return "\n\n".join(page.blocks)
