"""Turn the knobs that gain most for their cost, until the tolerance is met or the time is up."""

import math
import time

from kinsim.errors import CaseError, RunError
from kinsim.protocol import Knob
from kinsim.studies.audit.estimate import ROUNDING, SAFETY, SOLVER, Estimate
from kinsim.studies.audit.runs import OutOfTimeError, Runs
from kinsim.studies.audit.subject import Overrides, Subject
from kinsim.studies.audit.survey import Audit, survey

_AIM = 0.7  # of the tolerance, so that one more round seldom follows
_LEAP = 16  # the most by which one round multiplies the cost
_PATIENCE = 3  # the rounds that a value gets without coming nearer to the tolerance


def refined(found: Audit, subject: Subject, runs: Runs, deadline: float) -> Audit:
    runs.deadline, spent = deadline, runs.seconds
    # The first survey is no round.
    best, stalls = dict.fromkeys(subject.names, math.inf), dict.fromkeys(subject.names, -1)
    while True:
        for name, estimate in found.values.items():
            stalls[name] = 0 if _relative(estimate) < 0.8 * best[name] else stalls[name] + 1
            best[name] = min(best[name], _relative(estimate))
        waiting = [
            estimate
            for name, estimate in found.values.items()
            if not estimate.meets(found.rtol)
            and stalls[name] < _PATIENCE
            and estimate.limited_by not in (None, ROUNDING)
            and not (name in subject.errors and _relative(estimate) > 0.5)
        ]
        if not waiting:
            found.warnings += [
                f"--refine: gives up on {name}, since {_PATIENCE} rounds brought it no nearer"
                for name, estimate in found.values.items()
                if stalls[name] >= _PATIENCE and not estimate.meets(found.rtol)
            ]
            return found
        affordable = min(_LEAP, (deadline - time.monotonic()) / max(spent, 1e-3))
        try:
            overrides = _next(found, waiting, subject, runs, affordable)
            if overrides is None:
                raise OutOfTimeError
            before, found = runs.seconds, survey(subject, overrides, runs, found.rtol)
            spent = max(runs.seconds - before, spent)
        except OutOfTimeError:
            found.warnings.append("--minutes: there is no time for another refinement; allow more")
            return found
        except (CaseError, RunError) as error:
            found.warnings.append(
                f"--refine: stops here, since a finer run cannot be made ({error})"
            )
            return found


def _relative(estimate: Estimate) -> float:
    return (
        math.inf
        if estimate.error is None or not estimate.value
        else estimate.error / abs(estimate.value)
    )


def _next(
    found: Audit, waiting: list[Estimate], subject: Subject, runs: Runs, affordable: float
) -> Overrides | None:
    """Many turns at once, as the shares predict them, or fewer if that run is refused."""
    for estimate in waiting:
        if estimate.limited_by == SOLVER and SOLVER not in found.overrides and affordable >= 1:
            return found.overrides | estimate.advice
        if estimate.advice.get("time.order") == 4 and affordable >= 2:
            return found.overrides | estimate.advice
    knobs = subject.knobs(found.overrides)
    turns = _turns(waiting, knobs, found.rtol, affordable)
    while turns:
        factors = {key: knobs[key].ratio ** turns.count(key) for key in turns}
        overrides = subject.turned(found.overrides, factors)
        if len(turns) == 1 or runs.get([overrides])[0].status != "refused":
            return overrides
        turns.pop()
    return None


def _turns(
    waiting: list[Estimate], knobs: dict[str, Knob], rtol: float, affordable: float
) -> list[str]:
    def excess(turns: list[str]) -> float:
        """How far the errors would then be above the aim."""
        total = 0.0
        for estimate in waiting:
            shares = estimate.shares.items()
            error = sum(
                s.error * knobs[key].ratio ** (-s.order * turns.count(key)) for key, s in shares
            )
            aim = _AIM * rtol * abs(estimate.value or 0) / SAFETY
            if estimate.error is None or estimate.limited_by == SOLVER or not aim:
                leading = max(estimate.shares, key=lambda k: estimate.shares[k].error, default="")
                total += (
                    estimate.limited_by if estimate.limited_by in knobs else leading
                ) not in turns
            else:
                total += math.log(max(error / aim, 1))
        return total

    turns: list[str] = []
    while (now := excess(turns)) > 0:
        price = {key: knob.ratio ** max(knob.cost, 0.1) for key, knob in knobs.items()}
        left = affordable / math.prod(price[key] for key in turns)
        gains = {key: now - excess([*turns, key]) for key in knobs}
        # However cheap it is, a knob that gains little is left alone.
        useful = [
            key for key in knobs if price[key] <= left and gains[key] > 0.2 * max(gains.values())
        ]
        if not useful:
            break
        turns.append(max(useful, key=lambda key: gains[key] / math.log(price[key])))
    return turns
