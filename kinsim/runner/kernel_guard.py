"""Run kernels safely in a process that may have been forked or may hold other runs.

numba ends the whole process if GNU OpenMP is used after a fork, or its workqueue by two threads.
"""

import os
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from kinsim.errors import RunError

_FORKED_WITHOUT_EXEC = 0x40  # PF_FORKNOEXEC, among the flags in /proc/self/stat


class _Runs:
    """Those of this process, and what a fork took from it."""

    def __init__(self, lost_threads: bool) -> None:
        self.lost_threads, self.lost_locks = lost_threads, False
        self.turn, self._counting = threading.RLock(), threading.Lock()
        self.by_thread: Counter[int] = Counter()
        self._blas_limit = ExitStack()

    @contextmanager
    def joined(self) -> Iterator[None]:
        """BLAS gets one thread, since its sums depend on the count, until the last run ends."""
        from threadpoolctl import ThreadpoolController

        if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
            import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded first)
        with ExitStack() as stack:
            with self._counting:
                self.by_thread[threading.get_ident()] += 1
                stack.callback(self._leave)
                # A library that was loaded since the first run began needs the limit too.
                blas = ThreadpoolController().select(user_api="blas")
                if any(library["num_threads"] != 1 for library in blas.info()):
                    self._blas_limit.enter_context(blas.limit(limits=1))
            yield

    def _leave(self) -> None:
        with self._counting:
            self.by_thread -= Counter([threading.get_ident()])
            if not self.by_thread:
                self._blas_limit.close()


@contextmanager
def running_kernels() -> Iterator[int]:
    """Refuse where kernels cannot run, and wait where only one thread at a time may run them.

    Yield the most threads that they may have.
    """
    if _runs.lost_locks:
        raise RunError(
            "this process was forked while another thread was in a run, whose locks stay held; "
            "start workers by spawning, as with "
            'multiprocessing.get_context("spawn").Pool(), or use `kinsim sweep`'
        )
    with _runs.joined():
        import numba

        import kinsim.compiled.jit  # noqa: F401 (it sets how threads wait, before they start)

        numba.get_num_threads()  # chooses the layer
        if _runs.lost_threads:
            numba.set_num_threads(1)  # Kernels then never call OpenMP.
        with _runs.turn if numba.threading_layer() == "workqueue" else nullcontext():
            yield 1 if _runs.lost_threads else numba.config.NUMBA_NUM_THREADS


def _has_gnu_openmp() -> bool:
    """numba imports this module only when it starts that layer."""
    return getattr(sys.modules.get("numba.np.ufunc.omppool"), "openmp_vendor", "") == "GNU"


def _inherited_openmp() -> bool:
    """For a fork that came before this module was imported, so that no hook saw it."""
    with suppress(OSError):
        if _has_gnu_openmp():
            flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
            parent = Path(f"/proc/{os.getppid()}/maps")
            return bool(flags & _FORKED_WITHOUT_EXEC) and b"/omppool." in parent.read_bytes()
    return False


def _after_fork() -> None:
    _runs.lost_threads = _has_gnu_openmp()
    _runs.lost_locks |= bool(_runs.by_thread.keys() - {threading.get_ident()})


_runs = _Runs(_inherited_openmp())
os.register_at_fork(after_in_child=_after_fork)
