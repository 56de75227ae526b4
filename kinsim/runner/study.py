"""What stands for the solver in the plan of a sampled case."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from kinsim.case.deck import Deck
from kinsim.case.tables import Case
from kinsim.errors import CaseError
from kinsim.protocol import Layout, Solver
from kinsim.runner.batch import Batch
from kinsim.runner.control import Control
from kinsim.uncertainty.ensemble_layout import sampled_layout
from kinsim.uncertainty.estimators import sampled_estimator

MAX_LAWS = 50
MAX_SAMPLES = 100_000


class Study(Solver[Any]):
    """It declares the result. `StudyRun` makes it, from runs that have solvers of their own."""

    def __init__(self, deck: Deck, case: Case) -> None:
        super().__init__(case)
        laws, table = deck.scope().laws, case.uncertainty
        if problems := _problems(case, len(laws)):
            raise CaseError(*problems)
        self.estimator = sampled_estimator(table.method, laws, table.samples, case.seed)
        self.batch = Batch(deck, self.estimator.rule.samples)
        self.control = Control(self.batch) if table.control else None
        self.batches = [self.batch, *([self.control.batch] if self.control else [])]

    def member_layout(self) -> Layout:
        return self.batch.layout

    def layout(self) -> Layout:
        layout = sampled_layout(self.member_layout(), self.estimator.rule, certain=self.theory())
        added = self.control.summary_names() if self.control else {}
        return replace(layout, summary={**layout.summary, **added})

    def theory(self) -> Mapping[str, float]:
        return self.batch.central.theory()

    def warnings(self) -> list[str]:
        """At the laws' means. Asking each sample is slow, and its run will tell."""
        return self.estimator.warnings({}) + self.batch.central.warnings()

    def rehearse(self) -> None:
        for batch in self.batches:
            batch.rehearse()

    def start(self) -> None:
        raise NotImplementedError


def _problems(case: Case, laws: int) -> list[str]:
    table, problems = case.uncertainty, []
    if laws > MAX_LAWS:
        problems.append(f"parameters: {laws} laws is over the limit of {MAX_LAWS}; fix some")
    if not 2 <= table.samples <= MAX_SAMPLES:
        problems.append(f"uncertainty.samples: is {table.samples}; take 2 to {MAX_SAMPLES:,}")
    if table.control and not table.samples < table.control.samples <= MAX_SAMPLES:
        problems.append(
            f"uncertainty.control.samples: is {table.control.samples}; take more than the case's "
            f"{table.samples}, best 8 times as many or more, and at most {MAX_SAMPLES:,}"
        )
    if case.reference:
        problems.append(
            f'reference: does not work with uncertainty.method = "{table.method}"; remove it, or '
            "run both cases and use `kinsim compare`"
        )
    return problems
