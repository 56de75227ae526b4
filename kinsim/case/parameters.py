"""The `[parameters]` table, and the scope in which a case's expressions find their names."""

import graphlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kinsim.case.expression import Expression, kind_of
from kinsim.case.laws import LAWS, Law
from kinsim.case.syntax import KEYWORDS, canonical_name
from kinsim.errors import suggestion


class AlreadyReportedError(ValueError):
    """An expression uses a parameter that has a problem of its own."""


@dataclass
class Scope:
    """The parameters' values at one point of the random space."""

    folder: Path = field(default_factory=Path)
    values: dict[str, float] = field(default_factory=dict)
    laws: dict[str, Law] = field(default_factory=dict)
    uncertain: set[str] = field(default_factory=set)  # with a law, or derived from one
    broken: set[str] = field(default_factory=set)
    used: set[str] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)
    table: Any = None  # as written

    def at_means(self) -> "Scope":
        """The same parameters with every law at its mean, whatever this point is."""
        return resolve(self.table, self.folder)

    def bind(self, expression: Expression, coordinates: Collection[str] = ()) -> dict[str, float]:
        """The parameters that `expression` uses; every other name must be a coordinate."""
        names = expression.names
        self.used |= names
        if names & self.broken:
            raise AlreadyReportedError
        for name in sorted(names):
            if name in coordinates and name in self.values:
                raise ValueError(f"'{name}' is a coordinate here; rename the parameter '{name}'")
            if name not in coordinates and name not in self.values:
                raise ValueError(_unknown_name(name, [*self.values, *coordinates, "pi"]))
        return {name: self.values[name] for name in names if name in self.values}

    def refuse_uncertain(self, expression: Expression, reason: str) -> None:
        if names := sorted(expression.names & self.uncertain):
            raise ValueError(f"'{names[0]}' is uncertain, but {reason}; use a fixed value here")


def resolve(table: Any, folder: Path = Path(), sample: Mapping[str, float] | None = None) -> Scope:
    """Evaluate the table, with the laws at `sample` or else at their means."""
    scope = Scope(folder, table=table)
    definitions = _definitions(table if isinstance(table, dict) else {}, scope)
    for name in _in_dependency_order(definitions, scope):
        try:
            _evaluate(name, *definitions[name], scope, sample or {})
        except ValueError as error:
            _report(scope, name, error)
    scope.laws = {name: scope.laws[name] for name in definitions if name in scope.laws}
    return scope


Definition = tuple[type[Law] | None, list[Expression]]  # the law, if any, and the arguments


def _definitions(table: dict[str, Any], scope: Scope) -> dict[str, Definition]:
    definitions: dict[str, Definition] = {}
    for written, value in table.items():
        name = canonical_name(written)
        try:
            if not name.isidentifier() or name in (*KEYWORDS, "pi") or name in definitions:
                raise ValueError("this name is taken or not a word; use letters, digits and _")
            definitions[name] = _definition(value)
        except ValueError as error:
            _report(scope, name, error)
    return definitions


def _definition(value: Any) -> Definition:
    if not isinstance(value, dict):
        return None, [Expression.of(value)]
    if len(value) != 1:
        raise ValueError("a table must hold exactly one law; write { uniform = [low, high] }")
    [(written, arguments)] = value.items()
    kind = written.strip().casefold()
    if (forms := LAWS.get(kind)) is None:
        raise ValueError(f"unknown law '{written}'; {suggestion(kind, LAWS)}")
    if not isinstance(arguments, list) or len(arguments) not in forms:
        got = f"{len(arguments)} values" if isinstance(arguments, list) else kind_of(arguments)
        ways = (f"{{ {kind} = [{', '.join(law.arguments())}] }}" for law in forms.values())
        raise ValueError(f"got {got}; write {' or '.join(ways)}")
    return forms[len(arguments)], [Expression.of(argument) for argument in arguments]


def _in_dependency_order(definitions: dict[str, Definition], scope: Scope) -> list[str]:
    needs = {
        name: sorted({used for part in parts for used in part.names if used in definitions})
        for name, (_, parts) in definitions.items()
    }
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        shown = " -> ".join(cycle if len(cycle) < 12 else [*cycle[:10], "...", cycle[-1]])
        _report(scope, cycle[0], ValueError(f"is in a cycle, {shown}; give one of them a number"))
        scope.broken.update(definitions)
        return []


def _evaluate(
    name: str,
    law: type[Law] | None,
    parts: list[Expression],
    scope: Scope,
    sample: Mapping[str, float],
) -> None:
    numbers = tuple(part.number(scope.bind(part)) for part in parts)
    if law is None:
        scope.values[name] = numbers[0]
        if parts[0].names & scope.uncertain:
            scope.uncertain.add(name)
        return
    for part in parts:
        scope.refuse_uncertain(part, "laws must be independent")
    scope.laws[name] = law(*numbers)
    scope.values[name] = sample.get(name, scope.laws[name].expectation())
    scope.uncertain.add(name)


def _report(scope: Scope, name: str, error: ValueError) -> None:
    scope.broken.add(name)
    if not isinstance(error, AlreadyReportedError):
        scope.problems.append(f"parameters.{name}: {error}")


def _unknown_name(name: str, known: Iterable[str]) -> str:
    if name in ("x", "y", "z", "v", "t"):
        return f"this key cannot depend on '{name}'; remove it, or define it under [parameters]"
    if name.casefold() in ("nan", "inf", "infinity"):
        return "is not a finite number; write one that is"
    return f"unknown name '{name}'; {suggestion(name, known)}"
