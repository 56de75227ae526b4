"""The order at which a summary value converges under refinement.

An error e falls as h^p, and p is the least-squares slope of log e against log h. Any other value
is taken as f(h) = f(0) + C h^p, and Richardson's estimate solves that on the three finest runs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from kinsim.errors import CaseError, RunError, suggestion
from kinsim.studies.sweep import Sweep
from kinsim.studies.variations import Variations, as_number, label

_ERROR_WORDS = {"error", "defect", "drift", "residual"}
_COUNT_WORDS = {"count", "cells", "elements", "order", "nodes", "size", "degree", "relax"}
_MAX_ORDER = 40.0


@dataclass(frozen=True)
class Level:
    setting: Any  # the varied key's value
    h: float
    value: float
    error: float | None  # the value itself, or its distance from Richardson's estimate
    order: float | None  # from this level and the coarser ones next to it


@dataclass(frozen=True)
class Convergence:
    key: str
    of: str
    against: str  # what h is
    levels: list[Level]  # from coarse to fine
    order: float | None
    estimate: float | None
    warnings: list[str]


def is_error(name: str) -> bool:
    return bool(_ERROR_WORDS & set(name.casefold().split("_")))


def refinements(variations: Variations, name: str) -> list[dict[str, Any]]:
    """The overrides of each level. Several keys are refined together, and the first gives h."""
    key, values = next(iter(variations.items()))
    numbers, needed = [as_number(value) for value in values], 2 if is_error(name) else 3
    if any(number is None or number <= 0 for number in numbers):
        raise CaseError(f"--vary {key}: a refinement needs numbers above zero; give such")
    if len(set(numbers)) < max(needed, len(values)):
        raise CaseError(f"--vary {key}: the order of {name} needs {needed} distinct values or more")
    for other, theirs in variations.items():
        if len(theirs) != len(values):
            raise CaseError(
                f"--vary {other}: has {len(theirs)} values and {key} has {len(values)}; "
                "keys are refined together, so give each as many"
            )
    levels = zip(*variations.values(), strict=True)
    return [dict(zip(variations, level, strict=True)) for level in levels]


def check_study(sweep: Sweep, name: str) -> None:
    if next(iter(sweep.variations)) == "time.step" and not _distinct([j.dt for j in sweep.jobs]):
        raise CaseError("--vary time.step: two become one step; give steps that divide time.end")
    if name not in sweep.summary_names:
        fix = suggestion(name, sweep.summary_names)
        raise CaseError(f"--of: the summary has no '{name}'; {fix} [measure] can add one.")


def fit_convergence(sweep: Sweep, name: str) -> Convergence:
    for job, outcome in sweep.rows():
        if name not in outcome.summary:
            cause = outcome.message or f"the run gave no {name}; if it is an old one, add --force"
            raise RunError(f"at {label(job.values)}, {cause}")
    key = next(iter(sweep.variations))
    against, sizes = _sizes(sweep, key)
    rows = zip(sizes, sweep.rows(), strict=True)
    runs = [(h, float(outcome.summary[name]), job.values[key]) for h, (job, outcome) in rows]
    h, values, settings = zip(*sorted(runs, key=lambda run: -run[0]), strict=True)
    fit = _of_error if is_error(name) else _of_value
    errors, orders, order, estimate = fit(h, values)
    levels = [Level(*row) for row in zip(settings, h, values, errors, orders, strict=True)]
    return Convergence(key, name, against, levels, order, estimate, _doubts(name, order, orders))


def _sizes(sweep: Sweep, key: str) -> tuple[str, list[float]]:
    """The spacing or the step taken, if the key changes it; else the key, or one over a count."""
    spacings = [outcome.summary.get("spacing", 0.0) for _, outcome in sweep.rows()]
    if _distinct(spacings):
        return "spacing", spacings
    numbers = [as_number(job.values[key]) or 0.0 for job in sweep.jobs]
    steps = [job.dt for job in sweep.jobs]
    if _distinct(steps) and (key == "time.step" or key.startswith("parameters.")):
        as_asked = np.allclose(steps, numbers, rtol=1e-9, atol=0)
        return (key, numbers) if as_asked else ("the step taken", steps)
    words = set(key.rpartition(".")[2].split("_"))
    counts = all(number.is_integer() for number in numbers) and key.startswith("parameters.")
    if words & _COUNT_WORDS or counts:
        return f"1/{key}", [1 / number for number in numbers]
    return key, numbers


def _distinct(sizes: Sequence[float]) -> bool:
    return min(sizes) > 0 and len(set(sizes)) == len(sizes)


Fit = tuple[list[float | None], list[float | None], float | None, float | None]


def _of_error(h: Sequence[float], values: Sequence[float]) -> Fit:
    errors = [abs(value) for value in values]
    orders = [
        _slope(sizes, pair) for sizes, pair in zip(pairwise(h), pairwise(errors), strict=True)
    ]
    return [*errors], [None, *orders], _slope(h, errors), None


def _slope(h: Sequence[float], errors: Sequence[float]) -> float | None:
    return float(np.polyfit(np.log(h), np.log(errors), 1)[0]) if min(errors) > 0 else None


def _of_value(h: Sequence[float], values: Sequence[float]) -> Fit:
    triples = range(len(h) - 2)
    orders = [None, None, *(_order_of_three(h[i : i + 3], values[i : i + 3]) for i in triples)]
    if (order := orders[-1]) is None:
        return [None] * len(h), orders, None, None
    estimate = values[-1] + (values[-1] - values[-2]) / ((h[-2] / h[-1]) ** order - 1)
    return [abs(value - estimate) for value in values], orders, order, estimate


def _order_of_three(h: Sequence[float], f: Sequence[float]) -> float | None:
    """None unless the values approach a limit from one side. The ratios of h may differ."""
    if (f[0] - f[1]) * (f[1] - f[2]) <= 0:
        return None
    coarse, fine = math.log(h[0] / h[1]), math.log(h[1] / h[2])
    observed = math.log((f[0] - f[1]) / (f[1] - f[2]))

    def mismatch(p: float) -> float:
        predicted = p * coarse + math.log(math.expm1(-p * coarse) / math.expm1(-p * fine))
        return predicted - observed

    if mismatch(1e-3) >= 0 or mismatch(_MAX_ORDER) <= 0:
        return None
    return float(brentq(mismatch, 1e-3, _MAX_ORDER))


def _doubts(name: str, order: float | None, orders: Sequence[float | None]) -> list[str]:
    if order is None:
        cause = "is zero in a run" if is_error(name) else "does not approach a limit from one side"
        return [f"{name} {cause}, so it has no order; noise or another error may dominate"]
    if order <= 0:
        return [f"{name} does not fall under this refinement; another error may dominate"]
    local = [value for value in orders if value is not None]
    if max(local) - min(local) > max(0.5, 0.3 * order):
        return [
            f"the order of {name} varies from {min(local):.2f} to {max(local):.2f} between levels; "
            "the coarse runs may be too coarse, or another error may dominate the fine ones"
        ]
    return []
