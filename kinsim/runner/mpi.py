"""Join the processes that mpiexec started, and make sure that they also end together."""

import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from kinsim.errors import CaseError, RunError
from kinsim.numerics.arrays import Array
from kinsim.numerics.ranks import Ranks, Value
from kinsim.runner.machine import available_cores

# How long a rank that has failed waits to learn whether all have failed alike.
GRACE_SECONDS = 10.0
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PMIX_RANK")
APART = "for a separate run on each rank, set KINSIM_MPI=0"


def launched() -> tuple[int, int]:
    """This process's rank and the number of ranks, as the launcher tells them."""
    sizes = _SIZES + ("SLURM_STEP_NUM_TASKS",) * ("PMIX_RANK" in os.environ)
    rank, size = (
        next((int(os.environ[n]) for n in names if os.environ.get(n, "").isdigit()), 0)
        for names in (_RANKS, sizes)
    )
    return (0, 1) if size < 2 or os.environ.get("KINSIM_MPI") == "0" else (rank, size)


class MpiRanks(Ranks):
    def __init__(self) -> None:
        expected = launched()[1]
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise CaseError(
                f"a run on {expected} ranks needs mpi4py and an MPI library ({error}); "
                f"install kinsim's extra `mpi`, or {APART}"
            ) from None
        self._mpi, self.world = MPI, MPI.COMM_WORLD
        self.rank, self.size = self.world.rank, self.world.size
        if self.size != expected:
            raise CaseError(
                f"{expected} ranks were started but MPI joins {self.size}; "
                "use the mpiexec of the MPI library that mpi4py loads"
            )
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
