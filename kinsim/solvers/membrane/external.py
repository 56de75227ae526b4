"""The external potential W and its exact slope, by carrying (value, slope) through its program.

sympy's tree would not do here. It gives 0/0 for (x²)^1.5 at 0 and for max(x, 0)^0.5 below it, and
particles start and rest at just such places.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kinsim.case.expression import Formula
from kinsim.case.functions import ON_ARRAYS, Operation
from kinsim.numerics.arrays import Array


class _Dual(NamedTuple):
    value: Any
    slope: Any


def _digamma(x: Any) -> Any:
    from scipy.special import digamma

    return digamma(x)


# For each argument, the partial derivative in terms of the result f and the arguments.
_PARTIALS: dict[str, tuple[Callable[..., Any], ...]] = {
    "+": (lambda f, a, b: 1.0, lambda f, a, b: 1.0),
    "-": (lambda f, a, b: 1.0, lambda f, a, b: -1.0),
    "*": (lambda f, a, b: b, lambda f, a, b: a),
    "/": (lambda f, a, b: np.divide(1, b), lambda f, a, b: -f / b),
    "%": (lambda f, a, b: 1.0, lambda f, a, b: -np.floor_divide(a, b)),
    "**": (
        lambda f, a, b: b * np.power(a, b - (b != 0)),
        lambda f, a, b: np.where(f == 0, 0, f * np.log(a)),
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
    "gamma": (lambda f, a: f * _digamma(a),),
    "atan2": (lambda f, a, b: b / (a * a + b * b), lambda f, a, b: -a / (a * a + b * b)),
    "hypot": (lambda f, a, b: a / f, lambda f, a, b: b / f),
}
_SYNONYMS = {"ln": "log", "mod": "%", "pow": "**"}
_STEPWISE = {"<", "<=", ">", ">=", "==", "!=", "and", "or", "not", "sign", "floor", "ceil"}


def _lifted(value: Any) -> _Dual:
    return value if type(value) is _Dual else _Dual(value, 0.0)


def _where(test: Any, first: Any, second: Any) -> _Dual:
    pairs = zip(_lifted(first), _lifted(second), strict=True)
    return _Dual(*(np.where(_lifted(test).value, a, b) for a, b in pairs))


def _extreme(keeps: Operation) -> Operation:
    def of_two(a: _Dual, b: _Dual) -> _Dual:
        return _where(keeps(a.value, b.value) | np.isnan(a.value), a, b)

    return lambda *arguments: functools.reduce(of_two, map(_lifted, arguments))


def _by_chain_rule(name: str) -> Operation:
    function = ON_ARRAYS[name]
    partials = () if name in _STEPWISE else _PARTIALS[_SYNONYMS.get(name, name.replace("arc", "a"))]

    def operation(*arguments: Any) -> Any:
        values = [a.value if type(a) is _Dual else a for a in arguments]
        f, slope = function(*values), None
        for partial, argument in zip(partials, arguments, strict=False):
            if type(argument) is _Dual:
                term = partial(f, *values) * argument.slope
                if type(argument.slope) is not float:  # flat stays flat, as in max(x, 0)**0.5
                    term = np.where(argument.slope == 0, 0.0, term)
                slope = term if slope is None else slope + term
        return f if slope is None else _Dual(f, slope)

    return operation


_CHOICES = {"where": _where, "min": _extreme(np.less_equal), "max": _extreme(np.greater_equal)}
_ON_DUALS = {name: _CHOICES.get(name) or _by_chain_rule(name) for name in ON_ARRAYS}


def potential_and_slope(potential: Formula | None, x: Array) -> tuple[Array, Array]:
    """W and W′ at x, as new arrays. They may be non-finite. A jump in W exerts no force."""
    value, slope = np.zeros(x.shape), np.zeros(x.shape)
    if potential is not None:
        known = {"x": _Dual(x, 1.0), **potential.parameters}
        value[...], slope[...] = _lifted(potential.expression.evaluate(known, _ON_DUALS))
    return value, slope
