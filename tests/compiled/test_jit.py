import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kinsim.compiled.jit import inner_kernel, kernel
from support import environment

CALLER = """
from kinsim.compiled.jit import kernel
from callee import constant

@kernel
def doubled():
    return 2 * constant()

print(doubled(), sum(doubled.stats.cache_hits.values()))
"""
CALLEE = "from kinsim.compiled.jit import kernel\n@kernel\ndef constant():\n    return {}\n"


def call(**variables):
    settings = environment(PYTHONDONTWRITEBYTECODE="1", **variables)
    return subprocess.check_output([sys.executable, "caller.py"], env=settings, text=True).split()


def test_the_cache_is_used_until_a_callee_in_another_file_changes():
    Path("caller.py").write_text(CALLER)
    Path("callee.py").write_text(CALLEE.format(1))
    assert [call(NUMBA_CACHE_DIR="cache") for _ in range(2)] == [["2", "0"], ["2", "1"]]
    Path("callee.py").write_text(CALLEE.format(5))
    assert call(NUMBA_CACHE_DIR="cache") == ["10", "0"]


def test_a_cached_kernel_may_return_an_array():
    Path("caller.py").write_text(CALLER)
    Path("callee.py").write_text("import numpy as np\n" + CALLEE.format("np.ones(1)"))
    assert [call(NUMBA_CACHE_DIR="cache") for _ in range(2)] == [["[2.]", "0"], ["[2.]", "1"]]


# Each imitates a later numba, by changing the source of its cache as it is imported.
LATER_NUMBA = """
import inspect
import numba.core.caching as caching, numba.core.dispatcher as dispatcher
source = inspect.getsource(caching)
assert {0!r} in source
exec(source.replace({0!r}, {1!r}), vars(caching))
dispatcher.FunctionCache = caching.FunctionCache
"""


@pytest.mark.parametrize(
    "change",
    [
        ("_impl", "_engine"),
        pytest.param(("_load_overload", "_read_overload"), marks=pytest.mark.slow),
        pytest.param(
            ("_file.save(key, data)", "_file.save(key=key, data=data)"), marks=pytest.mark.slow
        ),
    ],
)
def test_numba_s_own_cache_serves_when_its_private_names_change(change):
    Path("caller.py").write_text(LATER_NUMBA.format(*change) + CALLER)
    Path("callee.py").write_text(CALLEE.format(1))
    assert call(NUMBA_CACHE_DIR="cache") == ["2", "0"]
    assert list(Path("cache").rglob("*.nbi"))
    assert call(NUMBA_CACHE_DIR="cache") == ["2", "1"]


def test_kernels_run_with_nowhere_to_cache():
    Path("caller.py").write_text(CALLER)
    Path("callee.py").write_text(CALLEE.format(1))
    nowhere = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME", "TMPDIR"), "caller.py")
    assert call(**nowhere) == ["2", "0"]


@inner_kernel
def _tail(values):
    return values[1:], 0


@kernel
def _length_of_tail(values):
    return len(_tail(values)[0])


def test_a_kernel_that_counts_no_references_cannot_return_a_view():
    with pytest.raises(TypeError, match="_tail returns an array"):
        _length_of_tail(np.ones(3))
