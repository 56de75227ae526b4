"""The `[expect]` table: test a summary against what the case says it should be."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ConfigDict

from kinsim.case.deck import Deck
from kinsim.case.expression import Expression
from kinsim.case.reading import Document
from kinsim.case.tables import Case, Expectation
from kinsim.errors import suggestion


class _CommonTables(Case):
    model_config = ConfigDict(extra="ignore")
    probe: Any = None  # a solver may have a key of its own by this name


@dataclass(frozen=True)
class Verdict:
    name: str
    value: float | None
    expected: str
    passed: bool


def common_tables(document: Document) -> Case:
    """The part of a stored case that needs no solver, which may not even be installed."""
    return Deck(document).validate(_CommonTables)


def expectation_problems(
    expect: Mapping[str, Expectation], summary: Collection[str], parameters: Collection[str]
) -> list[str]:
    problems = []
    for name, expectation in expect.items():
        if name not in summary:
            problems.append(f"expect.{name}: is not in the summary; {suggestion(name, summary)}")
        for part, expression in _parts(expectation).items():
            for used in sorted(expression.names):
                key = f"expect.{name}.{part}"
                if used in summary and used in parameters:
                    problems.append(f"{key}: '{used}' is in the summary too; rename the parameter")
                elif used not in summary and used not in parameters:
                    fix = suggestion(used, [*summary, *parameters])
                    problems.append(f"{key}: unknown name '{used}'; {fix}")
    return problems


def judge(document: Document, summary: Mapping[str, float]) -> list[Verdict]:
    """Uncertain parameters count at their means. A missing value fails."""
    known = {**Deck(document).scope().values, **summary}
    return [
        _verdict(name, expectation, summary.get(name), known)
        for name, expectation in common_tables(document).expect.items()
    ]


def _parts(expectation: Expectation) -> dict[str, Expression]:
    parts = {"value": expectation.value, "min": expectation.min, "max": expectation.max}
    return {part: expression for part, expression in parts.items() if expression}


def _verdict(
    name: str, expectation: Expectation, value: float | None, known: Mapping[str, float]
) -> Verdict:
    tests = []
    for part, expression in _parts(expectation).items():
        if missing := sorted(expression.names - known.keys()):
            return Verdict(name, value, f"{missing[0]}, which has no value", False)
        try:
            tests.append(_test(part, expression.number(known), expectation))
        except ValueError as error:
            return Verdict(name, value, str(error), False)
    passed = value is not None and all(low <= value <= high for low, high, _ in tests)
    return Verdict(name, value, " and ".join(text for *_, text in tests), passed)


def _test(part: str, target: float, expectation: Expectation) -> tuple[float, float, str]:
    if part == "min":
        return target, float("inf"), f"at least {target:.6g}"
    if part == "max":
        return -float("inf"), target, f"at most {target:.6g}"
    margin = expectation.atol + expectation.rtol * abs(target)
    relative = expectation.rtol and not expectation.atol
    shown = f"{100 * expectation.rtol:.3g}%" if relative else f"{margin:.3g}"
    return target - margin, target + margin, f"{target:.6g} within {shown}"
