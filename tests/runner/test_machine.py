import os
from pathlib import Path

import pytest

from kinsim.runner import machine


@pytest.fixture
def cgroup(monkeypatch):
    """A machine of 16 cores, in a control group whose files the test writes."""
    monkeypatch.delenv("OMP_NUM_THREADS")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(machine, "CGROUP_ROOT", Path())
    monkeypatch.setattr(machine, "CGROUP_MEMBERSHIP", Path("member"))

    def write(files):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)

    return write


def test_version_2_limits_count_from_any_level(cgroup):
    cgroup({"member": "0::/job/step\n", "job/step/cpu.max": "max 100000"})
    assert machine.available_cores() == 16
    cgroup({"job/cpu.max": "250000 100000", "job/memory.max": "1000000"})
    assert (machine.available_cores(), machine.memory_limit()) == (3, 10**6)


def test_version_1_limits(cgroup):
    cgroup({"member": "3:cpu,cpuacct:/\n", "memory/memory.limit_in_bytes": "5000"})
    cgroup({"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"})
    assert (machine.available_cores(), machine.memory_limit()) == (4, 5000)


@pytest.mark.parametrize(
    ("value", "cores"), [("5", 5), ("2,4", 2), ("99", 16), ("0", 16), ("", 16)]
)
def test_omp_num_threads(cgroup, monkeypatch, value, cores):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert machine.available_cores() == cores
