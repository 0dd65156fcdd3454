"""``hjframe run``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hjframe.cli.launch import launched, refuse, run_split
from hjframe.cli.options import Overwrite, Quiet, Resume

if TYPE_CHECKING:
    from hjframe.cli.job import Job
    from hjframe.cli.travel import TravelJob


def run(
    case: Annotated[Path, typer.Argument(help="A TOML file, such as `hjframe init` writes.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the results, in place of the case's.")
    ] = None,
    overwrite: Overwrite = False,
    resume: Resume = False,
    quiet: Quiet = False,
    check: Annotated[
        bool, typer.Option("--check", help="Solve on coarser meshes too, and report the error and the order.")
    ] = False,
) -> None:
    """Solve a case file, and write each frame as it is computed. Under mpiexec the ranks share the grid."""
    if launched()[1] > 1:
        if check:
            refuse("--check needs one process. Leave it out, or run without mpiexec.")
        run_split(case, out, overwrite=overwrite, resume=resume, quiet=quiet)
    else:
        read_job(case, out, check).run(overwrite=overwrite, resume=resume, quiet=quiet)


def read_job(path: Path, out: Path | None, check: bool = False) -> "Job | TravelJob":
    from hjframe.case import TravelCase, read_case
    from hjframe.cli.job import Job

    case = read_case(path)
    if isinstance(case, TravelCase):
        from hjframe.cli.travel import TravelJob

        if check:
            refuse("--check is for a case that steps in time, and not for travel times. Leave it out.")
        return TravelJob(case, **case.output.options(path, out))
    return Job(*case.build(), check=check, **case.output.options(path, out))
