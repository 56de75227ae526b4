"""Checked expressions, and formulas: expressions of coordinates with their parameters bound."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinsim.case.functions import FUNCTIONS, ON_ARRAYS, OPERATORS, Operation
from kinsim.case.syntax import Instruction, parse
from kinsim.errors import CaseError, suggestion

_CHAINED = "chained "


@dataclass(frozen=True)
class Expression:
    text: str = field(compare=False)
    program: tuple[Instruction, ...]

    def __str__(self) -> str:
        return self.text

    @classmethod
    def of(cls, value: object) -> "Expression":
        """Read a number or its text. Raises ValueError with the cause and the fix."""
        if isinstance(value, str):
            return cls(value, _program_of(value))
        if isinstance(value, bool) or not isinstance(value, int | float):
            fix = "write a number, or an expression in quotes"
            if isinstance(value, dict):
                fix += "; a law goes under [parameters], and its name here"
            raise ValueError(f"got {kind_of(value)}; {fix}")
        if not abs(value) <= 1.7976931348623157e308:
            raise ValueError("is not a finite number; write one that is")
        return cls(repr(value), (Instruction(float(value)),))

    @property
    def names(self) -> set[str]:
        pushed = (symbol for symbol, arity in self.program if arity is None)
        return {symbol for symbol in pushed if isinstance(symbol, str)} - {"pi"}

    def evaluate(
        self, values: Mapping[str, Any], operations: Mapping[str, Operation] = ON_ARRAYS
    ) -> Any:
        """Run the program. Other `operations` give it another meaning, such as a derivative."""
        known = {"pi": math.pi, **values}
        stack: list[Any] = []
        # `where` computes both branches, so only a non-finite final value is a fault.
        with np.errstate(all="ignore"):
            for symbol, arity in self.program:
                if arity is None:
                    stack.append(known[symbol] if isinstance(symbol, str) else symbol)
                    continue
                operation, arguments = str(symbol), stack[-arity:]
                stack[-arity:] = [operations[operation.removeprefix(_CHAINED)](*arguments)]
                if operation.startswith(_CHAINED):
                    stack.append(arguments[1])
        return stack[0]

    def number(self, values: Mapping[str, float]) -> float:
        first = self.program[0][0]
        is_literal = len(self.program) == 1 and not isinstance(first, str)
        result = float(first if is_literal else self.evaluate(values))
        if not math.isfinite(result):
            raise ValueError(f"{self.text!r} comes to {result}; it must be a finite number")
        return result


@dataclass
class Formula:
    """A function of coordinates, called as `formula(x=array, t=0.5)`."""

    expression: Expression
    parameters: Mapping[str, float]
    key: str = ""

    def __call__(self, **coordinates: ArrayLike) -> NDArray[np.float64]:
        """A new array with the broadcast shape of the coordinates."""
        arrays = {name: np.asarray(value, dtype=float) for name, value in coordinates.items()}
        result = np.empty(np.broadcast_shapes(*(array.shape for array in arrays.values())))
        result[...] = self.expression.evaluate({**arrays, **self.parameters})
        return result

    def finite(self, **coordinates: ArrayLike) -> NDArray[np.float64]:
        """The same, but refuse the case, naming the place, where a value is not finite."""
        result = self(**coordinates)
        if np.isfinite(result).all():
            return result
        index = np.flatnonzero(~np.isfinite(result))[0]
        place = ", ".join(
            f"{name} = {np.broadcast_to(value, result.shape).flat[index]:.6g}"
            for name, value in coordinates.items()
        )
        raise CaseError(f"{self.key}: is {result.flat[index]} at {place}; make it finite there")

    def name_as(self, key: str) -> None:
        self.key = key

    def uses(self, coordinate: str) -> bool:
        return coordinate in self.expression.names and coordinate not in self.parameters


def kind_of(value: object) -> str:
    """What a TOML value is, in a user's words."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return repr(value)[:60] if isinstance(value, str | int | float) else "a date or time"


@lru_cache(maxsize=1024)  # A study reads the same text for each of its cases.
def _program_of(text: str) -> tuple[Instruction, ...]:
    program = parse(text)
    for symbol, arity in program:
        if arity is not None:
            _check_call(str(symbol), arity)
    return program


def _check_call(name: str, arity: int) -> None:
    if name.removeprefix(_CHAINED) in OPERATORS:
        return
    if name not in FUNCTIONS:
        raise ValueError(f"unknown function '{name}'; {suggestion(name, FUNCTIONS)}")
    wanted = FUNCTIONS[name][1]
    if arity != wanted and (wanted is not None or arity < 2):
        raise ValueError(f"{name}() got {arity} arguments; give it {wanted or 'two or more'}")
