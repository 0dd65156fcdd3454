"""``hjframe run``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hjframe.cli.launch import launched, run_split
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
) -> None:
    """Solve a case file, and write each frame as it is computed. Under mpiexec the ranks share the grid."""
    if launched()[1] > 1:
        run_split(case, out, overwrite=overwrite, resume=resume, quiet=quiet)
    else:
        read_job(case, out).run(overwrite=overwrite, resume=resume, quiet=quiet)


def read_job(path: Path, out: Path | None) -> "Job | TravelJob":
    from hjframe.case import TravelCase, read_case
    from hjframe.cli.job import Job

    case = read_case(path)
    if isinstance(case, TravelCase):
        from hjframe.cli.travel import TravelJob

        return TravelJob(case, **case.output.options(path, out))
    return Job(*case.build(), **case.output.options(path, out))
