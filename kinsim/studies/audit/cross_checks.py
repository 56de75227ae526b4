"""Two checks for what refinement cannot show: a second method, and a ripple of rounding size."""

from collections.abc import Mapping, Sequence

from kinsim.errors import CaseError
from kinsim.studies.audit.estimate import ROUNDING, SOLVER, Estimate
from kinsim.studies.audit.runs import Runs
from kinsim.studies.audit.subject import KNOBS_OF_LAWS, Overrides, Subject

_SAFETY = 2.0  # The sibling's own error comes from fewer runs.
_HARMLESS = 1e-9  # a thousand times the ripple


class CrossChecks:
    def __init__(self, subject: Subject, overrides: Overrides) -> None:
        self.subject, self.sibling, self.rippled = subject, list[Overrides](), list[Overrides]()
        if subject.errors >= set(subject.names):  # Another method has other errors.
            return
        solver, case = subject.at(overrides)
        if other := solver.sibling(case):
            self.sibling = [overrides | dict(other), self._all_turned(overrides | dict(other), -1)]
        for plain in (overrides, *self.sibling[:1]):
            solver, case = subject.at(plain)
            if not self.rippled and (ripple := solver.ripple(case)):
                self.rippled = [plain, plain | dict(ripple)]

    @property
    def cases(self) -> list[Overrides]:
        return self.sibling + self.rippled

    def _all_turned(self, overrides: Overrides, level: int) -> Overrides:
        """But the chaos order or the samples, which both methods share."""
        knobs = self.subject.knobs(overrides)
        factors = {key: own.ratio**level for key, own in knobs.items() if key not in KNOBS_OF_LAWS}
        try:
            return self.subject.turned(overrides, factors)
        except CaseError:
            return self._all_turned(overrides, 1) if level < 0 else overrides

    def apply(self, estimates: Mapping[str, Estimate], warnings: Sequence[str], runs: Runs) -> None:
        answers = {n: e for n, e in estimates.items() if n not in self.subject.errors}
        if self.sibling:
            self._compare(answers, _keys_of(warnings), runs)
        if self.rippled:
            plain, rippled = (outcome.summary for outcome in runs.get(self.rippled))
            for name, estimate in answers.items():
                # A measure may have no value until something disturbs the start.
                change = abs(rippled[name] - plain.get(name, 0)) if name in rippled else 0
                if change > max(_HARMLESS, 0.01 * abs(plain.get(name, 0))):
                    note = "a ripple of 1e-12 changes it, so seed the motion that you mean"
                    estimate.withdraw(ROUNDING, note)

    def _compare(self, answers: Mapping[str, Estimate], known: set[str], runs: Runs) -> None:
        """A gap beyond both errors is the error, once a finer run of the sibling confirms it."""
        outcomes = runs.get(self.sibling)
        if _keys_of(outcomes[0].warnings) - known:  # With doubts of its own, it is no judge.
            return
        plain, coarse = (outcome.summary for outcome in outcomes)
        solver = str(self.sibling[0][SOLVER])
        for name, ours in answers.items():
            if ours.value is None or name not in plain:
                continue
            ours.sibling, change = (solver, plain[name]), abs(plain[name] - coarse.get(name, 0))
            if ours.error is not None and abs(ours.value - plain[name]) <= ours.error + change / 2:
                continue
            [fine] = runs.get([self._all_turned(self.sibling[0], 1)])
            if name not in fine.summary:
                continue
            theirs = fine.summary[name]
            doubt = _SAFETY * max(abs(theirs - plain[name]), change / 4)
            gap, ours.sibling = abs(ours.value - theirs), (solver, theirs)
            # Where our own runs give no error, only a sibling that clearly settles can.
            is_known = doubt < gap / 3 or abs(theirs - plain[name]) < change / 2
            if gap > ours.error + doubt if ours.error is not None else is_known:
                ours.error, ours.limited_by, ours.note = (
                    gap + doubt,
                    SOLVER,
                    f"{solver} gives {theirs:.6g}",
                )
            elif ours.error is not None and gap > ours.error and doubt < ours.error:
                ours.error = gap + doubt


def _keys_of(warnings: Sequence[str]) -> set[str]:
    return {text.partition(":")[0] for text in warnings}
