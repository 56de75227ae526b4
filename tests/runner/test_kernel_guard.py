"""`kinsim.run` in forked processes and in threads. Each script needs a numba of its own."""

import subprocess
import sys
import threading
from pathlib import Path

import numpy as np  # noqa: F401 (it loads a BLAS)
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import small_cases
from kinsim.runner.kernel_guard import running_kernels
from support import environment

PRELUDE = """
import multiprocessing, threading, warnings
from concurrent.futures import ThreadPoolExecutor
warnings.simplefilter("ignore")

def run(_=None):
    import kinsim
    try:
        return kinsim.run("case.toml", threads=2)["field_norm"].tobytes()
    except kinsim.RunError as error:
        return str(error)

def forked():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(run).get(200)
"""
SCRIPTS = {
    "a fork before and after a run": (
        "omp",
        "before = forked(); assert type(before) is bytes and before == run() == forked()",
    ),
    "a fork after the caller's own numba": (
        "omp",
        "import numba; numba.get_num_threads(); after = forked(); assert after == run()",
    ),
    "threads, then forks": (
        "workqueue",
        """
alone = run()
assert list(ThreadPoolExecutor(3).map(run, range(3))) == [alone] * 3
assert forked() == alone
from kinsim.runner.kernel_guard import running_kernels
with running_kernels():
    assert "another thread" in ThreadPoolExecutor(1).submit(forked).result()
""",
    ),
    "threads": ("omp", "assert list(ThreadPoolExecutor(3).map(run, range(3))) == [run()] * 3"),
}
QUICK = ("a fork before and after a run", "threads, then forks")


@pytest.mark.skipif(sys.platform != "linux", reason="GNU OpenMP")
@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.stress) for name in SCRIPTS],
)
def test_a_run_works_or_says_why_not(name):
    layer, script = SCRIPTS[name]
    if layer == "omp":
        pytest.importorskip("numba.np.ufunc.omppool", exc_type=ImportError)
    Path("case.toml").write_text(small_cases.text("plasma-particles", {"particles.count": 40_000}))
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + script],
        env=environment(NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="2"),
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr


def test_blas_keeps_one_thread_until_the_last_run_ends(monkeypatch):
    def counts():
        return {own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"}

    def first_run():
        with running_kernels():
            began.set()
            may_end.wait(60)

    monkeypatch.setattr("numba.threading_layer", lambda: "omp")
    began, may_end, first = threading.Event(), threading.Event(), threading.Thread(target=first_run)
    with threadpool_limits(2, user_api="blas"):
        before = counts()
        first.start()
        began.wait(60)
        with running_kernels():
            may_end.set()
            first.join()
            assert counts() <= {1}
        assert counts() == before
