"""Noticing that a launcher has started several copies of the command, and making one run of them."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from hjframe.distributed.team import Team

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


def run_split(case: Path, out: Path | None, *, overwrite: bool, resume: bool, quiet: bool) -> None:
    # The ranks already fill the cores. These libraries read their setting as they load.
    for threads in "NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS":
        os.environ.setdefault(threads, "1")
    team = _team()

    from hjframe.cli.job import interruptible
    from hjframe.cli.split_job import read_split_job

    with interruptible(), team:
        read_split_job(case, out, team, resume).run(overwrite=overwrite, resume=resume, quiet=quiet)


def _team() -> "Team":
    size = launched()[1]
    try:
        from hjframe.distributed.team import Team
    except (ImportError, RuntimeError) as error:  # The second is from an mpi4py that finds no MPI library.
        refuse(
            f"A run on {size} ranks needs mpi4py and an MPI library ({str(error).splitlines()[0]}). "
            'Install the extra with: pip install "hjframe[mpi]". Or run without mpiexec.'
        )
    team = Team()
    if team.size != size:
        refuse(
            f"The launcher started {size} ranks, but mpi4py sees {team.size}: they belong to different MPI "
            "libraries. Use the mpiexec of the library that mpi4py loads."
        )
    return team
