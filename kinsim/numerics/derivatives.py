"""Exact derivatives of formulas, by carrying (value, slope) through their programs.

For a second derivative, the value and the slope are such pairs themselves. A formula with cases
(`where`, `abs`, `min`) is differentiated case by case, so a jump has no slope.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from kinsim.case.expression import Formula
from kinsim.case.functions import ON_ARRAYS, Operation
from kinsim.numerics.arrays import Array


class _Dual(NDArrayOperatorsMixin):
    """`level` says which differentiation the slope belongs to. Lower levels are constant to it."""

    def __init__(self, value: Any, slope: Any, level: int) -> None:
        self.value, self.slope, self.level = value, slope, level

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **_: Any) -> Any:
        return _BY_UFUNC[ufunc](*inputs) if ufunc in _BY_UFUNC else ufunc(*map(_plain, inputs))


def _polygamma(order: int, x: Any) -> Any:
    from scipy.special import polygamma

    if type(x) is not _Dual:
        return polygamma(order, x)
    return _Dual(_polygamma(order, x.value), _polygamma(order + 1, x.value) * x.slope, x.level)


# For each argument, the partial derivative in terms of the result f and the arguments.
_PARTIALS: dict[str, tuple[Callable[..., Any], ...]] = {
    "+": (lambda f, a, b: 1.0, lambda f, a, b: 1.0),
    "-": (lambda f, a, b: 1.0, lambda f, a, b: -1.0),
    "*": (lambda f, a, b: b, lambda f, a, b: a),
    "/": (lambda f, a, b: np.divide(1, b), lambda f, a, b: -f / b),
    "%": (lambda f, a, b: 1.0, lambda f, a, b: -np.floor_divide(a, b)),
    "**": (
        lambda f, a, b: b * np.power(a, b - (b != 0)),
        lambda f, a, b: _where(f == 0, 0, f * np.log(a)),
    ),
    "unary -": (lambda f, a: -1.0,),
    "sin": (lambda f, a: np.cos(a),),
    "cos": (lambda f, a: -np.sin(a),),
    "tan": (lambda f, a: 1 + f * f,),
    "sinh": (lambda f, a: np.cosh(a),),
    "cosh": (lambda f, a: np.sinh(a),),
    "tanh": (lambda f, a: 1 - f * f,),
    "sech": (lambda f, a: -f * np.tanh(a),),
    "asin": (lambda f, a: 1 / np.sqrt(1 - a * a),),
    "acos": (lambda f, a: -1 / np.sqrt(1 - a * a),),
    "atan": (lambda f, a: 1 / (1 + a * a),),
    "asinh": (lambda f, a: 1 / np.sqrt(a * a + 1),),
    "acosh": (lambda f, a: 1 / np.sqrt(a * a - 1),),
    "atanh": (lambda f, a: 1 / (1 - a * a),),
    "exp": (lambda f, a: f,),
    "expm1": (lambda f, a: np.exp(a),),
    "log": (lambda f, a: 1 / a,),
    "log1p": (lambda f, a: 1 / (1 + a),),
    "log2": (lambda f, a: 1 / (a * math.log(2)),),
    "log10": (lambda f, a: 1 / (a * math.log(10)),),
    "sqrt": (lambda f, a: 0.5 / f,),
    "cbrt": (lambda f, a: 1 / (3 * f * f),),
    "abs": (lambda f, a: np.sign(a),),
    "erf": (lambda f, a: 2 / math.sqrt(math.pi) * np.exp(-a * a),),
    "erfc": (lambda f, a: -2 / math.sqrt(math.pi) * np.exp(-a * a),),
    "gamma": (lambda f, a: f * _polygamma(0, a),),
    "atan2": (lambda f, a, b: b / (a * a + b * b), lambda f, a, b: -a / (a * a + b * b)),
    "hypot": (lambda f, a, b: a / f, lambda f, a, b: b / f),
}
_SYNONYMS = {"ln": "log", "mod": "%", "pow": "**"}
_STEPWISE = {"<", "<=", ">", ">=", "==", "!=", "and", "or", "not", "sign", "floor", "ceil"}


def _plain(value: Any) -> Any:
    return _plain(value.value) if type(value) is _Dual else value


def _highest_level(arguments: Sequence[Any]) -> int:
    level = 0
    for argument in arguments:
        if type(argument) is _Dual and argument.level > level:
            level = argument.level
    return level


def _split(value: Any, level: int) -> tuple[Any, Any]:
    varies = type(value) is _Dual and value.level == level
    return (value.value, value.slope) if varies else (value, 0.0)


def _where(test: Any, first: Any, second: Any) -> Any:
    if not (level := _highest_level((first, second))):
        return np.where(_plain(test), first, second)
    (a, slope_a), (b, slope_b) = _split(first, level), _split(second, level)
    return _Dual(_where(test, a, b), _where(test, slope_a, slope_b), level)


def _extreme(keeps: Operation) -> Operation:
    def of_two(a: Any, b: Any) -> Any:
        return _where(keeps(_plain(a), _plain(b)) | np.isnan(_plain(a)), a, b)

    return lambda *arguments: functools.reduce(of_two, arguments)


def _by_chain_rule(name: str, keeps_flat: bool) -> Operation:
    function = ON_ARRAYS[name]
    if name in _STEPWISE:
        return lambda *arguments: function(*map(_plain, arguments))
    partials = _PARTIALS[_SYNONYMS.get(name, name.replace("arc", "a"))]

    def operation(*arguments: Any) -> Any:
        if not (level := _highest_level(arguments)):
            return function(*arguments)
        values = [a.value if type(a) is _Dual and a.level == level else a for a in arguments]
        f, slope = (operation if level > 1 else function)(*values), None
        for partial, argument, value in zip(partials, arguments, values, strict=False):
            if argument is not value:
                term = partial(f, *values) * argument.slope
                if keeps_flat and type(argument.slope) is not float:
                    term = np.where(argument.slope == 0, 0.0, term)
                slope = term if slope is None else slope + term
        return _Dual(f, slope, level)

    return operation


def _operations(keeps_flat: bool) -> dict[str, Operation]:
    choices = {"where": _where, "min": _extreme(np.less_equal), "max": _extreme(np.greater_equal)}
    return {name: choices.get(name) or _by_chain_rule(name, keeps_flat) for name in ON_ARRAYS}


_AT_REST = _operations(keeps_flat=True)
_ONE_SIDED = _operations(keeps_flat=False) | {"abs": lambda a: _where(_plain(a) < 0, -a, a)}
_BY_UFUNC = {ON_ARRAYS[name]: operation for name, operation in _ONE_SIDED.items()}


def derivative(formula: Formula, coordinates: Mapping[str, Array], along: Sequence[str]) -> Any:
    """Along each named coordinate in turn. A kink has the slope of one side, and 0/0 is NaN."""
    known: dict[str, Any] = dict(coordinates)
    for level, name in enumerate(along, start=1):
        known[name] = _Dual(known[name], 1.0, level)
    result = formula.expression.evaluate({**known, **formula.parameters}, _ONE_SIDED)
    for level in range(len(along), 0, -1):
        result = _split(result, level)[1]
    return result


def value_and_slope(formula: Formula | None, x: Array) -> tuple[Array, Array]:
    """Of a formula in x, as new arrays, which may be non-finite. No formula is zero.

    Particles start and rest at just such places as the tip of |x|, (x²)^1.5 at 0, and
    max(x, 0)^0.5 below 0. So here that tip has no slope, and a function of what is flat is flat.
    """
    value, slope = np.zeros(x.shape), np.zeros(x.shape)
    if formula is not None:
        known = {"x": _Dual(x, 1.0, 1), **formula.parameters}
        value[...], slope[...] = _split(formula.expression.evaluate(known, _AT_REST), 1)
    return value, slope
