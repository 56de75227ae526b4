import subprocess
import sys

import numba
import pytest

from kinsim.compiled.target import vector_width
from support import ROOT, environment

# LLVM splits vectors that are wider than the registers, so any processor can run these.
WITH_WIDTH = """
import sys, pytest
from kinsim.compiled import target
target.vector_width = lambda: int(sys.argv[1])
from kinsim.compiled.lanes import LANES
assert LANES == int(sys.argv[1])
sys.exit(pytest.main(["-qx", *sys.argv[2:]]))
"""
PASSES = ("push", "particle_walls", "gyration", "collisions/bgk", "collisions/mixing")


@pytest.mark.parametrize(
    ("features", "width"), [("+avx2,+avx512f", 8), ("+avx2,-avx512f,+avx512fp16", 4), ("", 4)]
)
def test_the_width_follows_the_target(monkeypatch, features, width):
    monkeypatch.setattr(numba.config, "CPU_FEATURES", features)
    assert vector_width() == width


@pytest.mark.slow
def test_particles_pass_their_tests_with_the_width_of_other_processors():
    paths = [ROOT / "tests/solvers/plasma/particles" / name for name in PASSES]
    files = [path.with_name(f"test_{path.name}.py") for path in paths]
    command = [sys.executable, "-c", WITH_WIDTH, "8" if vector_width() == 4 else "4", *files]
    done = subprocess.run(command, cwd=ROOT, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
