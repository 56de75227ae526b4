"""Join the processes that mpiexec started, and make sure that they also end together."""

import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from kinsim.errors import CaseError, RunError
from kinsim.numerics.arrays import Array
from kinsim.numerics.ranks import Ranks, Value
from kinsim.runner.launchers import APART, launched
from kinsim.runner.machine import available_cores

# How long a rank that has failed waits to learn whether all have failed alike.
GRACE_SECONDS = 10.0


def join_ranks() -> "MpiRanks | None":
    """None for a lone process."""
    told = launched()
    if told.size == 1 and told.exact:
        return None
    count = f"{'' if told.exact else 'at least '}{told.size} ranks"
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if told.size == 1:  # if there are other ranks, they know it and refuse
            return None
        raise CaseError(
            f"a run on {count} needs mpi4py and an MPI library ({error}); "
            f"install kinsim's extra `mpi`, or {APART}"
        ) from None
    joined = MPI.COMM_WORLD.size
    if joined < told.size or (told.exact and joined > told.size):
        raise CaseError(
            f"{count} were started but MPI joins {joined}; "
            f"use the mpiexec of the MPI library that mpi4py loads, or {APART}"
        )
    return MpiRanks() if joined > 1 else None


class MpiRanks(Ranks):
    def __init__(self) -> None:
        from mpi4py import MPI

        self._mpi, self.world = MPI, MPI.COMM_WORLD
        self.rank, self.size = self.world.rank, self.world.size
        self._ending = self.world.Dup()  # apart from any exchange that a failure cut short
        own = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
        cores = self.world.Split_type(MPI.COMM_TYPE_SHARED).allgather(own)
        self.neighbours, self._sharing = len(cores), sum(bool(own & other) for other in cores)

    def threads(self) -> int:
        """Ranks that may run on the same cores divide them, unless the user has done so."""
        sharing = 1 if os.environ.get("OMP_NUM_THREADS") else self._sharing
        return max(1, available_cores() // sharing)

    def add_up(self, *arrays: Array) -> None:
        message = np.concatenate([array.ravel() for array in arrays])
        self.world.Allreduce(self._mpi.IN_PLACE, message)
        for array in arrays:
            array[...], message = message[: array.size].reshape(array.shape), message[array.size :]

    def largest(self, *numbers: int) -> tuple[int, ...]:
        message = np.array(numbers, np.int64)
        self.world.Allreduce(self._mpi.IN_PLACE, message, self._mpi.MAX)
        return tuple(message.tolist())

    def from_leader(self, task: Callable[[], Value]) -> Value:
        answer: Any = None
        if self.leads:
            try:
                answer = task()
            except (CaseError, RunError) as error:
                answer = error
        answer = self.world.bcast(answer)
        if isinstance(answer, CaseError | RunError):
            raise answer
        return answer

    def exit_codes(self, own: int) -> list[int] | None:
        """Those of all ranks, or None if this one has failed and the others do not follow."""
        codes = np.zeros(self.size, np.int64)
        request = self._ending.Iallgather(np.array([own], np.int64), codes)
        deadline = time.monotonic() + GRACE_SECONDS
        while not request.Test():
            if own and time.monotonic() > deadline:
                return None
            time.sleep(0.002)
        return codes.tolist()
