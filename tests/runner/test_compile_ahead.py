"""Each script has a process of its own, since a helper is forked only beside no other thread."""

import subprocess
import sys
from pathlib import Path

import pytest

import small_cases
from support import environment

RUN = """
import os, time, warnings
import kinsim
from numba.core import event
from kinsim.case.deck import Deck
from kinsim.compiled.jit import kernel
from kinsim.runner.compile_ahead import compiling_ahead
from kinsim.runner.plan import prepare
from kinsim.solvers.plasma.particles.solver import PlasmaParticleSolver as Solver
warnings.simplefilter("ignore")
plan = prepare(Deck.open("case.toml", None))
"""
SAME_KERNELS = """
kinsim.run("case.toml", threads=1)
with event.install_recorder("numba:compiler_lock") as loads:
    Solver.compile_ahead(plan.case)
print(len(loads.buffer) or "nothing new")
"""
TWO_KERNELS = """
@kernel
def early():
    return 1

@kernel
def late():
    return 2
"""
HELPED = """
def help(case):
    late()
    open("ready", "w").close()
    time.sleep(100)

Solver.compile_ahead = staticmethod(help)
with compiling_ahead(plan, 2):
    early()
    deadline = time.monotonic() + 100
    while not os.path.exists("ready") and time.monotonic() < deadline:
        time.sleep(0.05)
    assert late() == 2 and late.stats.cache_hits and not late.stats.cache_misses
try:
    os.waitpid(-1, os.WNOHANG)
except ChildProcessError:
    print("no helper is left")
"""
# The helper stalls while it compiles `late`, and then goes on or dies.
AWAITED = """
class Stall(event.Listener):
    def on_start(self, _):
        open("begun", "w").close()
        while not os.path.exists("asked"):
            time.sleep(0.01)
        time.sleep(0.2)
        {}

    def on_end(self, _):
        pass

def help(case):
    event.register("numba:compile", Stall())
    late()

Solver.compile_ahead = staticmethod(help)
with compiling_ahead(plan, 2):
    early()
    deadline = time.monotonic() + 100
    while not os.path.exists("begun") and time.monotonic() < deadline:
        time.sleep(0.01)
    open("asked", "w").close()
    print(late(), "loaded" if late.stats.cache_hits else "compiled")
"""


def run(script, overrides, **variables):
    Path("case.toml").write_text(small_cases.text("plasma-particles", overrides))
    Path("script.py").write_text(RUN + script)
    line, settings = [sys.executable, "script.py"], environment(**variables)
    return subprocess.check_output(line, env=settings, text=True, timeout=600)


@pytest.mark.skipif(sys.platform != "linux", reason="only there is a helper forked")
def test_a_run_loads_what_its_helper_compiled_and_ends_the_helper():
    assert run(TWO_KERNELS + HELPED, {}, NUMBA_CACHE_DIR="cache") == "no helper is left\n"


@pytest.mark.skipif(sys.platform != "linux", reason="only there is a helper forked")
@pytest.mark.parametrize(
    ("then", "outcome"),
    [("pass", "loaded"), pytest.param("os._exit(1)", "compiled", marks=pytest.mark.slow)],
)
def test_a_run_waits_for_the_kernel_that_its_helper_is_compiling(then, outcome):
    script = TWO_KERNELS + AWAITED.format(then)
    assert run(script, {}, NUMBA_CACHE_DIR="cache") == f"2 {outcome}\n"


def test_the_helper_compiles_only_what_the_run_needs():
    walls = {"domain.boundary": "reflecting", "collisions.frequency": 1}
    assert run(SAME_KERNELS, walls) == "nothing new\n"
