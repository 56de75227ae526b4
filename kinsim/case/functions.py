"""The whitelist: every operator and function of the expression language, on NumPy arrays."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

Operation = Callable[..., Any]


def _as_number(test: Operation) -> Operation:
    """Truth is 1.0 or 0.0, so that tests can be added and negated like any other value."""
    return lambda *values: test(*values).astype(float)


def _special(name: str) -> Operation:
    def function(value: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(value)

    return function


OPERATORS: dict[str, Operation] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
    "**": np.power,
    "unary -": np.negative,
    "<": _as_number(np.less),
    "<=": _as_number(np.less_equal),
    ">": _as_number(np.greater),
    ">=": _as_number(np.greater_equal),
    "==": _as_number(np.equal),
    "!=": _as_number(np.not_equal),
    "and": _as_number(np.logical_and),
    "or": _as_number(np.logical_or),
    "not": _as_number(np.logical_not),
}

_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_IN_NUMPY = ("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "cbrt", "abs", "sign")

# Each function with its number of arguments; None means two or more.
FUNCTIONS: dict[str, tuple[Operation, int | None]] = {
    **{name: (getattr(np, name), 1) for name in (*_CIRCULAR, *_IN_NUMPY, "floor", "ceil")},
    **{arc + name: (getattr(np, "arc" + name), 1) for name in _CIRCULAR for arc in ("a", "arc")},
    **{name: (_special(name), 1) for name in ("erf", "erfc", "gamma")},
    "ln": (np.log, 1),
    "sech": (lambda value: 1 / np.cosh(value), 1),
    "atan2": (np.arctan2, 2),
    "arctan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "mod": (np.mod, 2),
    "pow": (np.power, 2),
    "min": (lambda *values: functools.reduce(np.minimum, values), None),
    "max": (lambda *values: functools.reduce(np.maximum, values), None),
    "where": (np.where, 3),
}

ON_ARRAYS = OPERATORS | {name: function for name, (function, _) in FUNCTIONS.items()}
