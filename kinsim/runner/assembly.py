"""Build the solver for a deck: one, an ensemble over its Gauss nodes, or a sampled study."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from kinsim.case.deck import Deck
from kinsim.case.tables import Case
from kinsim.errors import CaseError
from kinsim.numerics.ranks import current_ranks
from kinsim.protocol import Solver
from kinsim.runner.machine import in_bytes, memory_limit
from kinsim.runner.probes.probed import with_probes
from kinsim.runner.registry import solver_and_case
from kinsim.runner.study import Study
from kinsim.uncertainty.chaos import Chaos
from kinsim.uncertainty.ensemble import Ensemble, at_node
from kinsim.uncertainty.rules import GaussRule

# Python with NumPy, numba and HDF5 loaded.
BASE_MEMORY = 250_000_000
MAX_NODES_EACH = 100
MAX_NODES = 10_000
_SPARSE = 'set uncertainty.method = "sparse"'
_limit_elsewhere: ContextVar[Callable[[int], int] | None] = ContextVar("limit", default=None)


@contextmanager
def to_run_elsewhere(limit_for: Callable[[int], int]) -> Iterator[None]:
    """Check memory against the limit of a cluster's workers, which is asked for with the need."""
    token = _limit_elsewhere.set(limit_for)
    try:
        yield
    finally:
        _limit_elsewhere.reset(token)


def build_solver(deck: Deck, reserved_bytes: int = 0) -> tuple[Solver[Any], int]:
    """With its estimated memory in bytes."""
    solver_class, case = solver_and_case(deck)
    laws = deck.scope().laws
    is_sampled = bool(laws) and case.uncertainty.method != "gauss"
    copies = 1 if is_sampled else _node_count(case, len(laws))
    memory = solver_class.memory_bytes(case) * copies
    if solver_class.split_arrays:
        memory = memory * current_ranks().neighbours // current_ranks().size
    need, elsewhere = BASE_MEMORY + reserved_bytes + memory, _limit_elsewhere.get()
    if need > (limit := elsewhere(need) if elsewhere else memory_limit()):
        raise CaseError(
            f"the run needs about {in_bytes(need)} of memory and the limit "
            f"{'of the largest worker' if elsewhere else 'here'} is "
            f"{in_bytes(limit)}; lower its count or cells"
            + f", or uncertainty.order, or {_SPARSE}"
            * (copies > 1)
        )
    if is_sampled:
        study = Study(deck, case)
        return study, max(batch.memory_bytes for batch in study.batches)
    central = solver_class(case)
    if not laws:
        return with_probes(central), memory
    chaos, members = Chaos(GaussRule(laws, case.uncertainty.node_count), case.uncertainty.order), []
    for sample in chaos.rule.samples:
        with at_node(sample):
            members.append(solver_class(deck.validate(solver_class.schema, sample)))
    ensemble = (solver_class.ensemble_class() or Ensemble)(central, members, chaos)
    ensemble.reporters = _probed_members(ensemble)
    return ensemble, memory


def _probed_members(ensemble: Ensemble[Any]) -> list[Solver[Any]]:
    probed = []
    try:
        for member, sample in zip(ensemble.members, ensemble.rule.samples, strict=True):
            with at_node(sample):
                probed.append(with_probes(member, uncertain=True))
    except CaseError:
        with_probes(ensemble.central, uncertain=True)  # A fault of every node should name none.
        raise
    return probed


def _node_count(case: Case, laws: int) -> int:
    each = case.uncertainty.node_count
    if laws and (each > MAX_NODES_EACH or each ** min(laws, 20) > MAX_NODES or laws > 20):
        raise CaseError(
            f"uncertainty: {each} nodes for each of {laws} laws is over the limit of "
            f"{MAX_NODES_EACH} each and {MAX_NODES:,} in all; lower the order, or {_SPARSE}"
        )
    return each**laws
