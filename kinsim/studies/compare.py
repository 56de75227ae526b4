"""Compare two results, dataset by dataset."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinsim.errors import CaseError
from kinsim.results.reader import Result, load, unrecorded_rows


@dataclass(frozen=True)
class Difference:
    dataset: str
    passed: bool
    absolute: float | None = None  # the largest difference
    relative: float | None = None  # that, over the largest magnitude in the second result
    note: str = ""


def compare(first: Path, second: Path, rtol: float = 0, atol: float = 0) -> list[Difference]:
    """A dataset passes if no difference is over atol + rtol × its largest magnitude in `second`.

    That scale, and not each value's own, lets a series pass through zero.
    """
    for option, tolerance in (("--rtol", rtol), ("--atol", atol)):
        if not 0 <= tolerance < math.inf:
            raise CaseError(f"{option}: is {tolerance}; give a finite number, zero or more")
    a, b = load(first), load(second)
    differences = []
    for name in sorted(a.datasets.keys() | b.datasets.keys()):
        if name.startswith("summary/") and name.endswith("_seconds"):
            continue
        if name not in a or name not in b:
            differences.append(_missing(name, *((a, b) if name in a else (b, a))))
        elif name == "status":
            note = "" if a.status is b.status else f"{a.status} and {b.status}"
            differences.append(Difference(name, not note, note=note))
        elif a.axes[name][:1] in (("t",), ("snapshot",)) and a[name].shape == b[name].shape:
            differences.append(_of_recorded_rows(name, a[name], b[name], rtol, atol))
        else:
            differences.append(_difference(name, a[name], b[name], rtol, atol))
    return differences


def _missing(name: str, having: Result, lacking: Result) -> Difference:
    """An upgrade that records more must not fail a user's regression run."""
    new, old = (str(result.attributes["kinsim_version"]) for result in (having, lacking))
    if [*map(int, re.findall(r"\d+", old))] < [*map(int, re.findall(r"\d+", new))]:
        return Difference(name, True, note=f"not compared: kinsim {old} did not record it")
    return Difference(name, False, note=f"missing from {lacking.path}")


def _of_recorded_rows(
    name: str, a: NDArray[Any], b: NDArray[Any], rtol: float, atol: float
) -> Difference:
    """Rows that an earlier version left unknown match only rows that are unknown too."""
    blank = unrecorded_rows(a), unrecorded_rows(b)
    found = _difference(name, a[max(blank) :], b[max(blank) :], rtol, atol)
    if found.note or not any(blank):
        return found
    note = "NaN (not recorded) in the first {} and {} rows".format(*blank)
    return replace(found, passed=found.passed and blank[0] == blank[1], note=note)


def _difference(
    name: str, a: NDArray[Any], b: NDArray[Any], rtol: float, atol: float
) -> Difference:
    if a.shape != b.shape:
        return Difference(name, False, note=f"the shapes are {a.shape} and {b.shape}")
    if not (a.dtype.kind in "fiub" and b.dtype.kind in "fiub"):
        equal = bool(np.array_equal(a, b))
        return Difference(name, equal, note="" if equal else "the texts differ")
    a, b = a.astype(float, copy=False), b.astype(float, copy=False)
    if count := np.count_nonzero(~(np.isfinite(a) & np.isfinite(b))):
        return Difference(name, False, note=f"NaN or infinite in {count} of {a.size} places")
    with np.errstate(over="ignore"):
        largest = min(float(np.abs(a - b).max(initial=0)), np.finfo(float).max)
    scale = float(np.abs(b).max(initial=0))
    relative = min(largest / scale, np.finfo(float).max) if scale else None if largest else 0.0
    return Difference(name, largest <= atol + rtol * scale, largest, relative)
