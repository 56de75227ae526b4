"""On a first run, a second process compiles the later kernels while the run compiles its first.

numba compiles one kernel at a time in a process. The helper leaves its kernels in the disk cache
and does nothing else, so if it is late or fails, the run just compiles them itself. Neither
begins a kernel that the other is compiling.
"""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from kinsim.case.tables import TimedCase
from kinsim.compiled.turns import taking_turns
from kinsim.protocol import Solver
from kinsim.runner.machine import memory_limit
from kinsim.runner.observer import on_first_compilation
from kinsim.runner.plan import Plan
from kinsim.runner.registry import find_solver

_HELPER_BYTES = 500_000_000
_SMALL_REFERENCE_BYTES = 100_000_000
_LONGEST_SECONDS = 120  # in case the run is killed, and so cannot end it


@contextmanager
def compiling_ahead(plan: Plan, threads: int) -> Iterator[None]:
    helpers: list[int] = []
    held = ExitStack()

    def fork() -> None:
        if threads > 1 and _has_work(plan) and _may_fork(plan):
            # Python warns of OpenMP's and BLAS's idle threads, which the helper never uses.
            with suppress(OSError), warnings.catch_warnings(action="ignore"):
                shared = held.enter_context(taking_turns())
                helpers.append(os.fork())
            if helpers == [0]:
                try:
                    _detach(shared)
                    _compile(plan)
                finally:
                    os._exit(0)
            held.enter_context(_sparing_the_collector())

    try:
        with held, on_first_compilation(fork):
            yield
    finally:
        for helper in helpers:
            with suppress(OSError):
                if os.waitpid(helper, os.WNOHANG)[0] == 0:
                    os.kill(helper, signal.SIGKILL)
                    os.waitpid(helper, 0)


@contextmanager
def _sparing_the_collector() -> Iterator[None]:
    """Compiling makes millions of objects, which collections then skip until the run has ended."""
    from numba.core import event

    class Freeze(event.Listener):
        def on_start(self, _: Any) -> None:
            gc.freeze()

        on_end = on_start

    try:
        with event.install_listener("numba:compile", Freeze()):
            yield
    finally:
        gc.unfreeze()


def _has_work(plan: Plan) -> bool:
    has_own = find_solver(plan.case.solver).compile_ahead is not Solver.compile_ahead
    return has_own or _small_reference(plan) is not None


def _small_reference(plan: Plan) -> Solver[Any] | None:
    """If it has kernels of its own, and a step of it is cheap."""
    if plan.reference and plan.reference.memory_bytes < _SMALL_REFERENCE_BYTES:
        case = plan.reference.theirs.case
        if isinstance(case, TimedCase) and case.solver != plan.case.solver:
            return plan.reference.theirs
    return None


def _may_fork(plan: Plan) -> bool:
    """Not beside MPI, nor beside another thread, whose locks would stay held."""
    from numba.np.ufunc import parallel

    from kinsim.compiled.jit import cache_root

    return (
        sys.platform == "linux"
        and threading.active_count() == 1
        and "mpi4py.MPI" not in sys.modules
        and hasattr(parallel, "_backend_init_process_lock")
        and cache_root() is not None
        and 2 * plan.memory_bytes + _HELPER_BYTES < memory_limit()
    )


def _detach(shared: int) -> None:
    """Let go of the run's files, their locks, its handlers of signals and its threads."""
    from numba.np.ufunc import parallel

    nowhere = os.open(os.devnull, os.O_RDWR)
    for opened in list(Path("/proc/self/fd").iterdir()):
        if int(opened.name) != shared:
            os.dup2(nowhere, int(opened.name))
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    signal.alarm(_LONGEST_SECONDS)
    gc.disable()  # It is short-lived, and collecting would copy the run's heap.
    # numba shares this lock with forks, so the run would hang if the helper ended while holding it.
    parallel._backend_init_process_lock = threading.RLock()
    parallel.set_num_threads(1)


def _compile(plan: Plan) -> None:
    find_solver(plan.case.solver).compile_ahead(plan.case)
    if reference := _small_reference(plan):
        reference.start()
        reference.advance(0)
        reference.series()
