import os
import subprocess
import sys

import pytest

from small_cases import SOLVERS
from support import ROOT, environment


def inflict(solver, fault, count):
    """`count` is the number of random kills, or the stride through the writes."""
    settings = environment(NUMBA_THREADING_LAYER="workqueue")
    settings["PYTHONPATH"] += os.pathsep + str(ROOT / "tests")
    script = [sys.executable, ROOT / "tests/faults/campaign.py", solver, fault, str(count)]
    faults = int(subprocess.check_output(script, env=settings, timeout=1800))
    print(f"{solver}, {fault}: {faults} faults, nothing lost")
    return faults


@pytest.mark.parametrize(("fault", "count"), [("random", 4), ("writes", 17), ("disk", 17)])
def test_a_few_faults_lose_nothing(fault, count):
    assert inflict("plasma-fluid", fault, count) >= 3


@pytest.mark.stress
@pytest.mark.parametrize("solver", SOLVERS)
def test_kills_at_random_instants(solver):
    assert inflict(solver, "random", 26) >= 26


@pytest.mark.stress
@pytest.mark.parametrize("fault", ["writes", "disk"])
@pytest.mark.parametrize("solver", ["plasma-fluid", "meshless-strong"])
def test_a_fault_before_every_write(solver, fault):
    assert inflict(solver, fault, 1) >= 5
