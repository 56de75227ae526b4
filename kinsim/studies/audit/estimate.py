"""A value's error: the knobs' shares added up, or the reason why there is none to state."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from kinsim.protocol import Knob
from kinsim.studies.audit.ladder import Share, share_of
from kinsim.studies.audit.subject import SAMPLES

SAFETY = 1.7  # calibrated by `make study`: see docs/audit.md
SOLVER = "solver"
ROUNDING = "rounding"
_LEADING = 0.3  # A share this large, beside the largest, is worth another level.
_NEGLIGIBLE = 1e-10  # of the value, or of 1 for a value that is itself a relative error
# Runs that do not settle give no error if they drift, or scatter, by these shares of the value.
_DRIFT, _SCATTER = 1e-3, 0.1


@dataclass
class Estimate:
    """`error` is absolute, and None if it cannot be stated. `advice` would lessen it."""

    value: float | None
    error: float | None = None
    limited_by: str | None = None
    advice: dict[str, Any] = field(default_factory=dict)
    note: str = ""
    # For each knob, the value by the factor that the knob was turned by, and its share.
    trials: dict[str, dict[float, float]] = field(default_factory=dict, repr=False)
    shares: dict[str, Share] = field(default_factory=dict, repr=False)
    sibling: tuple[str, float] | None = field(default=None, repr=False)  # its name and value
    vanishes: bool = field(default=False, repr=False)  # an error that is rounding in every run

    def meets(self, rtol: float) -> bool:
        return (
            self.value is not None
            and self.error is not None
            and (self.vanishes or self.error <= rtol * abs(self.value))
        )

    def withdraw(self, cause: str, note: str) -> None:
        self.error, self.limited_by, self.note = None, cause, note


def estimate_of(
    value: float,
    knobs: Mapping[str, Knob],
    ladders: Mapping[str, Mapping[int, float]],
    is_error: bool,
    sampling_error: float = 0.0,
) -> Estimate:
    """`ladders` has each knob's values by level. It may hold level 0 alone."""
    found = Estimate(value)
    for key, values in ladders.items():
        found.trials[key] = {knobs[key].ratio ** level: values[level] for level in sorted(values)}
        if len(values) > 1:
            found.shares[key] = share_of(knobs[key], values)
    if share := found.shares.get(SAMPLES):  # The levels share samples, and may agree by chance.
        found.shares[SAMPLES] = replace(share, error=max(share.error, sampling_error))
    for key in found.shares:
        # The other knobs are turned at the same samples, whose scatter so hides no change.
        if knobs[key].noisy and key != SAMPLES:
            _count_as_noise(key, found.shares, ladders)
    if not found.shares:
        return found
    shares = {key: share.error for key, share in found.shares.items()}
    found.error, found.limited_by = (
        SAFETY * sum(shares.values()),
        max(shares, key=shares.__getitem__),
    )
    leading = found.shares[found.limited_by]
    if found.error <= _floor(value, is_error):
        found.limited_by = ROUNDING if found.error else None
        found.vanishes = is_error and abs(value) <= _NEGLIGIBLE
    elif not leading.converges and not is_error and leading.error > sum(shares.values()) / 2:
        if leading.is_one_way and leading.error > _DRIFT * abs(value):
            found.withdraw(found.limited_by, "each refinement moves it on, so it may be infinite")
        elif leading.error > _SCATTER * abs(value):
            found.withdraw(found.limited_by, "it jumps about under refinement")
    return found


def _count_as_noise(
    noisy: str, shares: dict[str, Share], ladders: Mapping[str, Mapping[int, float]]
) -> None:
    """An irregular change within the noise shows no order. Half of it is counted there already."""
    noise = shares[noisy].error
    for key, share in shares.items():
        values = ladders[key]
        moved = max(abs(values[level] - values[0]) for level in values if level >= 0)
        is_regular = share.is_sure and max(values) == 1
        if key != noisy and 0 < moved < noise and not is_regular:
            shares[key] = Share(0.0, share.order, is_sure=True)
            shares[noisy] = replace(shares[noisy], error=shares[noisy].error + moved / 2)


def doubtful_knobs(estimate: Estimate, is_error: bool) -> list[str]:
    """Those whose share matters and needs another level."""
    largest = max((share.error for share in estimate.shares.values()), default=0.0)
    least = max(_LEADING * largest, _floor(estimate.value or 0.0, is_error))
    return [
        key for key, share in estimate.shares.items() if share.error > least and not share.is_sure
    ]


def _floor(value: float, is_error: bool) -> float:
    return _NEGLIGIBLE * (1.0 if is_error else math.fabs(value))
