"""What is audited: the values, and the knobs that the solver and the runner offer for them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kinsim.case.deck import Deck
from kinsim.case.tables import Case, TimedCase, probes_of
from kinsim.errors import CaseError, suggestion
from kinsim.protocol import Knob, Solver
from kinsim.runner.plan import prepare
from kinsim.runner.registry import find_solver
from kinsim.studies.converge import is_error

Overrides = dict[str, Any]
CHAOS_ORDER, SAMPLES = "uncertainty.order", "uncertainty.samples"
KNOBS_OF_LAWS = (CHAOS_ORDER, SAMPLES)


@dataclass(frozen=True)
class Subject:
    deck: Deck  # without what the values do not need
    names: list[str]
    errors: frozenset[str]  # the values that are errors themselves, and so tend to zero
    deviations: frozenset[str]  # those that nobody named, and that come along with their means

    def at(self, overrides: Mapping[str, Any]) -> tuple[type[Solver[Any]], Case]:
        deck = self.deck.with_overrides(overrides)
        solver = find_solver(deck.document.get("solver"))
        return solver, deck.validate(solver.schema)

    def knobs(self, overrides: Mapping[str, Any]) -> dict[str, Knob]:
        solver, case = self.at(overrides)
        common = [_step_knob(case)] if isinstance(case, TimedCase) else []
        if laws := len(self.deck.scope().laws):
            is_gauss = case.uncertainty.method == "gauss"
            common.append(_chaos_knob(case, laws) if is_gauss else _samples_knob(case))
        return {knob.key: knob for knob in (*common, *solver.knobs(case))}

    def turned(self, overrides: Mapping[str, Any], factors: Mapping[str, float]) -> Overrides:
        """One knob after another, since two may set the same key."""
        found = dict(overrides)
        for key, factor in factors.items():
            found |= self.knobs(found)[key].turned(factor)
        return found


def subject_of(deck: Deck, of: Sequence[str]) -> Subject:
    plan = prepare(deck)
    case, layout = plan.case, plan.layout
    series = [name for name, quantity in layout.series.items() if not quantity.axes]
    answers = [name for name in layout.answers if not is_error(name)]
    names = list(of) or [*case.measure, *probes_of(case), *case.expect]
    names = list(dict.fromkeys(names or answers or series[:1]))
    known = [name for name in (*layout.summary, *series) if not name.endswith("_seconds")]
    if problems := [
        f"--of: the summary has no value '{name}'; {suggestion(name, known)}"
        for name in of
        if name not in known
    ]:
        raise CaseError(*problems)
    if not (names := [name for name in names if name in known]):
        raise CaseError(f"--of: the case names no value to audit; {suggestion('', known)}")
    deviations = [s for n in names if not of and (s := f"{n}_std") in known and s not in names]
    names += deviations
    lean: Overrides = {"expect": {}, "output.keep_checkpoint": False}
    lean |= {f"measure.{n}": {"of": n, "by": "final"} for n in names if n not in layout.summary}
    if plan.reference and not plan.reference.summary_names().keys() & set(names):
        lean["reference"] = {}
    drifts = {name for name, measure in case.measure.items() if measure.by == "drift"}
    errors = frozenset(
        name for name in names if name in drifts or (is_error(name) and name not in probes_of(case))
    )
    # A parameter that only [expect] or [reference] used is no longer a misspelling.
    audited = Deck(deck.with_overrides(lean).document, deck.path)
    return Subject(audited, names, errors, frozenset(deviations))


def _step_knob(case: TimedCase) -> Knob:
    """The series are sampled more often too, since measures depend on that."""

    def turned(factor: float) -> Overrides:
        step = _tidy(case.time.end / max(1, round(case.time.steps * factor)))
        if (interval := case.output.series_interval) is None:
            return {"time.step": step}
        return {"time.step": step, "output.series_interval": _tidy(interval * step / case.time.dt)}

    return Knob("time.step", turned, order=case.time.order)


def _tidy(value: float) -> float:
    """0.025 for 0.3/12, which is 0.024999999999999998."""
    return float(f"{value:.15g}")


def _chaos_knob(case: Case, laws: int) -> Knob:
    """Two degrees at a time, since a symmetric function has every other one empty."""
    table = case.uncertainty

    def turned(factor: float) -> Overrides:
        added = round(2 * math.log2(factor))
        nodes = {} if table.nodes is None else {"uncertainty.nodes": table.nodes + added}
        return {CHAOS_ORDER: table.order + added, **nodes}

    return Knob(CHAOS_ORDER, turned, order=3, cost=laws * math.log2(1 + 2 / table.node_count))


def _samples_knob(case: Case) -> Knob:
    """The runs of a control rise in proportion, since their error may be the one that leads."""
    table = case.uncertainty
    counts = {SAMPLES: table.samples}
    if table.control:
        counts["uncertainty.control.samples"] = table.control.samples

    def turned(factor: float) -> Overrides:
        return {key: max(1, round(count * factor)) for key, count in counts.items()}

    return Knob(SAMPLES, turned, order=1 if table.method == "sparse" else 0.5, noisy=True)
