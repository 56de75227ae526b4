"""The processes that share one run. There is one, unless the runner has joined several by MPI."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from kinsim.numerics.arrays import Array

Value = TypeVar("Value")


class Ranks:
    """A lone process. Every method but `share` must be called by all ranks, in the same order."""

    rank, size = 0, 1
    neighbours = 1  # the ranks on this machine, this one included

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def share(self, count: int, rank: int | None = None) -> range:
        """Which of `count` items a rank holds."""
        rank = self.rank if rank is None else rank
        return range(count * rank // self.size, count * (rank + 1) // self.size)

    def add_up(self, *arrays: Array) -> None:
        """Replace each array by its sum over the ranks."""

    def largest(self, *numbers: int) -> tuple[int, ...]:
        return numbers

    def from_leader(self, task: Callable[[], Value]) -> Value:
        """Rank 0 does the task, and every rank gets its value or its refusal."""
        return task()


_current = [Ranks()]


def current_ranks() -> Ranks:
    return _current[-1]


@contextmanager
def among(ranks: Ranks) -> Iterator[None]:
    _current.append(ranks)
    try:
        yield
    finally:
        _current.pop()
