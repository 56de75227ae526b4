"""Turn each knob alone, and then further those that matter, until each value has its error."""

from dataclasses import dataclass, field

from kinsim.errors import CaseError, RunError
from kinsim.protocol import Knob
from kinsim.runner.jobs import Outcome
from kinsim.studies.audit.cross_checks import CrossChecks
from kinsim.studies.audit.estimate import SOLVER, Estimate, doubtful_knobs, estimate_of
from kinsim.studies.audit.higher_order import advise_fourth_order
from kinsim.studies.audit.runs import Runs, seconds_of
from kinsim.studies.audit.subject import KNOBS_OF_LAWS, SAMPLES, Overrides, Subject

_DEAREST = 17  # The most that one run may cost, in plain runs. One finer level is always taken.
_FINEST = 3
_CERTAIN = 1e-9  # A deviation below this share of its mean is the rounding of the solves.


@dataclass
class Audit:
    """`overrides` turn the case into the one that has these `values`."""

    values: dict[str, Estimate]
    overrides: Overrides
    rtol: float
    warnings: list[str] = field(default_factory=list)
    runs: int = 0
    seconds: float = 0.0  # of all the runs together
    plain_seconds: float = 0.0  # of the one that gave the values

    @property
    def passed(self) -> bool:
        return all(estimate.meets(self.rtol) for estimate in self.values.values())


class _Levels:
    """The runs at the levels of one knob."""

    def __init__(self, knob: Knob, overrides: Overrides, plain: Outcome) -> None:
        self.knob, self.overrides, self.outcomes = knob, overrides, {0: plain}

    def case(self, level: int) -> Overrides:
        return self.overrides | dict(self.knob.turned(self.knob.ratio**level))

    def values(self, name: str) -> dict[int, float]:
        """Up to the first run that has none, on either side."""
        found = {0: self.outcomes[0].summary[name]}
        for way in (1, -1):
            level = way
            while level in self.outcomes and name in self.outcomes[level].summary:
                found[level], level = self.outcomes[level].summary[name], level + way
        return found

    def doubt(self) -> str:
        """The finest run's own warning of this knob. Runs that agree may all miss a thin beam."""
        if self.knob.key == SAMPLES:  # A poor fit spoils the indices; the mean has its own error.
            return ""
        done = max(level for level, run in self.outcomes.items() if run.status == "complete")
        own = (text.partition(": ") for text in self.outcomes[done].warnings)
        return next((cause for key, _, cause in own if key == self.knob.key), "")

    def next_level(self) -> int | None:
        """A coarser run is cheap, and often shows that the changes are regular."""
        top, knob = max(self.outcomes), self.knob
        can_rise = self.outcomes[top].status == "complete" and (top < _FINEST or bool(self.doubt()))
        can_rise &= knob.ratio ** (max(knob.cost, 0.7) * (top + 1)) <= _DEAREST
        lowest = -1 if self.outcomes[1].status == "complete" else -2
        if min(self.outcomes) > lowest:
            return min(self.outcomes) - 1
        return top + 1 if can_rise else None


def survey(subject: Subject, overrides: Overrides, runs: Runs, rtol: float) -> Audit:
    [plain] = runs.get([overrides])
    if plain.status != "complete":
        raise CaseError(plain.message) if plain.status == "refused" else RunError(plain.message)
    knobs, checks = subject.knobs(overrides), CrossChecks(subject, overrides)
    levels = {key: _Levels(knob, overrides, plain) for key, knob in knobs.items()}
    names = [name for name in subject.names if name in plain.summary]
    # The noise is needed first, since changes within it are not worth following.
    batch = [(key, level) for key, knob in knobs.items() for level in (1, -1)[: 1 + knob.noisy]]
    estimates = {name: Estimate(plain.summary[name]) for name in names}
    while batch and names:
        cases = [levels[key].case(level) for key, level in batch]
        for (key, level), outcome in zip(batch, runs.get(cases + checks.cases), strict=False):
            levels[key].outcomes[level] = outcome
        for name in names:
            ladders = {key: own.values(name) for key, own in levels.items()}
            sampling_error = plain.summary.get(f"{name}_sampling_error", 0.0)
            estimates[name] = estimate_of(
                plain.summary[name], knobs, ladders, name in subject.errors, sampling_error
            )
        # Values that are errors get further runs only if there are no others.
        leaders = [name for name in names if name not in subject.errors] or names
        keys = {key for n in leaders for key in doubtful_knobs(estimates[n], n in subject.errors)}
        keys |= {
            key
            for key, own in levels.items()
            if own.outcomes[1].status != "complete" or own.doubt()
        }
        batch = [(key, k) for key in knobs if key in keys and (k := levels[key].next_level())]
    warnings = list(plain.warnings)
    solver, case = subject.at(overrides)
    if not solver.knobs(case):
        turned = f"only {' and '.join(knobs)} can be refined" if knobs else "nothing can be refined"
        warnings.append(f"solver: {case.solver} offers no knob for this case, so {turned}")
    for name, estimate in estimates.items():
        _account_for_gaps(name, estimate, levels)
    checks.apply(estimates, plain.warnings, runs)
    for estimate in estimates.values():
        if estimate.limited_by == SOLVER:
            estimate.advice = {k: v for k, v in checks.sibling[0].items() if overrides.get(k) != v}
        elif knob := knobs.get(estimate.limited_by or ""):
            estimate.advice = dict(knob.turned(knob.ratio))
    advise_fourth_order(subject, overrides, estimates, runs, rtol)
    for name, estimate in estimates.items():
        if name in subject.errors and not estimate.meets(0.5):
            hint = "it is itself an error, and tends to zero; leave it out with --of"
        elif estimate.error and not estimate.meets(1):
            hint = "the error exceeds it; if it should be zero, leave it out with --of"
        else:
            continue
        estimate.note = estimate.note or hint
    missing = Estimate(None, note="the run gave no value")
    certain = {name for name in subject.deviations if _is_certain(name, estimates)}
    values = {name: estimates.get(name, missing) for name in subject.names if name not in certain}
    return Audit(values, overrides, rtol, warnings, plain_seconds=seconds_of(plain))


def _is_certain(deviation: str, estimates: dict[str, Estimate]) -> bool:
    """As is a stress under an uncertain modulus. At a low order alone, it may be so by chance."""
    own, mean = estimates.get(deviation), estimates.get(deviation.removesuffix("_std"))
    if not own or not mean:
        return False
    trials = next((own.trials[key] for key in KNOBS_OF_LAWS if key in own.trials), {1: 0.0})
    return max(trials) > 1 and max(trials.values()) <= _CERTAIN * abs(mean.value or 0)


def _account_for_gaps(name: str, estimate: Estimate, levels: dict[str, _Levels]) -> None:
    """A knob that could not be turned, or a finer run with no value, leaves the error unknown."""
    if not levels:
        estimate.note = "nothing can be refined"
    for key, own in levels.items():
        finer = own.outcomes[1]
        if finer.status == "failed" or (finer.status == "complete" and name not in finer.summary):
            estimate.withdraw(key, f"a finer run has no value: {finer.message}".removesuffix(": "))
        elif own.doubt():
            estimate.withdraw(key, f"even the finest run warns: {own.doubt()}")
        elif key not in estimate.shares:
            estimate.withdraw(key, f"it cannot be refined: {finer.message}")
