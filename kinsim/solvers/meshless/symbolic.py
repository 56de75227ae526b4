"""Derivatives of formulas, by sympy.

The checked program is replayed on symbols, and the derivative's tree is evaluated here, so no
text reaches sympy or `eval`. Numbers stay symbols: sympy would turn exp(x - 1e6) into a product
that overflows. A formula with cases (`where`, `abs`, `min`) is differentiated case by case.
"""

import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy

from kinsim.case.expression import Formula
from kinsim.case.functions import ON_ARRAYS, Operation
from kinsim.errors import CaseError
from kinsim.numerics.arrays import Array
from kinsim.solvers.meshless.formulas import AXES, coordinates, extent, place


class Where(sympy.Function):
    def _eval_derivative(self, symbol: Any) -> Any:
        test, yes, no = self.args
        slopes = yes.diff(symbol), no.diff(symbol)
        return sympy.S.Zero if slopes == (0, 0) else Where(test, *slopes)


class Cbrt(sympy.Function):
    """The real root; sympy's own is complex below zero."""

    def fdiff(self, argindex: int = 1) -> Any:
        return 1 / (3 * self**2)


_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_SAME_NAME = (*_CIRCULAR, "exp", "log", "sqrt", "erf", "erfc", "gamma", "atan2")
_SMOOTH: dict[str, Operation] = {
    **{name: getattr(sympy, name) for name in _SAME_NAME},
    **{arc + name: getattr(sympy, "a" + name) for name in _CIRCULAR for arc in ("a", "arc")},
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "**": lambda a, b: a**b,
    "pow": lambda a, b: a**b,
    "unary -": lambda a: -a,
    "ln": sympy.log,
    "log1p": lambda a: sympy.log(1 + a),
    "log2": lambda a: sympy.log(a) / math.log(2),
    "log10": lambda a: sympy.log(a) / math.log(10),
    "expm1": lambda a: sympy.exp(a) - 1,
    "sech": lambda a: 1 / sympy.cosh(a),
    "cbrt": Cbrt,
    "arctan2": sympy.atan2,
    "hypot": lambda a, b: sympy.sqrt(a**2 + b**2),
    "where": Where,
}


def _polygamma(order: float, value: Any) -> Any:
    import scipy.special

    return scipy.special.polygamma(int(order), value)


# What the classes of a derivative's tree do to arrays, by their names in lower case.
_NUMERIC: dict[str, Operation] = ON_ARRAYS | {
    "add": lambda *terms: functools.reduce(np.add, terms),
    "mul": lambda *factors: functools.reduce(np.multiply, factors),
    "polygamma": _polygamma,
}


class Differentiable:
    def __init__(self, formula: Formula) -> None:
        self.key = formula.key
        # The symbols that have no slope: numbers, and steps such as tests and `floor`.
        self._flat: dict[Any, float | tuple[str, tuple[Any, ...]]] = {}
        self._axes = {axis: sympy.Symbol(axis) for axis in AXES}
        operations = {name: functools.partial(self._apply, name) for name in ON_ARRAYS}
        values = {**self._axes, **formula.parameters}
        self._tree = self._symbolic(formula.expression.evaluate(values, operations))

    def derivative(self, points: Array, *terms: Iterable[int]) -> Array:
        """A sum of derivatives, each named by its axes: (0, 0), (1, 1) is the plane Laplacian."""
        try:
            tree = sympy.Add(*(functools.reduce(self._along, axes, self._tree) for axes in terms))
            values = self._at(tree, points)
            if (singular := ~np.isfinite(values)).any():
                values[singular] = self._limit(tree, points, singular, values)
        except RecursionError:
            raise CaseError(f"{self.key}: is too deep to differentiate; simplify it") from None
        return values

    def _along(self, tree: Any, axis: int) -> Any:
        return tree.diff(self._axes[AXES[axis]])

    def _limit(self, tree: Any, points: Array, singular: Any, values: Array) -> Array:
        """Where the formula for a derivative is 0/0, as for r^3 at r = 0, approach the point."""
        step = extent(points) * np.array([1, 0.7, 0.4])[: points.shape[1]]
        scale = np.abs(values[~singular]).max(initial=0)
        limit = np.full(np.count_nonzero(singular), np.nan)
        for side in (1, -1):
            far, near = (self._at(tree, points[singular] + side * e * step) for e in (1e-9, 1e-12))
            with np.errstate(invalid="ignore"):
                limit = np.where(np.abs(far - near) <= 1e-4 * scale, near, limit)
        if np.isnan(limit).any():
            raise CaseError(
                f"{self.key}: has no finite derivative at "
                f"{place(points[singular][np.isnan(limit)][0])}; make it smooth there, "
                "or write out the data that are derived from it"
            )
        return limit

    def _apply(self, name: str, *arguments: Any) -> Any:
        if not any(isinstance(argument, sympy.Basic) for argument in arguments):
            return float(ON_ARRAYS[name](*arguments))
        first, last = arguments[0], arguments[-1]
        if name in ("**", "pow") and isinstance(last, float) and abs(last) < 1e3:
            return first ** (sympy.Integer(last) if last.is_integer() else sympy.Float(last))
        if name in _SMOOTH:
            return _SMOOTH[name](*map(self._symbolic, arguments))
        if name == "abs":
            return Where(self._apply("<", first, 0.0), -first, first)
        if name in ("%", "mod"):
            whole = self._apply("floor", self._apply("/", first, last))
            return self._symbolic(first) - self._symbolic(last) * whole
        if name in ("min", "max"):
            test = "<=" if name == "min" else ">="
            return functools.reduce(
                lambda a, b: self._apply("where", self._apply(test, a, b), a, b), arguments
            )
        return self._symbol_for((name, tuple(map(self._symbolic, arguments))))

    def _symbolic(self, value: Any) -> Any:
        return value if isinstance(value, sympy.Basic) else self._symbol_for(float(value))

    def _symbol_for(self, meaning: float | tuple[str, tuple[Any, ...]]) -> Any:
        symbol = sympy.Symbol(f"c{len(self._flat)}")
        self._flat[symbol] = meaning
        return symbol

    def _at(self, tree: Any, points: Array) -> Array:
        known = {self._axes[axis]: values for axis, values in coordinates(points).items()}
        with np.errstate(all="ignore"):
            return np.array(np.broadcast_to(self._value(tree, known), len(points)), float)

    def _value(self, tree: Any, known: dict[Any, Any]) -> Any:
        if tree in known:
            return known[tree]
        if tree.is_Atom and not tree.is_Symbol:
            return float(tree) if tree.is_real else math.nan
        meaning = self._flat.get(tree, (type(tree).__name__.lower(), tree.args))
        if isinstance(meaning, float):
            return meaning
        name, arguments = meaning
        if name not in _NUMERIC:
            raise CaseError(f"{self.key}: cannot be differentiated; write out the derived data")
        value = _NUMERIC[name](*(self._value(argument, known) for argument in arguments))
        if not (tree.is_Add or tree.is_Mul):  # cheap to redo, and too many to keep
            known[tree] = value
        return value
