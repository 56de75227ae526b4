"""What this process may use: cores, memory and disk, within any container's limits."""

import math
import os
import resource
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from kinsim.runner.kernel_guard import running_kernels

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")
_memory_cap = ContextVar("memory_cap", default=0)


def available_cores() -> int:
    """The least of the CPU affinity, the container's quota and OMP_NUM_THREADS."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    quotas = list(_cgroup_values("", "cpu.max"))
    quotas += _cgroup_values("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    limits += [math.ceil(quota / period) for quota, period in quotas if quota > 0]
    with suppress(ValueError):
        limits.append(int(os.environ.get("OMP_NUM_THREADS", "").split(",")[0]))
    return min(limit for limit in limits if limit > 0)


def memory_limit() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits += [value for [value] in _cgroup_values("", "memory.max")]
    limits += [value for [value] in _cgroup_values("memory", "memory.limit_in_bytes")]
    limits += [resource.getrlimit(resource.RLIMIT_AS)[0], _memory_cap.get()]
    return min(limit for limit in limits if limit > 0)


@contextmanager
def memory_capped(limit: int) -> Iterator[None]:
    """For a limit that the system does not know, such as a Dask worker's. 0 is none."""
    token = _memory_cap.set(limit)
    try:
        yield
    finally:
        _memory_cap.reset(token)


def free_disk(path: Path) -> int:
    """On the file system that `path` is, or would be, on."""
    existing = (folder for folder in path.absolute().parents if os.path.isdir(folder))  # noqa: PTH112
    return shutil.disk_usage(next(existing)).free


def in_bytes(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


@contextmanager
def using_threads(threads: int | None) -> Iterator[int]:
    """Yield how many the kernels get."""
    with running_kernels() as most:
        import numba

        count = min(threads or available_cores(), most)
        before = numba.get_num_threads()
        numba.set_num_threads(count)
        try:
            yield count
        finally:
            numba.set_num_threads(before)


def _cgroup_values(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files of our control group and each above it. "" is cgroup v2."""
    own = Path()
    with suppress(OSError, ValueError):
        for line in CGROUP_MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
    for group in (own, *own.parents):
        folder = CGROUP_ROOT / controller / group
        with suppress(OSError, ValueError):  # absent, or "max"
            yield [int(word) for name in names for word in (folder / name).read_text().split()]
