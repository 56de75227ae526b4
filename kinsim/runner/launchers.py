"""Tell from the environment whether an MPI launcher started this process, without loading MPI."""

import os
from dataclasses import dataclass

APART = "for a separate run on each rank, set KINSIM_MPI=0"

# The variables of the rank, of the number of ranks, and of the number on this machine. A launcher
# inherits the variables of the one that started it, so those that are usually inner come first.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", ""),  # Open MPI
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", ""),  # MVAPICH
    ("PMI_ID", "", "MPI_LOCALNRANKS"),  # MPICH's mpiexec -pmi-port
    ("PMI_RANK", "PMI_SIZE", "PALS_LOCAL_SIZE"),  # MPICH, Intel MPI, srun --mpi=pmi2, some PALS
    ("PALS_RANKID", "SLURM_STEP_NUM_TASKS", "PALS_LOCAL_SIZE"),  # PALS, srun --mpi=cray_shasta
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS", ""),  # srun --mpi=pmix, and other PMIx launchers
    ("ALPS_APP_PE", "", ""),  # Cray's aprun
)


@dataclass(frozen=True)
class Launched:
    """How many ranks there are. Where it is not `exact` there may be more, and only MPI knows."""

    size: int = 1
    exact: bool = True


def launched() -> Launched:
    if os.environ.get("KINSIM_MPI") != "0":
        for names in _LAUNCHERS:
            rank, size, here = map(_number, names)
            if rank is not None:
                return Launched(size) if size else Launched(max(rank + 1, here or 0), exact=False)
    return Launched()


def _number(name: str) -> int | None:
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else None
