"""What a solver is. From this alone it gets output, progress, resume and verification.

The runner builds it from a validated case, calls `start` or `restore` once, and then `advance` for
each step. It may ask for `series`, `fields` and `state` between steps, or not; asking must not
change any later bit. A steady solver has a schema without `[time]`, and solves in `start`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinsim.case.tables import Case
from kinsim.numerics.interpolant import Interpolant

CaseType = TypeVar("CaseType", bound=Case)
Values: TypeAlias = Mapping[str, ArrayLike]
State: TypeAlias = Mapping[str, NDArray[Any]]
# Reads a series of the whole run by its name, or the times by "t".
Record: TypeAlias = Callable[[str], NDArray[Any]]


@dataclass(frozen=True)
class Axis:
    long_name: str
    values: NDArray[Any]
    # Whether fields are taken at these points, and not averaged over the cells around them.
    sampled: bool = False

    @property
    def are_cells(self) -> bool:
        """Whether the values are the centres of equal cells, and not labels or scattered points."""
        if self.values.dtype.kind != "f" or len(self.values) < 2:
            return False
        widths = np.diff(self.values)
        return bool(widths[0] > 0 and np.allclose(widths, widths[0], rtol=1e-6, atol=0))


@dataclass(frozen=True)
class Quantity:
    """A series or field. `axes` names its axes apart from time: none for a plain number."""

    long_name: str
    axes: tuple[str, ...] = ()
    # 2 for the square of an amplitude, such as a wave's energy.
    power: int = 1


class Noise(Enum):
    """What a run holds beside its signal. A checkpoint stores these in order, so add at the end."""

    ROUNDING = auto()
    UNSEEDED = auto()  # What has grown from noise, in waves that the case does not excite.
    SAMPLING = auto()  # From the finite number of particles.


@dataclass(frozen=True)
class Layout:
    """Everything a solver reports, declared before it starts."""

    axes: Mapping[str, Axis] = field(default_factory=dict)
    series: Mapping[str, Quantity] = field(default_factory=dict)
    fields: Mapping[str, Quantity] = field(default_factory=dict)
    # Stored once, at the end, with no time axis. A steady solver has only these.
    final_fields: Mapping[str, Quantity] = field(default_factory=dict)
    # The long name of each value that `theory` or `summary` may give. Timings end in "_seconds".
    summary: Mapping[str, str] = field(default_factory=dict)
    # Known before the run, by their path in the result, such as the weights of a Gauss rule.
    constants: Mapping[str, tuple[Quantity, NDArray[Any]]] = field(default_factory=dict)
    # The summary values that `kinsim audit` takes if the case has no measure, probe or expectation.
    answers: Sequence[str] = ()

    def shape(self, quantity: Quantity) -> tuple[int, ...]:
        return tuple(len(self.axes[name].values) for name in quantity.axes)


@dataclass(frozen=True)
class Knob:
    """A setting that makes the answer more accurate, for `kinsim audit` to turn.

    `turned(factor)` gives the overrides that make the case so many times finer, or below 1 coarser.
    """

    key: str
    turned: Callable[[float], Mapping[str, Any]]
    order: float  # The error should fall as factor^−order,
    cost: float = 1  # and the time of a run grow as factor^cost.
    ratio: float = 2  # the factor from one of the audit's runs to the next
    noisy: bool = False  # whether the error is a scatter, and not a bias

    @classmethod
    def count(cls, key: str, value: int, order: float, **more: Any) -> "Knob":
        """For a whole number that grows in proportion to the factor."""
        return cls(key, lambda factor: {key: max(1, round(value * factor))}, order, **more)


class Solver(ABC, Generic[CaseType]):
    schema: ClassVar[type[Case]]
    # "module:function". `kinsim plot` gives it a list of results, and saves the matplotlib figure
    # that it returns. Without one, each series and each profile gets a panel.
    figure: ClassVar[str | None] = None
    # The arrays of `state` of which each MPI rank holds its share (see `numerics.ranks`). A solver
    # that names any gives the same series and fields on every rank; others are refused under MPI.
    split_arrays: frozenset[str] = frozenset()
    # If it takes `time.order = 4`, the cost of such a step in steps of order 2.
    fourth_order_cost: ClassVar[float | None] = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # An inherited `leap` would pass over this class's own step and series.
        if "leap" not in vars(cls) and vars(cls).keys() & {"advance", "series"}:
            cls.leap = Solver.leap  # type: ignore[method-assign]

    def __init__(self, case: CaseType) -> None:
        """Check the case, raising CaseError, and leave the heavy work to `start`."""
        self.case = case

    @classmethod
    def memory_bytes(cls, case: CaseType) -> int:
        """The estimated peak memory. It is asked first, so that nothing too large is built."""
        return 0

    def outgrown_bytes(self) -> int:
        """What the next step needs on this rank beyond `memory_bytes`, if the state can grow.

        Where that would not fit, the runner stops with a checkpoint.
        """
        return 0

    @classmethod
    def ensemble_class(cls) -> type[Any] | None:
        """A subclass of `Ensemble`, if the copies at the Gauss nodes are not independent."""
        return None

    @classmethod
    def shared_by_samples(cls, case: CaseType) -> Mapping[str, Any]:
        """Overrides that keep all samples on one grid, where a default would follow a law."""
        return {}

    @classmethod
    def knobs(cls, case: CaseType) -> Sequence[Knob]:
        """All that limits the accuracy. The audit adds the time step and the chaos order itself."""
        return []

    @classmethod
    def sibling(cls, case: CaseType) -> Mapping[str, Any] | None:
        """Overrides that solve the same equations by another method, as a check on this one."""
        return None

    @classmethod
    def ripple(cls, case: CaseType) -> Mapping[str, Any] | None:
        """Overrides that disturb the start by about 1e-12, to show what grows from rounding."""
        return None

    @staticmethod
    def compile_ahead(case: Any) -> None:
        """Call kernels that the run needs late, on tiny arrays. A second process does this."""

    @abstractmethod
    def layout(self) -> Layout:
        """Asked before `start`, and again after it, when a steady solver's axis may have grown."""

    def warnings(self) -> list[str]:
        """Doubts about the result, each as "key: cause; fix". Asked before and after the run."""
        return []

    def review(self, record: Record) -> list[str]:
        """More doubts, from the series of a finished run. Only rank 0 is asked."""
        return []

    def scales(self, sizes: Mapping[str, Any]) -> Mapping[str, Any]:
        """For values and fields that can cancel to zero, the size of the terms that cancel.

        It tells rounding from a small value. `sizes` has the magnitudes of the series, as numbers
        or by time, or else those of the summary. It needs no `start`.
        """
        return {}

    def noise(self) -> Mapping[Noise, Values]:
        """Of each kind, a series' noise as it is now, or a field's as `values_to_probe` gives it.

        Asked a few times in each measure's window, to warn of a measure that is not well above it.
        """
        return {}

    def theory(self) -> Mapping[str, float]:
        """What theory predicts from the case alone. It needs no `start`."""
        return {}

    @abstractmethod
    def start(self) -> None:
        """Set up the state at t = 0. It may still refuse the case with CaseError."""

    def rehearse(self) -> None:
        """For `kinsim check`, in place of a run: raise what only `start` would refuse."""

    def advance(self, step: int) -> None:
        """Go from `case.time.at(step)` on by `case.time.dt`. Raise RunError if that fails."""
        raise NotImplementedError

    def leap(self, step: int, most: int) -> Mapping[str, NDArray[Any]]:
        """Take up to `most` steps at once, and give the series after each as arrays; or take none.

        It must leave the bits that `advance` would, and stop at a step that is not finite.
        """
        return {}

    def series(self) -> Values:
        return {}

    def fields(self) -> Values:
        return {}

    def final_fields(self) -> Values:
        return {}

    def interpolant_of(self, name: str) -> Interpolant | None:
        """How probes read this field between its values. Asked before `start`, and at each reading.

        Give the same object until the points move. With None, `layout` decides: see docs/probes.md.
        """
        return None

    def values_to_probe(self, names: Collection[str]) -> Values:
        """These fields as `interpolant_of` takes them, if that is cheaper or finer than all fields.

        Any that are left out are taken from `fields` or `final_fields`. They need not be copies.
        """
        return {}

    def summary(self) -> Mapping[str, float]:
        """Scalars of the finished run, such as errors and timings."""
        return {}

    def state(self) -> State:
        """All that `restore` needs, as named numeric arrays. They need not be copies."""
        raise NotImplementedError

    def restore(self, state: State, step: int) -> None:
        """In place of `start`: take over a state given after `step` steps, and own its arrays.

        A state that an earlier version stored lacks newer arrays: see docs/results.md.
        """
        raise NotImplementedError
