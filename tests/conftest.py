import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from support import OSCILLATOR

# The workers of pytest-xdist fill the cores already. Tests of threading ask for theirs.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Under nohup, the commands that the tests start would inherit a SIGHUP that is ignored.
signal.signal(signal.SIGHUP, signal.SIG_DFL)

settings.register_profile("quick", derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def toy():
    """A case file for the toy oscillator, in the test's folder."""
    path = Path("toy.toml")
    path.write_text(OSCILLATOR)
    return path
