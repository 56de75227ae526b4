"""Sweeps on a real Dask scheduler and workers, all bound to 127.0.0.1."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import kinsim
from kinsim.errors import CaseError
from kinsim.results.checkpoint import checkpoint_step
from kinsim.studies import cluster as engine
from kinsim.studies import workers
from support import ROOT, assert_same_bits, command, environment, start, wait_for

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        described = folder / "scheduler.json"
        self._start("dask_scheduler", "--port", "0", "--scheduler-file", described)
        wait_for(lambda: described.exists() and described.read_text().endswith("}"))
        self.address = json.loads(described.read_text())["address"]

    def _start(self, program, *arguments, **variables):
        process = subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.{program}", *map(str, arguments), *LOOPBACK],
            cwd=self.folder,
            env=environment(**variables),
            stderr=subprocess.DEVNULL,
        )
        self.processes.append(process)
        return process

    def add_worker(self, threads=1, **variables):
        options = ["--nthreads", threads, "--no-nanny", "--local-directory", self.folder]
        return self._start("dask_worker", self.address, *options, **variables)

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    stray = tmp_path / "stray-addresses"
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests" / "loopback"), prepend=os.pathsep)
    monkeypatch.setenv("STRAY_ADDRESSES", str(stray))
    (tmp_path / "elsewhere").mkdir()
    started = Cluster(tmp_path / "elsewhere")
    yield started
    started.close()
    assert not stray.exists(), stray.read_text()


def test_a_sweep_survives_a_lost_worker_and_gives_the_local_bits(toy, cluster):
    arguments = ["sweep", toy, "--vary", "omega=3,4,5", "--set", "output.checkpoint_minutes=0"]
    arguments += ["--set", "time.end=1"]
    doomed = cluster.add_worker(TOY_SLEEP="0.2")
    sweep = start(*arguments, "-o", "dask", "--scheduler", cluster.address)
    wait_for(lambda: any(Path("dask").glob("*.checkpoint")) or sweep.poll() is not None)
    doomed.kill()
    cluster.add_worker()
    _, errors = sweep.communicate(timeout=120)
    assert sweep.returncode == 0, errors
    assert command(*arguments, "-o", "local").returncode == 0
    results = sorted(Path("local").glob("*.h5"))
    assert len(results) == 3
    for path in results:
        assert_same_bits(kinsim.load(path), kinsim.load(Path("dask", path.name)))
    assert not list(Path("dask").glob(".probe*"))


@pytest.mark.stress
def test_a_forced_sweep_outlives_more_workers_than_dask_allows(toy, cluster):
    arguments = ["sweep", toy, "--vary", "omega=3,4", "--set", "output.checkpoint_minutes=0"]
    sweep = start(*arguments, "-o", "dask", "--force", "--scheduler", cluster.address)

    def steps():
        return sum(checkpoint_step(path) or 0 for path in Path("dask").glob("*.h5"))

    for _ in range(6):
        before, doomed = steps(), cluster.add_worker(TOY_SLEEP="0.2")
        wait_for(lambda: steps() > before + 2 or sweep.poll() is not None)  # noqa: B023
        doomed.kill()
        doomed.wait()
    cluster.add_worker()
    _, errors = sweep.communicate(timeout=120)
    assert sweep.returncode == 0, errors
    assert_same_bits(kinsim.load("dask/omega=3.h5"), kinsim.run(toy))


def test_workers_that_cannot_do_the_work_are_refused_at_the_start(toy, cluster):
    cluster.add_worker()
    # /proc/self/cwd is the same path everywhere and another folder in each process.
    arguments = ["sweep", toy, "--vary", "omega=3,4", "--scheduler", cluster.address]
    done = command(*arguments, "-o", "/proc/self/cwd/out")
    assert done.returncode == 2
    assert "does not see" in done.stderr
    assert not list(Path().rglob("*.h5"))


def test_a_threaded_worker_is_refused(toy, cluster):
    cluster.add_worker(threads=2)
    done = command("sweep", toy, "--vary", "omega=3", "--scheduler", cluster.address, "-o", "out")
    assert done.returncode == 2
    assert "--nthreads 1" in done.stderr


def test_an_absent_scheduler_and_an_absent_dask_are_refused(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(CaseError, match="cannot reach"):
            engine.cluster_engine(address, Path("out"), print).__enter__()
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(CaseError, match="extra `cluster`"):
            engine.cluster_engine(address, Path("out"), print).__enter__()


def test_an_audit_on_a_cluster_equals_a_local_one(cluster):
    cluster.add_worker()
    Path("sum.toml").write_text('solver = "quadrature"\n')
    there = command("audit", "sum.toml", "--json", "-o", "out", "--scheduler", cluster.address)
    assert there.returncode == 0, there.stderr
    assert there.stdout == command("audit", "sum.toml", "--json").stdout


def test_samples_on_a_cluster_give_the_local_bits(toy, cluster):
    cluster.add_worker()
    overrides = {"parameters.damping": {"uniform": [0.1, 0.3]}, "time.end": 4}
    overrides |= {"uncertainty.method": "sampling", "uncertainty.samples": 4}
    with pytest.warns(kinsim.KinsimWarning, match="uncertainty.samples"):
        here = kinsim.run(toy, "here.h5", overrides)
    Path("study.toml").write_text(here.attributes["case"])
    done = command("run", "study.toml", "-o", "dask.h5", "--scheduler", cluster.address)
    assert done.returncode == 0, done.stderr
    assert_same_bits(here, kinsim.load("dask.h5"))
