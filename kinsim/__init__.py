"""kinsim: kinetic and meshless simulations from TOML cases. Only what `__all__` names is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kinsim.version import __version__

if TYPE_CHECKING:
    from kinsim.case.tables import Case, TimedCase
    from kinsim.case.values import Count, FixedPositive, FormulaX, Positive, Real, Table, key
    from kinsim.errors import CaseError, RunError
    from kinsim.numerics.grid_axis import GridAxis
    from kinsim.numerics.grid_interpolant import GridInterpolant
    from kinsim.protocol import Axis, Knob, Layout, Quantity, Solver
    from kinsim.results.format import Status
    from kinsim.results.reader import Result, load
    from kinsim.runner.launch import run
    from kinsim.runner.observer import KinsimWarning
    from kinsim.studies.audit import Audit, audit

__all__ = [
    "Audit",
    "Axis",
    "Case",
    "CaseError",
    "Count",
    "FixedPositive",
    "FormulaX",
    "GridAxis",
    "GridInterpolant",
    "KinsimWarning",
    "Knob",
    "Layout",
    "Positive",
    "Quantity",
    "Real",
    "Result",
    "RunError",
    "Solver",
    "Status",
    "Table",
    "TimedCase",
    "__version__",
    "audit",
    "key",
    "load",
    "run",
]

# Searched in order, the lightest first, so that `kinsim --help` imports none of them.
_HOMES = (
    "errors",
    "case.values",
    "case.tables",
    "protocol",
    "results.reader",
    "runner.observer",
    "numerics.grid_interpolant",
    "runner.launch",
    "studies.audit",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"kinsim.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'kinsim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
