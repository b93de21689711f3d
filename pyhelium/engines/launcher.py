"""What an MPI launcher tells a process, read without MPI."""

import os
from dataclasses import dataclass

# The variables for the rank and the number of ranks: Open MPI, MPICH and Intel MPI, MVAPICH,
# srun, then PMIx, and Cray's PALS and ALPS, which give no number.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", None),
    ("PALS_RANKID", None),
    ("ALPS_APP_PE", None),
)


@dataclass(frozen=True)
class Launch:
    rank: int
    ranks: int | None
    variable: str

    @property
    def has_others(self) -> bool:
        return self.rank > 0 or (self.ranks or 1) > 1


def find_launch() -> Launch | None:
    for rank_name, size_name in _VARIABLES:
        rank, size = os.environ.get(rank_name, ""), os.environ.get(size_name or "", "")
        # A Slurm batch script has a rank but no step, and is not launched.
        if rank.isdecimal() and (size.isdecimal() or size_name is None):
            return Launch(int(rank), int(size) if size_name else None, rank_name)
    return None
