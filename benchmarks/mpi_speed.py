"""Two ranks against one at 1e7 particles, one thread each, and what their messages cost."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from importlib.metadata import distribution

import numpy as np

from benchmarks.harness import CONFIGS, Figure, require_agreement
from kinsim.case.deck import Deck
from kinsim.numerics.ranks import Ranks, among
from kinsim.runner.machine import available_cores, using_threads
from kinsim.runner.mpi import MpiRanks
from kinsim.runner.plan import prepare

COUNT, STEPS, ROUNDS = 10**7, 10, 15


def measure() -> Iterator[Figure]:
    name = "two ranks / one, 1e7 particles"
    if available_cores() < 2:
        yield Figure(name, None)
        return
    # This launcher opens no port, and the ranks talk through shared memory.
    files = distribution("mpich").files or []
    launcher = next(file.locate() for file in files if file.name == "mpiexec.gforker")
    printed = subprocess.check_output(
        [launcher, "-n", "2", sys.executable, "-m", "benchmarks.mpi_speed"],
        env=os.environ | {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm"},
        cwd=CONFIGS.parent,
        text=True,
    )
    ratio, one, message, size, alone, split = map(float, printed.split())
    require_agreement("the field norm", split, alone, rtol=1e-10)
    detail = (
        f"{1e9 * one / STEPS / COUNT:.1f} ns a particle on one; a sum of {size:.0f} bytes takes "
    )
    yield Figure(name, ratio, 1.6, detail=f"{detail}{1e6 * message:.0f} µs")


def _on_each_rank() -> None:
    """Rank 0 also holds a whole run, and takes turns between the two. Rank 1 sleeps meanwhile."""
    mpi, solvers, timings = MpiRanks(), [], []
    for ranks in (mpi, Ranks())[: 1 + mpi.leads]:
        with among(ranks):
            solver = prepare(Deck.open(CONFIGS / "landau.toml", {"particles.count": COUNT})).solver
            solver.start()
        solvers.append(solver)
    for first in range(0, ROUNDS * STEPS, STEPS):
        for solver in solvers:
            began = time.perf_counter()
            for step in range(first, first + STEPS):
                solver.advance(step)
                solver.series()
            timings.append(time.perf_counter() - began)
        waiting = mpi.world.Ibarrier()
        while not waiting.Test():
            time.sleep(0.001)
    sums, began = np.zeros(solvers[0].gases[0].leapfrog.powers.size + 2), time.perf_counter()
    for _ in range(1000):
        mpi.add_up(sums)
    if mpi.leads:
        message, (two, one) = (time.perf_counter() - began) / 1000, np.reshape(timings, (-1, 2)).T
        norms = [solver.series()["field_norm"] for solver in reversed(solvers)]
        print(np.median(one / two), np.median(one), message, sums.nbytes, *norms)


if __name__ == "__main__":
    with using_threads(1):
        _on_each_rank()
