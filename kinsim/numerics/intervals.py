"""Bounds of a formula over boxes, which find a peak or a jump that falls between all samples.

Each value of the formula's program becomes a pair (low, high). The bounds may be wider than the
true range, and are NaN where none are known.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from kinsim.case.expression import Formula
from kinsim.case.functions import ON_ARRAYS, Operation

Bounds = tuple[Any, Any]

# These are monotonic in each argument, on either side of where an argument is zero.
_TURN_AT_ZERO = ("abs", "cosh", "sech", "hypot", "**", "pow", "not", "and", "or")


def bounds_of(formula: Formula, box: Mapping[str, Bounds]) -> Bounds:
    return _pair(formula.expression.evaluate({**box, **formula.parameters}, _ON_BOUNDS))


def _pair(value: Any) -> Bounds:
    return value if isinstance(value, tuple) else (value, value)


def _hull(*values: Any) -> Bounds:
    return functools.reduce(np.minimum, values), functools.reduce(np.maximum, values)


def _by_candidates(name: str) -> Operation:
    """The extremes lie at the ends of the arguments' ranges, or at zero."""
    function = ON_ARRAYS[name]

    def candidates(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, tuple):
            return (value,)
        return (*value, np.clip(0.0, *value)) if name in _TURN_AT_ZERO else value

    def operation(*arguments: Any) -> Any:
        if name in ("min", "max"):
            ends = zip(*map(_pair, arguments), strict=True)
            return tuple(function(*end) for end in ends)
        combinations: list[tuple[Any, ...]] = [()]
        for argument in arguments:
            combinations = [(*c, value) for c in combinations for value in candidates(argument)]
        values = [function(*combination) for combination in combinations]
        return _hull(*values) if len(values) > 1 else values[0]

    return operation


def _wave(name: str, crest: float) -> Operation:
    def operation(angle: Any) -> Bounds:
        ends = _pair(angle)
        low, high = _hull(*map(ON_ARRAYS[name], ends))
        first, last = ((end - crest) / (2 * np.pi) for end in ends)
        has_trough, has_crest = (np.floor(last - s) >= first - s for s in (0.5, 0))
        return np.where(has_trough, -1.0, low), np.where(has_crest, 1.0, high)

    return operation


def _quotient(a: Any, b: Any) -> Bounds:
    (low, high), (b_low, b_high) = _pair(_by_candidates("/")(a, b)), _pair(b)
    has_pole = (b_low <= 0) & (b_high >= 0)
    return np.where(has_pole, np.nan, low), np.where(has_pole, np.nan, high)


def _angle(y: Any, x: Any) -> Bounds:
    (low, high), (bottom, top) = _pair(_by_candidates("atan2")(y, x)), _pair(y)
    wraps = (bottom <= 0) & (top >= 0) & (_pair(x)[0] <= 0)
    return np.where(wraps, -np.pi, low), np.where(wraps, np.pi, high)


def _tangent(angle: Any) -> Bounds:
    return _quotient(_ON_BOUNDS["sin"](angle), _ON_BOUNDS["cos"](angle))


def _remainder(a: Any, b: Any) -> Bounds:
    first, last = _pair(_quotient(a, b))
    wraps, ends = np.floor(first) != np.floor(last), _pair(_by_candidates("%")(a, b))
    widest = _hull(0.0, *_pair(b))
    return np.where(wraps, widest[0], ends[0]), np.where(wraps, widest[1], ends[1])


def _equal(a: Any, b: Any) -> Bounds:
    return _ON_BOUNDS["and"](_ON_BOUNDS["<="](a, b), _ON_BOUNDS[">="](a, b))


def _where(test: Any, first: Any, second: Any) -> Bounds:
    surely_false, maybe_false = _pair(_by_candidates("not")(test))
    (a, b), (c, d) = _pair(first), _pair(second)
    low = np.where(surely_false, c, np.where(maybe_false, np.fmin(a, c), a))
    return low, np.where(surely_false, d, np.where(maybe_false, np.fmax(b, d), b))


_ON_BOUNDS: dict[str, Operation] = {
    **{name: _by_candidates(name) for name in ON_ARRAYS},
    "sin": _wave("sin", np.pi / 2),
    "cos": _wave("cos", 0.0),
    "tan": _tangent,
    "atan2": _angle,
    "arctan2": _angle,
    "gamma": lambda _: (np.nan, np.nan),
    "/": _quotient,
    "%": _remainder,
    "mod": _remainder,
    "==": _equal,
    "!=": lambda a, b: _ON_BOUNDS["not"](_equal(a, b)),
    "where": _where,
}
