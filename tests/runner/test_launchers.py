"""Launchers, imitated by their variables, and ranks that were meant as separate runs."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from kinsim.errors import CaseError
from kinsim.runner import mpi
from kinsim.runner.launchers import Launched, launched
from kinsim.runner.same_run import describe, refuse_differences


def set_variables(monkeypatch, text):
    for pair in text.split():
        monkeypatch.setenv(*pair.split("="))


@pytest.mark.parametrize(
    ("variables", "size", "exact"),
    [
        ("", 1, True),
        ("OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=4 PMIX_RANK=0 SLURM_STEP_NUM_TASKS=2", 4, 1),
        ("MV2_COMM_WORLD_RANK=1 MV2_COMM_WORLD_SIZE=4", 4, True),
        ("PMI_RANK=0 PMI_SIZE=4", 4, True),
        ("PMI_PORT=localhost:1 PMI_ID=0 MPI_LOCALNRANKS=4", 4, False),
        ("PALS_RANKID=0 PALS_LOCAL_SIZE=4", 4, False),
        ("PALS_RANKID=5 PMI_RANK=5 PALS_LOCAL_SIZE=4", 6, False),
        ("PALS_RANKID=0 SLURM_STEP_NUM_TASKS=4", 4, True),
        ("PMIX_RANK=0 SLURM_STEP_NUM_TASKS=4", 4, True),
        ("PMIX_RANK=0", 1, False),
        ("ALPS_APP_PE=2", 3, False),
        ("SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=4", 1, True),  # srun without MPI
        ("PALS_RANKID=3 KINSIM_MPI=0", 1, True),
    ],
)
def test_launchers_are_recognised(monkeypatch, variables, size, exact):
    set_variables(monkeypatch, variables)
    assert launched() == Launched(size, exact)


def test_mpi_is_asked_where_the_launcher_gives_no_size(monkeypatch):
    def joined(rank, size):
        library = size and SimpleNamespace(
            MPI=SimpleNamespace(COMM_WORLD=SimpleNamespace(size=size))
        )
        monkeypatch.setitem(sys.modules, "mpi4py", library)
        monkeypatch.setenv("PALS_RANKID", str(rank))
        return mpi.join_ranks()

    monkeypatch.setattr(mpi, "MpiRanks", lambda: "several")
    assert [joined(0, 4), joined(1, 4), joined(0, 1), joined(0, None)] == ["several"] * 2 + [
        None
    ] * 2
    with pytest.raises(CaseError, match="at least 2 ranks were started but MPI joins 1"):
        joined(1, 1)
    with pytest.raises(CaseError, match="needs mpi4py"):
        joined(1, None)


def test_ranks_in_folders_of_their_own_are_refused_unless_they_cannot_see_the_first(monkeypatch):
    def rank(folder, text, first):
        Path(folder).mkdir()
        with monkeypatch.context() as patch:
            patch.chdir(folder)
            if text:
                Path("case.toml").write_text(text)
            return describe(Path("case.toml"), None, {}, str(first))

    seen, unseen = Path("a").absolute(), Path("unmounted").absolute()
    leader = rank("a", "seed = 1", seen)
    with pytest.raises(CaseError, match=r"working folder is .*a' on rank 0 and .*b' on rank 2"):
        refuse_differences([leader, leader, rank("b", "seed = 1", seen)])
    with pytest.raises(CaseError, match=r"checksum.*KINSIM_MPI=0"):
        refuse_differences([leader, rank("c", "seed = 2", unseen)])
    refuse_differences([leader, rank("d", "seed = 1", unseen), rank("e", None, unseen)])
