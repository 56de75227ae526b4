"""A run that finds no room says nothing about its case, so a study or an audit stops there."""

import errno
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

import kinsim
from kinsim.errors import FullDiskError, NoRoomError
from kinsim.results.atomic import temporary_path
from kinsim.results.checkpoint import checkpoint_path
from kinsim.runner import plan
from kinsim.studies import sweep

pytestmark = pytest.mark.filterwarnings("ignore::kinsim.KinsimWarning")

SUM = {"solver": "quadrature"}
STUDY = {
    "solver": "parabola",
    "height": "h",
    "parameters": {"h": {"uniform": [1, 3]}},
    "uncertainty": {"method": "sampling", "samples": 4},
}


@pytest.fixture(params=["write", "lock", "estimate"])
def noticed_by(request):
    return request.param


@contextmanager
def disk_full(folder, noticed_by):
    """Once the folder has two results."""

    def is_full():
        return len(list(Path(folder).glob("*.h5"))) >= 2

    def call(target, *arguments, **options):
        if (noticed_by == "write" or str(target).endswith(".lock")) and is_full():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return original(target, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        if noticed_by == "estimate":
            for module in (plan, sweep):
                patch.setattr(module, "free_disk", lambda _: 0 if is_full() else 10**12)
        else:
            original = getattr(os, name := {"write": "fsync", "lock": "open"}[noticed_by])
            patch.setattr(os, name, call)
        yield


def test_an_audit_stops_and_later_gives_the_unbroken_answer(noticed_by):
    stopping = pytest.raises((FullDiskError, NoRoomError), match=r"No space|is free")
    with disk_full("out", noticed_by), stopping:
        kinsim.audit(SUM, output="out")
    assert kinsim.audit(SUM, output="out").values == kinsim.audit(SUM).values


def test_a_study_stops_and_does_not_blame_its_laws(noticed_by):
    with disk_full("a.h5.samples", noticed_by), pytest.raises(kinsim.RunError) as failure:
        kinsim.run(STUDY, "a.h5")
    assert str(failure.value).endswith("make room, then add --resume")
    assert "laws" not in str(failure.value)
    assert len(list(Path("a.h5.samples").glob("*.h5"))) == 2


def test_a_resume_frees_the_space_of_a_half_written_checkpoint(toy):
    half = temporary_path(checkpoint_path(Path("a.h5")))
    half.write_bytes(b"PK")
    kinsim.run(toy, "a.h5", {"output.keep_checkpoint": False}, resume=True)
    assert not half.exists()
