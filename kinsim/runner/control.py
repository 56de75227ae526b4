"""The `[uncertainty.control]` table: the cheap model of a study, checked before anything runs."""

from kinsim.case.deck import Deck
from kinsim.case.overrides import dotted
from kinsim.case.tables import Case, TimedCase
from kinsim.errors import CaseError
from kinsim.runner.batch import OF_THE_STUDY, Batch
from kinsim.runner.each import EachRun
from kinsim.runner.registry import solver_and_case
from kinsim.uncertainty.estimators import sampled_estimator

KEY = "uncertainty.control"


class Control:
    """The cheap model's warnings are not shown: it is meant to be coarse, and its bias cancels."""

    def __init__(self, ours: Batch) -> None:
        case = ours.central.case
        table, laws = case.uncertainty, ours.deck.scope().laws
        assert table.control
        self.ours = ours
        self.estimator = sampled_estimator(table.method, laws, table.control.samples, case.seed)
        try:
            deck = _cheap_deck(ours.deck, dotted(table.control.set))
            if _end(solver_and_case(deck)[1]) != _end(case):
                raise CaseError("time.end: differs from the case's; remove it from `set`")
            self.batch = Batch(deck, self.estimator.rule.samples, "control run")
            self.series = [
                name
                for name, own in ours.layout.series.items()
                if not own.axes and name in self.batch.layout.series
            ]
            self.values, self.judged_series = self._judged(case)
        except CaseError as error:
            raise CaseError(*(f"{KEY}.set: {problem}" for problem in error.problems)) from None

    def _judged(self, case: Case) -> tuple[list[str], list[str]]:
        """The summary values whose gain is reported, or for want of any, one series."""
        ours, theirs = self.ours.layout, self.batch.layout
        values = [*EachRun(case, ours).names, *(() if ours.series else ours.answers)]
        known = {*theirs.summary, *self.batch.central.case.measure}
        if shared := [name for name in dict.fromkeys(values) if name in known]:
            return shared, []
        measured = [own.of for own in case.measure.values() if own.of in self.series]
        if not self.series:
            raise CaseError("the cheap model shares no series or answer with the case; add a probe")
        return [], [*measured, *self.series][:1]

    def summary_names(self) -> dict[str, str]:
        names = {}
        for name in (*self.values, *self.judged_series):
            names[f"{name}_control_correlation"] = f"correlation of {name} with its control"
            names[f"{name}_control_gain"] = f"factor by which the control cut the error of {name}"
        return names | {"control_seconds": "time of all the control runs"}


def _cheap_deck(deck: Deck, overrides: dict[str, object]) -> Deck:
    if not overrides:
        raise CaseError("is empty; give what makes the case cheap, such as a coarser grid")
    if own := [key for key in overrides if key.partition(".")[0] in OF_THE_STUDY]:
        raise CaseError(f"{own[0]}: belongs to the whole study; remove it from `set`")
    cheap = deck.with_overrides(overrides)
    scope = cheap.scope()
    if not scope.problems and scope.laws != deck.scope().laws:
        raise CaseError("parameters: the laws differ from the case's; remove them from `set`")
    return cheap


def _end(case: Case) -> float:
    return case.time.end if isinstance(case, TimedCase) else 0
