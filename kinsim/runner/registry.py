"""Find a solver by name: the built-in ones, then the entry-point group `kinsim.solvers`."""

import pkgutil
from typing import Any

from kinsim.case.deck import Deck
from kinsim.case.expression import kind_of
from kinsim.case.tables import Case, Time
from kinsim.errors import CaseError, suggestion
from kinsim.protocol import Solver
from kinsim.solvers import BUILT_IN, Entry

ENTRY_POINT_GROUP = "kinsim.solvers"


def entries() -> dict[str, Entry]:
    from importlib.metadata import entry_points

    added = {
        point.name.casefold(): Entry(point.value, f"from {point.module}")
        for point in entry_points(group=ENTRY_POINT_GROUP)
    }
    return BUILT_IN | {name: entry for name, entry in added.items() if name not in BUILT_IN}


def find_solver(written: object) -> type[Solver[Any]]:
    name = str(written).strip().casefold()
    entry = BUILT_IN.get(name) or entries().get(name)
    if entry is None:
        cause = "is missing" if written is None else f"{kind_of(written)} is not a solver"
        raise CaseError(
            f"solver: {cause}; {suggestion('' if written is None else name, entries())}"
        )
    try:
        solver = pkgutil.resolve_name(entry.target)
    except Exception as error:  # another package's import may fail in any way
        raise CaseError(f"solver: '{name}' fails to load ({error!r}); reinstall it") from error
    if not (isinstance(solver, type) and issubclass(solver, Solver)):
        raise CaseError(f"solver: {entry.target} is not a kinsim.Solver; fix its entry point")
    return solver


def solver_and_case(deck: Deck) -> tuple[type[Solver[Any]], Case]:
    """The solver that a deck names, and the deck validated for it."""
    solver = find_solver(deck.document.get("solver"))
    case = deck.validate(solver.schema)
    time = getattr(case, "time", None)
    if type(time) is Time and time.order == 4 and not solver.fourth_order_cost:
        raise CaseError(f"time.order: is 4, which {case.solver} does not have; set time.order = 2")
    return solver, case
