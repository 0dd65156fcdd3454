"""What several commands share. A package adds one by an entry point in the group ``hjframe.commands``."""

import os
import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what an earlier command wrote.")]
Resume = Annotated[bool, typer.Option("--resume", help="Continue from the last checkpoint, if there is one.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress bar.")]

# A process's rank and the number of ranks, as MPICH and its kin, Open MPI and Slurm's srun announce them.
_ANNOUNCEMENTS = (
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
)


def launched() -> tuple[int, int]:
    """This process's rank and the number of ranks. MPI is not asked, so that one process never loads it."""
    for names in _ANNOUNCEMENTS:
        rank, size = (os.environ.get(name, "") for name in names)
        if rank.isdecimal() and size.isdecimal():
            return int(rank), int(size)
    return 0, 1


def refuse(message: str) -> NoReturn:
    """End all copies with one message, without MPI."""
    from hjframe_geometry.errors import HJError

    if launched()[0]:
        # A launcher that saw this copy fail might end the first before it has spoken.
        sys.exit(0)
    raise HJError(message)
