"""The tables that every case may have. A solver's schema extends `Case` or `TimedCase`."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from kinsim.case.values import (
    CHOICE,
    Coordinates,
    Count,
    FixedNonNegative,
    FixedPositive,
    Flag,
    Interval,
    LateExpression,
    PlaceTest,
    Table,
    Whole,
    key,
)

MAX_STEPS = 10**12
MAX_PROBES = 1000


def _two_or_four(order: int) -> int:
    if order not in (2, 4):
        raise ValueError(f"is {order}; take 2 or 4")
    return order


class Time(Table):
    step: FixedPositive = key("The time step. It is shortened if it does not divide `end`.")
    end: FixedPositive = key("The time at which the run stops. It starts at 0.")
    order: Annotated[Count, AfterValidator(_two_or_four)] = key(
        "The order of a step: 2, or 4 for `plasma-grid` without collisions or open walls.", 2
    )

    @model_validator(mode="after")
    def _countable(self) -> Self:
        if self.end / self.step > MAX_STEPS:
            raise ValueError(f"end / step is over the limit of {MAX_STEPS:.0e}; take a longer step")
        return self

    @cached_property
    def steps(self) -> int:
        return max(1, math.ceil(self.end / self.step * (1 - 1e-13)))

    @cached_property
    def shortened(self) -> bool:
        return not math.isclose(self.steps * self.step, self.end, rel_tol=1e-13)

    @cached_property
    def dt(self) -> float:
        """The step that solvers take."""
        return self.end / self.steps if self.shortened else self.step

    @cached_property
    def _decimal_dt(self) -> tuple[int, int]:
        return Fraction(repr(self.dt)).as_integer_ratio()

    def at(self, step: int) -> float:
        """The time after `step` steps, in decimal arithmetic, so that 3 steps of 0.1 make 0.3."""
        numerator, denominator = self._decimal_dt
        return step * numerator / denominator

    def stride(self, interval: float) -> int:
        """The whole number of steps, at least one, that is nearest to an interval."""
        return max(1, round(min(interval / self.dt, 1e15)))


class Output(Table):
    series_interval: FixedPositive | None = key(
        "Simulated time between rows of the series, rounded to whole steps. Default: each step.",
        None,
    )
    field_interval: FixedPositive | None = key(
        "Simulated time between snapshots, rounded to whole steps. Default: a tenth of the run.",
        None,
    )
    checkpoint_minutes: FixedNonNegative = key("Wall time between checkpoints.", 10)
    keep_checkpoint: Flag = key(
        "Leave a checkpoint beside a complete result, so that `--resume` can extend it.", True
    )

    def series_stride(self, time: Time) -> int:
        """The steps from one row of the series to the next."""
        return time.stride(self.series_interval or time.dt)


class Control(Table):
    samples: Count = key("The number of runs of the cheap model.")
    set: dict[str, Any] = key("The overrides that turn the case into its cheap model.")


class Uncertainty(Table):
    method: Annotated[Literal["gauss", "sparse", "sampling"], CHOICE] = key(
        "A tensor Gauss rule, a sparse chaos fitted to samples, or averages over them.", "gauss"
    )
    samples: Count = key("The number of runs, for `sparse` and `sampling`.", 128)
    control: Control | None = key("A cheap model whose many runs correct the means.", None)
    order: Whole = key("The degree of the polynomial chaos in each uncertain parameter.", 5)
    nodes: Count | None = key("Gauss nodes per uncertain parameter. Default: `order + 1`.", None)

    @model_validator(mode="after")
    def _enough_nodes(self) -> Self:
        if self.node_count <= self.order:
            raise ValueError(
                f"{self.nodes} nodes cannot resolve order {self.order}; "
                f"take at least {self.order + 1}, or lower the order"
            )
        return self

    @model_validator(mode="after")
    def _control_has_samples(self) -> Self:
        if self.control and self.method == "gauss":
            raise ValueError(
                'a control corrects samples, and a Gauss rule has none; set method = "sampling" '
                "or remove [uncertainty.control]"
            )
        return self

    def inapplicable_keys(self) -> set[str]:
        return {"samples"} if self.method == "gauss" else {"order", "nodes"}

    @property
    def node_count(self) -> int:
        return self.order + 1 if self.nodes is None else self.nodes


Reduction = Literal["rate", "peak-rate", "peak-frequency", "final", "mean", "max", "drift"]


class Measure(Table):
    of: str = key("The series to measure.")
    by: Annotated[Reduction, CHOICE] = key("How to reduce it to one number.")
    window: Interval | None = key("The times to use, ends included. Default: the whole run.", None)
    each: Flag = key("With laws, measure every run instead of the mean series.", False)


class Probe(Table):
    of: str = key("The field to probe.")
    component: Annotated[str, CHOICE] | None = key("Of a vector or tensor: x, y, xx, xy...", None)
    at: Coordinates | None = key("Take the value at this point.", None)
    mode: Whole | None = key("Take the amplitude A of A cos(2 pi mode x/L + phase).", None)
    by: Annotated[Literal["integral", "mean", "min", "max"], CHOICE] | None = key(
        "Reduce the field over the domain in this way.", None
    )
    where: PlaceTest | None = key("A test of the coordinates, which limits `by` to a part.", None)

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.where is not None and self.by is None:
            raise ValueError("`where` goes with `by`; add that, or remove it")
        return self


class Expectation(Table):
    value: LateExpression | None = key("The target; may use parameters and summary names.", None)
    rtol: FixedNonNegative = key("The tolerance relative to `value`.", 0)
    atol: FixedNonNegative = key("The absolute tolerance, added to the relative one.", 0)
    min: LateExpression | None = key("The smallest value that passes.", None)
    max: LateExpression | None = key("The largest value that passes.", None)

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if self.value is None and self.min is None and self.max is None:
            raise ValueError("there is nothing to test; give a value, a min or a max")
        if self.value is None and (self.rtol or self.atol):
            raise ValueError("rtol and atol apply to a value; give one, or remove them")
        return self

    def inapplicable_keys(self) -> set[str]:
        return {"rtol", "atol"} if self.value is None else set()


class Case(Table):
    """What every case has. A steady solver's schema extends this."""

    solver: Annotated[str, CHOICE] = key("The solver's name, as `kinsim list` prints it.")
    title: str = key("Free text.", "")
    seed: Whole = key("The random seed.", 0)
    parameters: dict[str, Any] = key("Named numbers, expressions or laws, in any order.", {})
    uncertainty: Uncertainty = key("How parameters with a law are treated.", {})
    output: Output = key("What is stored, and how often.", {})
    probe: Annotated[dict[str, Probe], Field(max_length=MAX_PROBES)] = key(
        "Series or summary values taken from the fields.", {}
    )
    measure: dict[str, Measure] = key("Summary values taken from the series.", {})
    expect: dict[str, Expectation] = key("What `kinsim verify` tests the summary against.", {})
    reference: dict[str, Any] = key("Overrides that turn this case into its reference.", {})


class TimedCase(Case):
    """A case that takes steps."""

    time: Time = key("The time axis.")


def probes_of(case: Case) -> dict[str, Probe]:
    """There are none if the solver's schema gives the key `probe` a meaning of its own."""
    table = case.probe if isinstance(case.probe, dict) else {}
    return {name: probe for name, probe in table.items() if isinstance(probe, Probe)}
