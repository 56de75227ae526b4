"""A Dask cluster in this process, which has no worker until there is a task, and loses some."""

import asyncio
from pathlib import Path

import pytest
from distributed import LocalCluster
from typer.testing import CliRunner

import kinsim
from kinsim.case.deck import Deck
from kinsim.cli import app
from kinsim.errors import CaseError
from kinsim.results.checkpoint import checkpoint_step
from kinsim.runner import assembly
from kinsim.runner.loop import Run
from kinsim.studies import attempts, cluster, workers
from kinsim.studies.sweep import plan_sweep
from support import assert_same_bits


class Lost(BaseException):
    """Stands for a kill."""


@pytest.fixture
def adaptive(monkeypatch):
    monkeypatch.setattr(workers, "WORKER_SECONDS", 20)
    with LocalCluster(
        n_workers=0,
        processes=False,
        threads_per_worker=1,
        memory_limit=0,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"allowed_failures": 0, "dashboard": False},
        silence_logs=100,
    ) as started:
        started.adapt(minimum=0, maximum=1, interval="20ms", wait_count=10**6)
        yield started


def lose_after(monkeypatch, steps):
    """Each attempt takes so many steps."""
    advance = Run._advance

    def limited(run):
        if run.step >= steps + (run.beginning.checkpoint.step if run.beginning.checkpoint else 0):
            raise Lost
        advance(run)

    monkeypatch.setattr(Run, "_advance", limited)


def job_of(toy, force=False):
    deck = Deck.open(
        toy, {"output.checkpoint_minutes": 0, "time.end": 1, "measure": {}, "expect": {}}
    )
    return plan_sweep(deck, [{"omega": 3}], Path("out"), force).jobs[0]


def test_a_forced_case_goes_on_while_its_checkpoint_advances(toy, monkeypatch):
    job = job_of(toy, force=True)
    unbroken = kinsim.run(job.deck.document)
    kinsim.run(job.deck.document, job.output, {"omega": 9})
    lose_after(monkeypatch, 3)
    for count in range(1, 7):
        with pytest.raises(Lost):
            attempts.attempt(job, Path("ledger"), 0)
        assert checkpoint_step(job.output) == 3 * count
    assert attempts.attempt(job, Path("ledger"), 0).status == "complete"
    assert_same_bits(unbroken, kinsim.load(job.output))


def test_a_case_that_stalls_is_given_up(toy, monkeypatch):
    job = job_of(toy)
    kinsim.run(job.deck.document, job.output, {"time.end": 0.5, "output.field_interval": 0.1})
    lose_after(monkeypatch, 0)
    for _ in range(attempts.MAX_STALLS):
        with pytest.raises(Lost):
            attempts.attempt(job, Path("ledger"), 0)
    assert "lower output.checkpoint_minutes" in attempts.attempt(job, Path("ledger"), 0).message


@pytest.mark.parametrize("begins", [True, False])
def test_dask_is_asked_again_unless_no_job_ever_begins(toy, adaptive, monkeypatch, begins):
    losses = []

    def unlucky(job, ledger, memory):
        if len(losses) == 3:
            return attempts.attempt(job, ledger, memory)
        losses.append(job)
        if begins:
            ledger.write_text("earlier\n" * len(losses))
        (address,) = adaptive.scheduler.workers
        removal = adaptive.scheduler.remove_worker(address, stimulus_id="test")
        asyncio.run_coroutine_threadsafe(removal, adaptive.loop.asyncio_loop).result()
        adaptive.worker_spec.clear()
        adaptive.scale(0)
        return None

    monkeypatch.setattr(cluster, "attempt", unlucky)
    folder = Path("out").absolute()
    with cluster.cluster_engine(adaptive.scheduler_address, folder, print) as engine:
        ((_, outcome),) = engine([job_of(toy)])
    assert (outcome.status, len(losses)) == (("complete", 3) if begins else ("failed", 1))


def test_memory_is_checked_against_the_worker_and_not_this_machine(adaptive, monkeypatch):
    def sweep(size):
        arguments = ["sweep", "sum.toml", "--vary", f"bytes_a_point={size}", "-o", str(size)]
        return CliRunner().invoke(app, [*arguments, "--scheduler", adaptive.scheduler_address])

    Path("sum.toml").write_text('solver = "quadrature"\npoints = 1')
    monkeypatch.setattr(cluster, "memory_limit", lambda: 1)
    monkeypatch.setattr(assembly, "memory_limit", lambda: 1)
    address = adaptive.scheduler_address
    with cluster.planning_for(None, address, print):
        (job,) = plan_sweep(Deck.open("sum.toml"), [{"bytes_a_point": 1e9}], Path("out")).jobs
    (worker,) = adaptive.workers.values()
    worker.memory_manager.memory_limit = 10**9
    error = sweep(10**9).exception
    assert isinstance(error, CaseError) and "largest worker is 950 MB" in str(error)
    assert "worker's limit is 950 MB" in attempts.attempt(job, Path("ledger"), 95 * 10**7).message
    assert list(Path().iterdir()) == [Path("sum.toml")]


def test_a_worker_that_joins_late_is_checked_too():
    assert "install 99" in workers.worker_problem(None, None, "99")
