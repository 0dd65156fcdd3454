"""Making one run of the copies of a command that a launcher has started."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from hjframe.commands import launched, refuse

if TYPE_CHECKING:
    from hjframe.distributed.team import Team


def run_split(case: Path, out: Path | None, *, overwrite: bool, resume: bool, quiet: bool) -> None:
    # The ranks already fill the cores. These libraries read their setting as they load.
    for threads in "NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS":
        os.environ.setdefault(threads, "1")
    team = _team()

    from hjframe.case.job import interruptible
    from hjframe.cli.split_job import read_split_job

    with interruptible(), team:
        read_split_job(case, out, team, overwrite=overwrite, resume=resume, quiet=quiet).do()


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
