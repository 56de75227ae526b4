"""Advise `time.order = 4` where a trial shows that it gains more than shorter steps of its cost.

The order alone does not tell: a measure may be limited by how often the series is sampled.
"""

import math
from collections.abc import Mapping

import numpy as np

from kinsim.case.tables import TimedCase
from kinsim.studies.audit.estimate import Estimate
from kinsim.studies.audit.runs import Runs
from kinsim.studies.audit.subject import Overrides, Subject

_STEP = "time.step"
_CLEAREST_GAIN = 10  # The limit is not known well enough to show a larger one.


def advise_fourth_order(
    subject: Subject,
    overrides: Overrides,
    estimates: Mapping[str, Estimate],
    runs: Runs,
    rtol: float,
) -> None:
    """First at the cost of halving the step. Then at the same step, if order 2 would cost more."""
    solver, case = subject.at(overrides)
    if not (solver.fourth_order_cost and isinstance(case, TimedCase) and case.time.order == 2):
        return
    [plain] = runs.get([overrides])
    for name, estimate in estimates.items():
        if estimate.limited_by != _STEP or estimate.meets(rtol) or name in subject.errors:
            continue
        if not (estimate.value and estimate.error and 2 in estimate.trials[_STEP]):
            continue
        limit = _limit(estimate.trials[_STEP])
        halvings = np.ceil(np.log2(estimate.error / abs(estimate.value) / rtol) / 2)
        for cost in (2, solver.fourth_order_cost):
            if math.log2(cost) > max(1, halvings):
                break
            advice = _at(case, cost / solver.fourth_order_cost)
            [trial] = runs.get([overrides | advice])
            if name not in trial.summary or len(trial.warnings) > len(plain.warnings):
                continue
            gain = min(cost**2, _CLEAREST_GAIN)
            if gain * abs(trial.summary[name] - limit) < abs(estimate.value - limit):
                estimate.advice = advice
                break


def _limit(values: Mapping[float, float]) -> float:
    """Richardson's extrapolation from the two finest runs."""
    coarse, fine = (values[factor] for factor in sorted(values)[-2:])
    return fine + (fine - coarse) / 3


def _at(case: TimedCase, share_of_steps: float) -> Overrides:
    """The step has two digits where that divides the run, so that the advice is easy to type."""
    steps = math.ceil(case.time.steps * share_of_steps - 1e-9)
    if steps == case.time.steps:
        return {"time.order": 4}
    choices = (case.time.end / count for count in range(steps, steps + steps // 4 + 1)[:1000])
    tidy = (short for step in choices if math.isclose(short := float(f"{step:.2g}"), step))
    return {"time.order": 4, _STEP: next(tidy, case.time.end / steps)}
