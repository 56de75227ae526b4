"""Decide where `--resume` continues, or refuse it without touching a file."""

import itertools
import tomllib
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from kinsim.case.deck import Deck
from kinsim.case.expression import Formula
from kinsim.case.tables import Case, TimedCase
from kinsim.case.units import Units
from kinsim.case.validation import leaves
from kinsim.errors import CaseError, naming
from kinsim.results.checkpoint import Checkpoint, checkpoint_path, load_checkpoint
from kinsim.results.claim import default_paths
from kinsim.results.format import CHECKSUM_SUFFIX, FIELD_CLOCK, SERIES_CLOCK, Status
from kinsim.results.reader import Result, read
from kinsim.runner.plan import Plan, Schedule, prepare
from kinsim.runner.registry import find_solver
from kinsim.runner.split_state import is_split

# They do not change what the solver computes, or are compared in another form.
_FREE_TABLES = ("title", "measure", "expect", "reference", "output", "time")


@dataclass(frozen=True)
class Beginning:
    """Where a run begins: from a checkpoint with the rows before it, or else at t = 0."""

    plan: Plan
    checkpoint: Checkpoint | None = None
    kept_rows: dict[str, int] = field(default_factory=dict)


def default_to_resume(plan: Plan) -> Path:
    """The last of the default results that has this physics, or else the last of all."""
    paths = default_paths(plan.deck.name)
    first = next(paths)
    existing = [first] * first.exists() + list(itertools.takewhile(Path.exists, paths))
    for path in reversed(existing):
        with suppress(CaseError):
            if not _differences(plan, Deck(read(path, only=()).case)):
                return path
    return existing[-1] if existing else first


def continuing(plan: Plan, stored: Result) -> Plan:
    """The plan that continues `stored`, whose recording intervals hold unless the case has any."""
    with naming(str(stored.path)):
        given, kept = plan.deck.document.get("output", {}), stored.case["output"]
        own = tomllib.loads(plan.case_text)["output"]
        inherited = {"series_interval", "field_interval"} & (kept.keys() - given)
        if keys := [key for key in inherited if kept[key] != own.get(key)]:
            plan = prepare(plan.deck.with_overrides({f"output.{key}": kept[key] for key in keys}))
        problems = _differences(plan, Deck(stored.case)) + _time_problems(plan, stored)
        if problems := problems or _changed_files(plan, stored):
            raise CaseError(*problems)
        return plan


def is_finished(plan: Plan, stored: Result) -> bool:
    if stored.status is not Status.COMPLETE:
        return False
    old, new = Deck(stored.case), Deck(tomllib.loads(plan.case_text))
    return _values(old, _stored_case(old)) == _values(new, _stored_case(new))


def holds_finished(plan: Plan, output: Path) -> bool:
    """Whether the plan has its complete result there. A result of other physics is refused."""
    if not output.exists():
        return False
    stored = read(output, only=())
    return is_finished(continuing(plan, stored), stored)


def find_beginning(plan: Plan, stored: Result) -> Beginning:
    split = partial(is_split, plan.solver)
    if plan.schedule is None or (checkpoint := load_checkpoint(stored.path, split)) is None:
        return Beginning(plan)
    kept = {name: plan.schedule.rows_before(name, checkpoint.step) for name in ("series", "fields")}
    saved = Deck(tomllib.loads(checkpoint.case))
    if (
        _differences(plan, saved)
        or checkpoint.step > plan.schedule.time.steps
        or len(stored[SERIES_CLOCK]) < kept["series"]
        or len(stored[FIELD_CLOCK]) < kept["fields"]
    ):
        raise CaseError(
            "this checkpoint does not belong to the result beside it; "
            "delete it and --resume will start from the beginning",
            source=str(checkpoint_path(stored.path)),
        )
    return Beginning(plan, checkpoint, kept)


def _stored_case(deck: Deck) -> Case:
    """A key that was added since the case was stored takes its default."""
    return deck.validate(find_solver(deck.document.get("solver")).schema)


def _differences(plan: Plan, stored: Deck) -> list[str]:
    old, new = _physics(stored, _stored_case(stored)), _physics(plan.deck, plan.case)
    fix = "--resume needs the same physics, so restore it, or start anew with --force"
    if "time.step" in new and old.get("time.step") not in (None, new["time.step"]):
        shortened = isinstance(plan.case, TimedCase) and plan.case.time.shortened
        if shortened or stored.document["time"]["step"] == plan.deck.document["time"]["step"]:
            fix = f"set time.step to {old['time.step']!r} and time.end to a multiple of it"
    method = "uncertainty.method"
    return [
        f"{key}: was {old.get(key, 'absent')} and is now {new.get(key, 'absent')}; {fix}"
        for key in (old | new if old[method] == new[method] else [method])
        if old.get(key) != new.get(key)
    ]


def _changed_files(plan: Plan, stored: Result) -> list[str]:
    return [
        f"{name.removesuffix(CHECKSUM_SUFFIX)}: the file has changed since this result was made; "
        "restore it, or start anew with --force"
        for name, checksum in plan.checksums.items()
        if stored.attributes.get(name, checksum) != checksum
    ]


def _values(deck: Deck, case: Case) -> dict[str, Any]:
    """Every key by value: 1e6 equals 1000000, and "x^2" equals "x ** 2"."""
    scope = deck.scope()
    values: dict[str, Any] = {f"parameters.{n}": v for n, v in (scope.values | scope.laws).items()}
    for key, value in leaves(case):
        if not key.startswith("parameters.") and value is not None:
            values[key] = value.expression if isinstance(value, Formula) else value
    values["reference"] = case.reference  # whole, since an empty table in it is an override too
    return values | {"the order of the laws": ", ".join(scope.laws) or "absent"}


def _physics(deck: Deck, case: Case) -> dict[str, Any]:
    """The values that decide the numbers."""
    values = _values(deck, case)
    # A solver of another package may give the key `units` a meaning of its own.
    free = _FREE_TABLES + ("units",) * isinstance(getattr(case, "units", None), Units)
    physics = {key: values[key] for key in values if key.partition(".")[0] not in free}
    if case.uncertainty.method != "gauss":  # these only choose and combine independent runs
        physics = {k: v for k, v in physics.items() if not k.startswith("uncertainty.")}
        physics["uncertainty.method"] = "sparse or sampling"
    return physics | ({"time.step": case.time.dt} if isinstance(case, TimedCase) else {})


def _time_problems(plan: Plan, stored: Result) -> list[str]:
    old = _stored_case(Deck(stored.case))
    if plan.schedule is None or not isinstance(old, TimedCase):
        return []
    problems = []
    if plan.schedule.time.end < old.time.end:
        problems.append(f"time.end: was {old.time.end:g} and cannot be cut; keep or extend it")
    strides = Schedule.of(old.time, old.output).strides
    for key, block in (("series_interval", "series"), ("field_interval", "fields")):
        if strides[block] != plan.schedule.strides[block] and old.time.dt == plan.schedule.time.dt:
            was = getattr(old.output, key)
            problems.append(f"output.{key}: was {was:g}; --resume needs the same, so restore it")
    return problems
