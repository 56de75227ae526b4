import os
import subprocess
import sys

import pytest

from faults.victims import FEATURES
from small_cases import SOLVERS
from support import ROOT, environment

VICTIMS = SOLVERS + FEATURES


def inflict(fault, count, *victims):
    """The number of faults that each victim survived."""
    settings = environment(NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS="1")
    settings["PYTHONPATH"] += os.pathsep + str(ROOT / "tests")
    script = [sys.executable, ROOT / "tests/faults/campaign.py", fault, str(count), *victims]
    faults = [int(n) for n in subprocess.check_output(script, env=settings, timeout=3600).split()]
    print(f"{fault}: {sum(faults)} faults, nothing lost:", dict(zip(victims, faults, strict=True)))
    return faults


@pytest.mark.parametrize(("fault", "count"), [("random", 4), ("writes", 17), ("disk", 17)])
def test_a_few_faults_lose_nothing(fault, count):
    assert min(inflict(fault, count, "plasma-fluid")) >= 3


@pytest.mark.stress
def test_a_thousand_kills_at_random_instants():
    assert sum(inflict("random", 40, *VICTIMS)) >= 1000


@pytest.mark.stress
@pytest.mark.parametrize("fault", ["writes", "disk", "hiccup"])
def test_a_fault_before_every_write(fault):
    assert min(inflict(fault, 1, "plasma-fluid", "meshless-strong", "meshless-galerkin")) >= 5


@pytest.mark.stress
@pytest.mark.parametrize("fault", ["writes", "disk", "hiccup"])
def test_faults_throughout_a_study_and_an_audit(fault):
    assert min(inflict(fault, 23, "study", "study-control", "study-solid", "audit")) >= 2


@pytest.mark.stress
def test_the_system_cuts_a_write_short():
    assert inflict("size", 3, *VICTIMS) == [3] * len(VICTIMS)
