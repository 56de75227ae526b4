import subprocess
import sys
from pathlib import Path

import pytest

import kinsim
from support import CONFIGS, assert_same_bits, environment, start

PROGRAM = """
import sys
import other
from kinsim.compiled.jit import kernel

@kernel
def scaled(x):
    return other.SLOPE * x

print(scaled(eval(sys.argv[1])), sum(scaled.stats.cache_hits.values()))
"""


def launch(*arguments):
    settings = environment(PYTHONDONTWRITEBYTECODE="1", NUMBA_CACHE_DIR="cache")
    runs = [
        subprocess.Popen([sys.executable, "a.py", x], env=settings, stdout=subprocess.PIPE)
        for x in arguments
    ]
    return [run.communicate()[0].decode().strip() for run in runs]


@pytest.fixture(autouse=True)
def _program(_in_own_folder):
    Path("a.py").write_text(PROGRAM)
    Path("other.py").write_text("SLOPE = 2")


def test_neither_a_truncated_file_nor_an_edited_constant_gives_a_wrong_kernel():
    assert launch("1") + launch("1") == ["2 0", "2 1"]
    (path,) = Path("cache").rglob("*.nbc")
    path.write_bytes(path.read_bytes()[:500])
    assert launch("1") == ["2 0"]
    Path("other.py").write_text("SLOPE = 3")
    assert launch("1") == ["3 0"]


@pytest.mark.stress
def test_eight_launches_on_a_cold_cache_keep_every_signature():
    arguments = ["1", "1.5", "1j", "True"]
    assert [line.split()[0] for line in launch(*arguments * 2)] == ["2", "3.0", "2j", "2"] * 2
    assert launch(*arguments) == ["2 1", "3.0 1", "2j 1", "2 1"]


@pytest.mark.stress
def test_eight_runs_on_a_cold_cache_agree_and_leave_it_whole():
    def landau():
        small = ["--set", "particles.count=2**14"]
        return start("run", CONFIGS / "landau.toml", *small, NUMBA_CACHE_DIR="cache")

    runs = [landau() for _ in range(8)]
    notes = [run.communicate(timeout=900)[1] for run in runs]
    assert [run.returncode for run in runs] == [0] * 8, notes
    assert any("compiling" in note for note in notes)
    assert "compiling" not in landau().communicate(timeout=200)[1]
    first, *others = map(kinsim.load, Path("results").glob("*.h5"))
    assert len(others) == 8
    for other in others:
        assert_same_bits(first, other)
